"""Telling which way a table lays out its sightings, and handing it to that interpreter."""

from collections.abc import Mapping, Sequence
from functools import partial

from estimate.data import roles
from estimate.data.dates import Calendar
from estimate.data.headerless import is_bare_row, name_columns
from estimate.data.hints import Hints
from estimate.data.histories import has_occasions, parse_histories
from estimate.data.records import Records
from estimate.data.sightings import WHEN, has_sightings, parse_sightings
from estimate.data.tables.reading import Data, read_table
from estimate.data.tables.table import Layout, Table, plain_name
from estimate.data.wording import option, refuse_unused
from estimate.errors import InputError

_WANTED = (
    "a column for each of two or more years ('id,sex,1990,1991'), a column of histories "
    "('ch,sex'), or a row for each sighting ('id,date'). Columns with other names can be given "
    f"with {option('columns')} or {option('occasion_columns')}"
)


def read_layout(data: Data, hints: Hints, *, label: str) -> Table:
    """Return a table of histories or sightings under a header, its own or one worked out."""
    named, occasion_columns, covariates = hints.named, hints.occasion_columns, hints.covariates
    is_header = partial(_is_header, named=named, occasions={*map(plain_name, occasion_columns)})
    layout = Layout(name="sightings", wanted=_WANTED, is_header=is_header, is_bare_row=is_bare_row)
    table = read_table(data, layout, label=label, sheet=hints.sheet)
    refuse_unused(table.source, "a table", groups=hints.groups)
    if not table.has_header:
        table = name_columns(table, covariates)
    elif covariates:
        raise InputError(
            f"{table.source}: has a header, which names its covariates. Leave out "
            f"{option('covariates')}."
        )
    return table.with_named(named)


def parse_captures(
    table: Table, calendar: Calendar, *, occasion_columns: Sequence[str] = ()
) -> Records:
    """Return the records in a table from `read_captures`."""
    names, named = table.frame.columns.tolist(), table.named
    could_be_histories = has_occasions(names) or roles.has(names, roles.HISTORY, named)
    is_told = WHEN.keys() & named.keys() and has_sightings(names, named)
    if occasion_columns or (could_be_histories and not is_told):
        return parse_histories(table, calendar, occasion_columns=occasion_columns)
    return parse_sightings(table, calendar)


def _is_header(names: Sequence[str], *, named: Mapping[str, str], occasions: set[str]) -> bool:
    if occasions:
        return not occasions.isdisjoint(names)
    return (
        has_occasions(names)
        or roles.has(names, roles.HISTORY, named)
        or has_sightings(names, named)
    )
