"""Tables with a row for each year, whose columns go by many names.

A role's names are in ranks, and the best rank present wins, so "n" may be a sample size.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estimate.arrays import Ints
from estimate.data import roles
from estimate.data.tables import cells
from estimate.data.tables.table import Table
from estimate.errors import InputError

YEAR = [["year"], ["yr", "survey_year", "season", "occasion"]]


def has_role(names: Sequence[str], ranks: Sequence[Sequence[str]]) -> bool:
    """Say whether one of the columns ``names`` has any name of a role."""
    return any(roles.has(names, {first: others}, {}) for first, *others in ranks)


def column_for(table: Table, ranks: Sequence[Sequence[str]]) -> str | None:
    """Return the column with the best-ranked name of a role, if there is one."""
    for rank in ranks:
        found = [name for name in table.frame.columns.tolist() if has_role([name], [rank])]
        if len(found) > 1:
            raise InputError(
                f"{table.source}: columns '{found[0]}' and '{found[1]}' could both be meant. "
                f"Name the right one '{ranks[0][0]}'."
            )
        if found:
            table.refuse_repeated(found)
            return found[0]
    return None


def by_year(table: Table) -> tuple[Table, Ints]:
    """Return a table without its column of years, whose messages name them, and those years."""
    column = column_for(table, YEAR) or "year"
    years = listed_years(table, column)
    frame = table.frame.drop(columns=column)
    return replace(table, frame=frame, subject=lambda row: str(years[row])), years


def listed_years(table: Table, column: str) -> Ints:
    """Return a column that gives each row a year of its own."""
    fix = "Write a year such as 1995."
    years = cells.whole_numbers(table, column, within=(0, 9999), fix=fix)
    if np.isnan(years).any():
        raise cells.bad_cell(table, column, np.isnan(years), fix)
    if len(np.unique(years)) < len(years):
        repeat = int(pd.Index(years).duplicated().argmax())
        first = table.place(int((years == years[repeat]).argmax()))
        raise table.error(repeat, f"{years[repeat]:.0f} is also in {first}. Give each year once.")
    return years.astype(np.int64)
