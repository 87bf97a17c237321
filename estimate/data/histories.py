"""Interpreting a table with a row for each animal, or for each batch of like animals.

Its sightings are in a column for each occasion, or in one column of strings such as ``0110``.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Ints
from estimate.data.assignment import Assignment
from estimate.data.details import NO_OCCASION, Details
from estimate.data.fates import read_fates
from estimate.data.hints import Hints
from estimate.data.ids import Ids, find_unmarked, numbered, refuse_repeated_ids
from estimate.data.limits import MAX_ROWS, check_study_size
from estimate.data.marks import Marked, read_marks
from estimate.data.occasions import on_occasions, surveys_of
from estimate.data.periods import Schedule
from estimate.data.records import Captures
from estimate.data.tables import cells
from estimate.data.tables.table import Table
from estimate.data.timing import Timing, time_dates
from estimate.data.traits import KNOWN_TRAITS, Traits, parse_traits
from estimate.data.wording import Caution, option, some
from estimate.errors import InputError

_EXPONENT = re.compile(r"\d([.,]\d+e\+?|e\+)\d+", re.IGNORECASE)


def parse_histories(table: Table, roles: Assignment, hints: Hints, schedule: Schedule) -> Captures:
    """Return what a table says of its animals, or refuse it, naming the place and the fix."""
    ids, unmarked, id_notes = _ids(table, roles, hints)
    if "id" in roles.columns:
        table = table.of_animals(ids)
    if "history" in roles.columns:
        marked = _spelled(table, roles.columns["history"], hints)
    else:
        marked = _tabled(table, [*roles.occasions], hints)
    timing = _timing(table, roles, marked.sightings.shape[1], schedule)

    traits, notes = parse_traits(table, roles, timing.timeline or schedule.calendar)
    fates = read_fates(table, roles.columns)
    traits["removed"] = np.where(fates.removed | fates.dead, 1.0, np.nan)
    if roles.occasions and not hints.occasion_columns:
        notes |= _doubt_zeros_and_ones(table, traits, [*roles.occasions])
    seen = marked.sightings == 1
    encounters = np.column_stack([seen[~unmarked].sum(axis=0), seen[unmarked].sum(axis=0)])
    by_column = Captures(
        years=np.arange(seen.shape[1]),
        ids=ids,
        sightings=marked.sightings,
        traits=traits,
        source=table.source,
        place=table.place,
        details=Details(events=marked.events, encounters=encounters if unmarked.any() else None),
        notes=(*table.notes, *id_notes, *marked.notes, *fates.notes, *roles.notes, *notes.values()),
    )
    if unmarked.any():
        by_column = by_column.take(np.flatnonzero(~unmarked))
    records = _on_occasions(by_column, timing)
    if "freq" not in roles.columns:
        return records
    return _one_row_each(records, _counts(table, roles.columns["freq"]), "id" in roles.columns)


def _ids(table: Table, roles: Assignment, hints: Hints) -> tuple[Ids, Bools, list[str]]:
    """Return each row's id, or its number if the table has none, and the rows of no animal."""
    column = roles.columns.get("id", roles.columns.get("row_name"))
    ids = numbered(len(table.frame)) if column is None else cells.texts(table, column)
    unmarked, notes = np.zeros(len(ids), dtype=bool), list[str]()
    if "id" in roles.columns and "freq" not in roles.columns:  # Beside a count, it is only a label.
        unmarked, notes = find_unmarked(ids, hints.unmarked)
    elif column is not None and (blank := ids == "").any():
        raise cells.bad_cell(table, column, blank, "Give every row a label.")
    refuse_repeated_ids(cells.part_of(table, np.flatnonzero(~unmarked)), ids[~unmarked])
    return ids, unmarked, notes


def _timing(table: Table, roles: Assignment, n_columns: int, schedule: Schedule) -> Timing:
    labels = [*roles.occasions.values()] or [*table.occasions]
    if labels and isinstance(labels[0], str):
        frame = pd.DataFrame({"heading": labels}, dtype=object)
        headings = Table(frame=frame, source=f"{table.source}, among the dates in its header")
        if all(re.fullmatch(r"\d{4}-\w+-1", str(label)) for label in labels):  # months
            schedule = replace(schedule, period="month") if not schedule.needs_dates else schedule
        return time_dates(headings, "heading", schedule, each_day=True)
    if not schedule.is_yearly or schedule.calendar.year_end or isinstance(schedule.secondary, str):
        raise InputError(
            f"{table.source}: its occasions have no dates, so they cannot be gathered into periods "
            f"or seasons. Choose among them with {option('occasions')}, or nest them by giving "
            f"{option('secondary')} the number of surveys in each."
        )
    if labels and isinstance(labels[0], tuple):
        occasion, survey = np.array(labels, dtype=float).T
        years = np.unique(occasion).astype(np.int64)
        return Timing(label=occasion, years=years, how="by the columns' names", survey=survey)
    years = np.array(labels if len(labels) == n_columns else range(1, n_columns + 1), np.int64)
    return Timing(label=years.astype(float), years=years, how="")


def _on_occasions(by_column: Captures, timing: Timing) -> Captures:
    if not timing.how:  # Each column is an occasion.
        return replace(by_column, years=timing.years)
    survey, occasion_of_survey = surveys_of(timing)
    if n_outside := (survey == NO_OCCASION).sum():
        caution = f"Set aside {n_outside} of the columns, outside the season or the periods."
        by_column = by_column.noting(Caution(caution))
    by_survey = by_column.gathered(survey, len(occasion_of_survey))
    return on_occasions(by_survey, occasion_of_survey, timing)


def _tabled(table: Table, columns: list[str], hints: Hints) -> Marked:
    check_study_size(len(table.frame), len(columns), table.source)
    block = table.frame[columns]
    if all(dtype.kind in "biuf" for dtype in block.dtypes):
        values = block.to_numpy(dtype=np.float64, na_value=np.nan)
        if ((values == 0) | (values == 1)).all():
            return Marked(values, None, [])

    index_of: dict[str, int] = {}
    which = np.empty(block.shape, dtype=np.int64)
    for t, column in enumerate(columns):
        spellings, rows = cells.distinct(table, column)
        which[:, t] = np.array([index_of.setdefault(x, len(index_of)) for x in spellings])[rows]

    def refuse(wrong: Bools, fix: str) -> InputError:
        t = int(wrong.any(axis=0).argmax())
        return cells.bad_cell(table, columns[t], wrong[:, t], fix)

    return read_marks([*index_of], which, hints, refuse)


def _spelled(table: Table, column: str, hints: Hints) -> Marked:
    # An apostrophe is how a spreadsheet is told to keep leading zeros.
    histories = ["".join(text.removeprefix("'").split()) for text in cells.texts(table, column)]
    if (rounded := np.array([bool(_EXPONENT.fullmatch(x)) for x in histories])).any():
        fix = "A spreadsheet has rounded it: import the original with this column as text."
        raise cells.bad_cell(table, column, rounded, fix)

    lengths = np.array([len(history) for history in histories])
    longest = int(lengths.max())
    check_study_size(len(histories), longest, table.source)
    if not lengths.all():
        raise cells.bad_cell(table, column, lengths == 0, "Give every row a history.")
    if lengths.min() < longest and not any(history.startswith("0") for history in histories):
        fix = (
            f"The longest history has {longest} occasions and none begins with 0, so leading "
            "zeros seem to have been lost. Import the original with this column as text "
            f'(dtype=str in pandas), or restore them with =TEXT(A2, "{"0" * longest}").'
        )
        raise cells.bad_cell(table, column, lengths < longest, fix)
    [(usual, _)] = Counter(lengths.tolist()).most_common(1)
    if (lengths != usual).any():
        fix = f"Give it {usual} occasions, as the other histories have."
        raise cells.bad_cell(table, column, lengths != usual, fix)

    points = np.frombuffer("".join(histories).encode("utf-32-le"), dtype=np.uint32)
    which, letters = pd.factorize(points)
    return read_marks(
        [chr(letter) for letter in letters],
        which.reshape(-1, usual),
        hints,
        lambda wrong, fix: cells.bad_cell(table, column, wrong.sum(axis=1) > 0, fix),
    )


def _counts(table: Table, column: str) -> Ints:
    fix = "Write how many animals have this history, as a negative if they were lost on capture."
    counts = cells.whole_numbers(table, column, within=(-MAX_ROWS, MAX_ROWS), fix=fix)
    if np.isnan(counts).any():
        raise cells.bad_cell(table, column, np.isnan(counts), fix)
    return counts.astype(np.int64)


def _doubt_zeros_and_ones(table: Table, traits: Traits, occasions: list[str]) -> dict[str, str]:
    """Return notes on covariates that may be misnamed occasions, and refuse one among the years."""
    position = {name: index for index, name in enumerate(table.frame.columns.tolist())}
    among = [position[name] for name in occasions]
    fix = "If it holds sightings, name it by its year"
    notes = {}
    for name, values in traits.items():
        if name not in KNOWN_TRAITS and values.dtype.kind == "f" and np.isin(values, [0, 1]).all():
            if min(among) < position[name] < max(among):
                raise InputError(
                    f"{table.source}: column '{name}' stands among the years, but is not one. "
                    f"{fix}; if not, move it to the end."
                )
            notes[name] = f"Column '{name}' is a covariate: zeros and ones. {fix}."
    return notes


def _one_row_each(records: Captures, counts: Ints, has_ids: bool) -> Captures:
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

    return replace(animals, ids=numbered(len(rows))).noting(
        "Each counted animal has a row, numbered from 1."
    )
