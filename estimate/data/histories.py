"""Interpreting a table with a row for each animal, or for each batch of like animals.

Its sightings are in a column for each occasion, or in one column of strings such as ``0110``.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from estimate.data import roles
from estimate.data.dates import Calendar
from estimate.data.details import NOT_SURVEYED
from estimate.data.limits import MAX_ROWS, check_study_size
from estimate.data.records import Records
from estimate.data.tables import cells
from estimate.data.tables.table import Table, plain_name
from estimate.data.traits import KNOWN_TRAITS, Traits, parse_ids, parse_traits, refuse_repeated_ids
from estimate.data.wording import option, some
from estimate.errors import InputError

SIGHTING_CODES = {**cells.YES_OR_NO, NOT_SURVEYED: np.nan}
HISTORY = re.compile(r"[01.]+")
SIGHTING_MEND = f"Write 1 for seen, 0 for not seen, or '{NOT_SURVEYED}' for no survey."

_OCCASION = re.compile(r"(|x|y|yr|year|t|v|occ|occasion|session)_?(\d{1,4})")
_EXPONENT = re.compile(r"\d([.,]\d+)?e\+?\d+", re.IGNORECASE)


def has_occasions(names: Sequence[str]) -> bool:
    """Tell a header of occasions from a row of sightings, which repeats its zeros and ones."""
    years = [year for year, _ in _occasion_columns(names)]
    return len(years) >= 2 and years.count(0) + years.count(1) <= len({0, 1} & {*years})


def parse_histories(
    table: Table, calendar: Calendar, *, occasion_columns: Sequence[str] = ()
) -> Records:
    """Return what a table says of its animals, or refuse it, naming the place and the mend.

    ``occasion_columns`` are numbered from 1. By default, occasions are the columns named by year.
    """
    names = table.frame.columns.tolist()
    columns = table.find({**roles.ID, **roles.HISTORY, **roles.COUNT})
    if "id" not in columns and names[0] == "unnamed_1":  # row names, as R and pandas write them
        columns["id"] = names[0]
    ids = parse_ids(table, columns.get("id"))
    refuse_repeated_ids(table, ids)
    if "id" in columns:
        table = replace(table, subject=lambda row: f"animal {ids[row]}")

    if "history" in columns and not occasion_columns:
        sightings = _spelled_sightings(table, columns["history"])
        years, occasions = np.arange(1, sightings.shape[1] + 1), [columns["history"]]
        if len(table.occasions) == len(years):
            years = np.array(table.occasions)
    else:
        years, occasions = _occasions(table, occasion_columns)
        sightings = _tabled_sightings(table, occasions)

    traits, notes = parse_traits(table, calendar, besides={*occasions, *columns.values()})
    if "history" not in columns and not occasion_columns:
        notes |= _doubt_zeros_and_ones(table, traits, occasions)
    records = Records(
        years=years,
        ids=ids,
        sightings=sightings,
        traits=traits,
        source=table.source,
        place=table.place,
        notes=(*table.notes, *notes.values()),
    )
    if "freq" not in columns:
        return records
    mend = "Write how many animals have this history, as a negative if they were lost on capture."
    counts = cells.whole_numbers(table, columns["freq"], within=(-MAX_ROWS, MAX_ROWS), mend=mend)
    if np.isnan(counts).any():
        raise cells.bad_cell(table, columns["freq"], np.isnan(counts), mend)
    return _one_row_each(records, counts.astype(np.int64), has_ids="id" in columns)


def _occasion_columns(names: Sequence[str]) -> list[tuple[int, str]]:
    """Return the occasions' years and columns, in order of year.

    Bare numbers are occasions if there are any, so that ``x1`` and ``x2`` may be covariates.
    Otherwise the occasions are the largest family like ``y1998``, ``y1999``.
    """
    families = defaultdict(list)
    for name in names:
        if match := _OCCASION.fullmatch(name):
            families[match[1]].append((int(match[2]), name))
    occasions = families[""] or max(families.values(), key=len)
    return sorted(occasions)


def _occasions(table: Table, chosen: Sequence[str]) -> tuple[NDArray[np.int64], list[str]]:
    names = table.frame.columns.tolist()
    occasions = list(enumerate(map(plain_name, chosen), start=1)) or _occasion_columns(names)
    columns = [name for _, name in occasions]
    if len({*columns} & {*names}) < max(len(columns), 2):
        raise InputError(
            f"{table.source}: {option('occasion_columns')} needs two or more of its columns, "
            f"each once. They are {some(names)}."
        )
    check_study_size(len(table.frame), len(occasions), table.source)
    years = np.array([year for year, _ in occasions], dtype=np.int64)
    if (repeats := np.diff(years) == 0).any():
        raise InputError(
            f"{table.source}: two columns stand for {years[repeats.argmax()]}. Merge them."
        )
    return years, columns


def _tabled_sightings(table: Table, columns: list[str]) -> NDArray[np.float64]:
    kinds = dict(zip(table.frame.columns.tolist(), table.frame.dtypes.tolist(), strict=True))
    numeric = np.array([kinds[name].kind in "biuf" for name in columns])
    sightings = np.full((len(table.frame), len(columns)), np.nan)
    block = table.frame[[name for name, take in zip(columns, numeric, strict=True) if take]]
    sightings[:, numeric] = block.to_numpy(dtype=np.float64, na_value=np.nan)
    # Columns of plain zeros and ones are done. The rest are text, or hold a cell to refuse.
    for t in np.flatnonzero(((sightings != 0) & (sightings != 1)).any(axis=0)):
        sightings[:, t] = cells.coded(table, columns[t], SIGHTING_CODES, mend=SIGHTING_MEND)
    return sightings


def _spelled_sightings(table: Table, column: str) -> NDArray[np.float64]:
    # An apostrophe is how a spreadsheet is told to keep leading zeros.
    histories = [text.removeprefix("'") for text in cells.texts(table, column)]
    if (wrong := np.array([not HISTORY.fullmatch(history) for history in histories])).any():
        mend = f"{SIGHTING_MEND} Histories with several states cannot be read."
        if _EXPONENT.fullmatch(histories[wrong.argmax()]):
            mend = "A spreadsheet has rounded it: import the original with this column as text."
        raise cells.bad_cell(table, column, wrong, mend)

    lengths = np.array([len(history) for history in histories])
    longest = int(lengths.max())
    check_study_size(len(histories), longest, table.source)
    if lengths.min() < longest and not any(history.startswith("0") for history in histories):
        mend = (
            f"The longest history has {longest} occasions and none begins with 0, so leading "
            "zeros seem to have been lost. Import the original with this column as text "
            f'(dtype=str in pandas), or restore them with =TEXT(A2, "{"0" * longest}").'
        )
        raise cells.bad_cell(table, column, lengths < longest, mend)
    [(usual, _)] = Counter(lengths.tolist()).most_common(1)
    if (lengths != usual).any():
        mend = f"Give it {usual} occasions, as the other histories have."
        raise cells.bad_cell(table, column, lengths != usual, mend)

    letters = np.frombuffer("".join(histories).encode(), dtype="S1").reshape(-1, usual)
    return np.where(letters == NOT_SURVEYED.encode(), np.nan, letters == b"1")


def _doubt_zeros_and_ones(table: Table, traits: Traits, occasions: list[str]) -> dict[str, str]:
    """Return notes on covariates that may be misnamed occasions, and refuse one among the years."""
    position = {name: index for index, name in enumerate(table.frame.columns.tolist())}
    among = [position[name] for name in occasions]
    mend = "If it holds sightings, name it by its year"
    notes = {}
    for name, values in traits.items():
        if name not in KNOWN_TRAITS and values.dtype.kind == "f" and np.isin(values, [0, 1]).all():
            if min(among) < position[name] < max(among):
                raise InputError(
                    f"{table.source}: column '{name}' stands among the years, but is not one. "
                    f"{mend}; if not, move it to the end."
                )
            notes[name] = f"Column '{name}' is a covariate: zeros and ones. {mend}."
    return notes


def _one_row_each(records: Records, counts: NDArray[np.int64], *, has_ids: bool) -> Records:
    """Repeat each row by its count, which MARK makes negative for animals lost on capture."""
    sizes = np.abs(counts)
    check_study_size(int(sizes.sum()), len(records.years), records.source)
    removed = (counts < 0) | (records.trait("removed") == 1)
    rows = np.repeat(np.arange(len(sizes)), sizes)
    animals = records.with_traits(removed=removed.astype(np.float64)).take(rows)
    if (sizes == 0).any():
        places = some(map(records.place, np.flatnonzero(sizes == 0).tolist()))
        animals = animals.noting(f"Set aside the histories that count no animals ({places}).")
    if has_ids and (sizes <= 1).all():
        return animals
    ids = np.array([str(number + 1) for number in range(len(rows))], dtype=object)
    return replace(animals, ids=ids).noting("Each counted animal has a row, numbered from 1.")
