"""Telling which way a table lays out its sightings, and handing it to that interpreter."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from estimate.data import roles
from estimate.data.assignment import (
    assign,
    group_counts,
    has_occasions,
    has_sightings,
    without_ignored,
)
from estimate.data.headerless import is_bare_row, name_columns
from estimate.data.hints import Hints
from estimate.data.histories import parse_histories
from estimate.data.limits import MAX_ROWS
from estimate.data.margins import without_margins
from estimate.data.periods import Schedule
from estimate.data.records import Captures
from estimate.data.sightings import parse_sightings
from estimate.data.tables import cells
from estimate.data.tables.reading import Data, read_table
from estimate.data.tables.table import Table, TableKind, plain_name
from estimate.data.traits import SEXES
from estimate.data.wording import option, some

_WANTED = (
    "a column for each of two or more years ('id,sex,1990,1991'), a column of histories "
    "('ch,sex'), or a row for each sighting ('id,date'). Columns with other names can be given "
    f"with {option('columns')} or {option('occasion_columns')}"
)


def read_layout(data: Data, hints: Hints, *, label: str) -> Table:
    """Return a table of histories or sightings under a header, its own or one worked out."""
    is_header = partial(_is_header, hints=hints)
    layout = TableKind(
        name="sightings", wanted=_WANTED, is_header=is_header, is_bare_row=is_bare_row
    )
    table = read_table(data, layout, label=label, sheet=hints.sheet)
    if not table.has_header:
        table = name_columns(table, hints.covariates)
    return _one_row_a_group(table, hints.groups).with_named(hints.named)


def parse_captures(table: Table, hints: Hints, schedule: Schedule) -> Captures:
    """Return the records in a table of histories or sightings."""
    table = without_ignored(table, hints)
    assigned = assign(table, hints, by_date=schedule.needs_dates)
    if assigned.rows == "sightings":
        return parse_sightings(table, assigned, hints, schedule)
    return parse_histories(without_margins(table, assigned), assigned, hints, schedule)


def _is_header(names: Sequence[str], *, hints: Hints) -> bool:
    if hints.occasion_columns:
        return not {*map(plain_name, hints.occasion_columns)}.isdisjoint(names)
    return (
        has_occasions(names)
        or roles.has(names, roles.HISTORY, hints.named)
        or has_sightings(names, hints.named)
    )


def _one_row_a_group(table: Table, groups: Sequence[str]) -> Table:
    """Turn a column of counts for each group, as MARK has them, into a count and a group."""
    columns = group_counts(table, groups)
    if not columns:
        return table
    fix = "Write how many of this group have this history."
    counts = np.column_stack(
        [cells.whole_numbers(table, x, within=(-MAX_ROWS, MAX_ROWS), fix=fix) for x in columns]
    )
    rows, group = np.nonzero(np.nan_to_num(counts))
    names = np.array(groups or columns, dtype=object)
    added = {"freq": counts[rows, group], "group": names[group]}
    if all(name.lower() in SEXES for name in names):
        added["sex"] = names[group]
    return replace(
        table,
        frame=table.frame.drop(columns=columns).iloc[rows].assign(**added),
        lines=table.lines and [table.lines[row] for row in rows.tolist()],
        notes=(*table.notes, f"Columns {some(columns)} count the animals of each group."),
    )
