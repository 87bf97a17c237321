"""Interpreting a histories table: a row for each animal, and a column for each occasion."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data import cells
from estimate.data.limits import MAX_OCCASIONS
from estimate.data.states import KnownStates, LifeYears, known_states
from estimate.data.table import Layout, Table, read_table
from estimate.data.text import FilePath
from estimate.errors import InputError

NOT_SURVEYED = "."

_OCCASION = re.compile(r"(|x|y|yr|year|t|v|occ|occasion|session)_?(\d{1,4})")
_LIFE_COLUMNS = [field.name for field in fields(LifeYears)]
_ROLES: dict[str, Sequence[str]] = {
    "id": ["animal_id", "whale_id", "individual", "catalog_number", "egno"],
    "sex": ["female", "gender", "gender_code"],
    "removed": [],
    **{name: [] for name in _LIFE_COLUMNS},
}
_YES_OR_NO = {
    **dict.fromkeys(["1", "true", "t", "yes", "y"], 1.0),
    **dict.fromkeys(["0", "false", "f", "no", "n"], 0.0),
}
_SIGHTINGS = {**_YES_OR_NO, NOT_SURVEYED: np.nan}
_UNKNOWN = dict.fromkeys(cells.BLANKS, np.nan)
_SEXES = {"female": 1.0, "f": 1.0, "male": 0.0, "m": 0.0, "x": np.nan, "u": np.nan, "unk": np.nan}


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Histories:
    """The animals of a table that were seen in the study, in the terms of `Catalog`."""

    years: NDArray[np.int64]
    seen: NDArray[np.bool_]
    surveyed: NDArray[np.bool_]
    animals: pd.DataFrame
    states: KnownStates
    notes: tuple[str, ...]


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


def _is_header(names: Sequence[str]) -> bool:
    """Tell a header from a row of sightings, which repeats its zeros and ones."""
    years = [year for year, _ in _occasion_columns(names)]
    return len(years) >= 2 and years.count(0) + years.count(1) <= len({0, 1} & {*years})


_LAYOUT = Layout(
    wanted="a column for each of two or more years, as in 'id,sex,1990,1991,1992'",
    is_header=_is_header,
    is_bare_row=lambda row: len(row) >= 2 and {*row} <= {"0", "1", NOT_SURVEYED},
)


def read_histories(data: FilePath | pd.DataFrame, *, label: str = "the histories table") -> Table:
    """Return the histories table in a file, or in a frame that messages call ``label``."""
    return read_table(data, _LAYOUT, label=label)


def parse_histories(table: Table) -> Histories:
    """Return what a table says of its animals, or refuse it, naming the place and the mend."""
    names = table.frame.columns.tolist()
    occasions = _occasion_columns(names)
    years = _years(table, occasions)
    occasion_names = [name for _, name in occasions]

    columns = table.find(_ROLES)
    if "id" not in columns and names[0] == "unnamed_1":  # row names, as R and pandas write them
        columns["id"] = names[0]
    ids = _ids(table, columns.get("id"))
    if "id" in columns:
        table = replace(table, subject=lambda row: f"animal {ids[row]}")
    sightings = _sightings(table, occasion_names)
    kept = (sightings == 1).any(axis=1)
    if not kept.any():
        raise InputError(f"{table.source}: no animal is ever seen. Mark each sighting with a 1.")
    rows = np.flatnonzero(kept)

    def error(animal: int, problem: str) -> InputError:
        return table.error(rows[animal], f"animal {ids[rows[animal]]} {problem}")

    seen = sightings[rows] == 1
    female = _female(table, columns.get("sex"))[rows]
    removed = _removed(table, columns.get("removed"))[rows]
    life = LifeYears(**{name: _year(table, columns.get(name))[rows] for name in _LIFE_COLUMNS})
    states = known_states(years, seen, life, removed, error=error)
    calving_male = (female == 0) & ~np.isnan(life.first_calving_year)
    if calving_male.any():
        problem = "is male, but has calved. Correct sex or first_calving_year."
        raise error(int(calving_male.argmax()), problem)

    covariates, covariate_notes = _covariates(table, occasion_names, {*columns.values()})
    animals = {
        "id": ids[rows],
        "female": female,
        "birth_year": life.birth_year,
        "first_calving_year": life.first_calving_year,
        "removed": removed,
        **{name: values[rows] for name, values in covariates.items()},
    }

    return Histories(
        years=years,
        seen=seen,
        surveyed=~np.isnan(sightings[rows]),
        animals=pd.DataFrame(animals),
        states=states,
        notes=(*_notes(table, years, kept), *covariate_notes),
    )


def _years(table: Table, occasions: list[tuple[int, str]]) -> NDArray[np.int64]:
    if len(occasions) > MAX_OCCASIONS:
        raise InputError(
            f"{table.source}: has {len(occasions):,} occasions, over the limit of "
            f"{MAX_OCCASIONS:,}. Pool them, or check that rows are animals and columns are years."
        )
    years = np.array([year for year, _ in occasions], dtype=np.int64)
    if (repeats := np.diff(years) == 0).any():
        raise InputError(
            f"{table.source}: two columns stand for {years[repeats.argmax()]}. Merge them."
        )
    return years


def _sightings(table: Table, columns: list[str]) -> NDArray[np.float64]:
    """Return 1 where an animal was seen, 0 where it was not, and NaN where nobody looked."""
    mend = f"Write 1 for seen, 0 for not seen, or '{NOT_SURVEYED}' for no survey."
    kinds = dict(zip(table.frame.columns.tolist(), table.frame.dtypes.tolist(), strict=True))
    numeric = np.array([kinds[name].kind in "biuf" for name in columns])
    sightings = np.full((len(table.frame), len(columns)), np.nan)
    block = table.frame[[name for name, take in zip(columns, numeric, strict=True) if take]]
    sightings[:, numeric] = block.to_numpy(dtype=np.float64, na_value=np.nan)
    # Columns of plain zeros and ones are done. The rest are text, or hold a cell to refuse.
    for t in np.flatnonzero(((sightings != 0) & (sightings != 1)).any(axis=0)):
        sightings[:, t] = cells.coded(table, columns[t], _SIGHTINGS, mend=mend)
    return sightings


def _ids(table: Table, column: str | None) -> NDArray[np.object_]:
    if column is None:
        return np.array([str(row + 1) for row in range(len(table.frame))], dtype=object)
    ids = cells.texts(table, column)
    if (blank := ids == "").any():
        raise cells.bad_cell(table, column, blank, "Give every animal an id.")
    if len({*ids}) < len(ids):
        repeat = int(pd.Index(ids).duplicated().argmax())
        first = table.place(int((ids == ids[repeat]).argmax()))
        raise table.error(
            repeat, f"animal {ids[repeat]} is also in {first}. Merge the rows, or correct an id."
        )
    return ids


def _female(table: Table, column: str | None) -> NDArray[np.float64]:
    if column is None:
        return np.full(len(table.frame), np.nan)
    if column == "female":
        mend = "Write 1 for a female, 0 for a male, or nothing if the sex is unknown."
        return cells.coded(table, column, _YES_OR_NO | _UNKNOWN, mend=mend)
    mend = "Write female, male or unknown; or name the column 'female' and write 1 or 0."
    return cells.coded(table, column, _SEXES | _UNKNOWN, mend=mend)


def _removed(table: Table, column: str | None) -> NDArray[np.bool_]:
    if column is None:
        return np.zeros(len(table.frame), dtype=np.bool_)
    mend = "Write 1 for an animal lost on capture, and 0 or nothing for the others."
    return cells.coded(table, column, _YES_OR_NO | _UNKNOWN, mend=mend) > 0


def _year(table: Table, column: str | None) -> NDArray[np.float64]:
    if column is None:
        return np.full(len(table.frame), np.nan)
    mend = "Write a year such as 1995, or nothing if it is unknown."
    return cells.whole_numbers(table, column, within=(-9999, 9999), mend=mend)


def _covariates(
    table: Table, occasions: list[str], with_roles: set[str]
) -> tuple[dict[str, cells.Covariate], list[str]]:
    """Return the remaining columns, and a note on each."""
    names = table.frame.columns.tolist()
    taken = {*occasions, *with_roles}
    positions = [names.index(name) for name in occasions]
    covariates, notes = {}, []
    for position, name in enumerate(names):
        if name in taken:
            continue
        values, kind = cells.covariate(table, name)
        if values.dtype.kind == "f" and np.isin(values, [0, 1]).all():
            mend = "If it holds sightings, name it by its year"
            if min(positions) < position < max(positions):
                raise InputError(
                    f"{table.source}: column '{name}' stands among the years, but is not one. "
                    f"{mend}; if not, move it to the end."
                )
            kind = f"zeros and ones. {mend}"
        if name.startswith("unnamed_"):
            notes.append(f"Set aside column {position + 1}, which has no name.")
        else:
            covariates[name] = values
            notes.append(f"Column '{name}' is a covariate: {kind}.")
    return covariates, notes


def _notes(table: Table, years: NDArray[np.int64], kept: NDArray[np.bool_]) -> list[str]:
    notes = [f"Read {kept.sum()} animals on {len(years)} occasions, {years[0]} to {years[-1]}."]
    if not kept.all():
        notes.append(_never_seen_note(table, np.flatnonzero(~kept)))
    if (gaps := np.diff(years) > 1).any():
        first_gap = years[gaps.argmax()] + 1
        notes.append(f"Some years have no column, first {first_gap}: those intervals are longer.")
    return notes


def _never_seen_note(table: Table, rows: NDArray[np.intp]) -> str:
    if len(rows) == 1:
        return f"Set aside {table.place(rows[0])}, which is never seen in the study."
    if rows[-1] - rows[0] < len(rows):
        places = f"{table.place(rows[0])} to {table.place(rows[-1])}"
    else:
        places = ", ".join([table.place(row) for row in rows[:5]] + ["..."] * (len(rows) > 5))
    return f"Set aside {len(rows)} rows never seen in the study ({places})."
