"""Interpreting a table of the occasions: their intervals, and the sightings without a mark."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estimate.arrays import Floats
from estimate.data.periods import DAYS_IN
from estimate.data.records import Captures
from estimate.data.tables import cells
from estimate.data.tables.reading import Data, read_table
from estimate.data.tables.table import Table, TableKind
from estimate.data.wording import some
from estimate.data.year_tables import listed_years
from estimate.errors import InputError

_UNIT_OF = {f"interval_{unit}s": unit for unit in DAYS_IN}
_COUNTS = ("marked", "unmarked")
_MAX_COUNT = 10**9


def _is_header(names: Sequence[str]) -> bool:
    return "occasion" in names and any(name in (*_UNIT_OF, "unmarked") for name in names)


_LAYOUT = TableKind(
    name="occasions",
    wanted="the column 'occasion', with 'marked' and 'unmarked' or one such as 'interval_months'",
    is_header=_is_header,
)


def read_occasions(data: Data) -> Table:
    """Return the table of occasions in a file or a frame."""
    return read_table(data, _LAYOUT, label="the occasions table")


def with_occasions(records: Captures, table: Table) -> Captures:
    """Return the records with the intervals and the counts that ``table`` gives their occasions."""
    names = table.frame.columns.tolist()
    used = [name for name in names if name in (*_UNIT_OF, *_COUNTS)]
    table.refuse_repeated(["occasion", *used])
    rows = pd.Index(listed_years(table, "occasion")).get_indexer(pd.Index(records.years))
    if (rows < 0).any():
        raise InputError(
            f"{table.source}: has no row for occasion {some(records.years[rows < 0])}. Give one "
            f"for each occasion of {records.source}."
        )
    if len(rows) < len(table.frame):
        raise InputError(
            f"{table.source}: has occasions that {records.source} lacks. Remove their rows, and "
            "add their intervals to those before them."
        )
    records = records.noting(*table.notes, f"From {table.source}: {', '.join(used)}.")
    if unused := [name for name in names if name not in ("occasion", *used)]:
        records = records.noting(f"Set aside these columns of {table.source}: {some(unused)}.")

    if len(intervals := [name for name in used if name in _UNIT_OF]) > 1:
        raise InputError(f"{table.source}: has both {intervals[0]} and {intervals[1]}. Keep one.")
    for column in intervals:
        *between, last = _lengths(table, column, last_row=rows[-1])[rows].tolist()
        details = replace(
            records.details,
            time_unit=_UNIT_OF[column],
            last_interval=None if np.isnan(last) else last,
        )
        records = replace(records, times=np.cumsum([records.years[0], *between]), details=details)
    if {*_COUNTS} & {*used}:
        counts = np.column_stack([_counts(table, column) for column in _COUNTS])[rows].astype(
            np.int64
        )
        records = replace(records, details=replace(records.details, encounters=counts))
    return records


def _lengths(table: Table, column: str, *, last_row: int) -> Floats:
    """Return the time that follows each occasion. That after the last may be blank."""
    values, _ = cells.covariate(table, column)
    lengths = np.array([cells.number(str(value)) for value in values])
    is_right = np.isfinite(lengths) & (lengths > 0)
    is_right[last_row] |= pd.isna(values[last_row])
    if not is_right.all():
        fix = "Write the time to the next occasion, as a number above 0."
        raise cells.bad_cell(table, column, ~is_right, fix)
    return lengths


def _counts(table: Table, column: str) -> Floats:
    if column not in table.frame:
        raise InputError(f"{table.source}: needs both 'marked' and 'unmarked'. Add '{column}'.")
    fix = "Write the number of sightings, with 0 for none."
    counts = cells.whole_numbers(table, column, within=(0, _MAX_COUNT), fix=fix)
    if np.isnan(counts).any():
        raise cells.bad_cell(table, column, np.isnan(counts), fix)
    return counts
