"""Interpreting a table of the calves counted in each year."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from estimate.data.tables import cells
from estimate.data.tables.reading import Data, read_table
from estimate.data.tables.table import Table, TableKind
from estimate.data.wording import option, some
from estimate.data.year_tables import listed_years
from estimate.errors import InputError

_ROLES: dict[str, Sequence[str]] = {
    "year": [],
    "calves": ["tot_calves", "total_calves", "births"],
    "known_losses": [],
}
_MAX_COUNT = 10**9

_LAYOUT = TableKind(
    name="births",
    wanted="the columns 'year' and 'calves'",
    is_header=lambda names: "year" in names and any("calves" in n or n == "births" for n in names),
)


def read_births(data: Data) -> Table:
    """Return the table of calf counts in a file or a frame."""
    return read_table(data, _LAYOUT, label="the births table")


def parse_births(
    table: Table, years: NDArray[np.int64]
) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    """Return the calves of each of ``years``, less known losses, and notes on the reading.

    The first year alone may lack a count, as its calves are among the animals already there.
    """
    columns = table.find(_ROLES)
    if "calves" not in columns:
        raise InputError(f"{table.source}: has no calf counts. Name their column 'calves'.")
    if (gaps := np.diff(years) > 1).any():
        raise InputError(
            f"{table.source}: the calves of {years[gaps.argmax()] + 1} have no occasion to enter "
            "on. Give the histories a column for every year, filled with '.' if it had no survey, "
            f"or give the study's years with {option('span')}."
        )
    listed = listed_years(table, columns["year"])
    table = replace(table, subject=lambda row: str(listed[row]))
    calves = _counts(table, columns["calves"])
    what = f"column '{columns['calves']}'"
    if "known_losses" in columns:
        calves = calves - np.nan_to_num(_counts(table, columns["known_losses"]))
        what += f" less '{columns['known_losses']}'"
        if (calves < 0).any():
            row = int((calves < 0).argmax())
            raise table.error(row, f"{listed[row]} has more losses than calves. Correct a count.")

    in_study = (listed >= years[0]) & (listed <= years[-1])
    births = np.full(len(years), np.nan)
    births[listed[in_study] - years[0]] = calves[in_study]
    if len(missing := years[1:][np.isnan(births[1:])]):
        raise InputError(
            f"{table.source}: has no calf count for {some(missing)}. Give one for every year from "
            f"{years[1]} to {years[-1]}, with 0 for a year without calves."
        )

    notes = [f"Calves are from {table.source}, {what}."]
    if n_outside := int((~in_study).sum()):
        notes.append(f"Set aside {n_outside} of the calf counts, for years outside the study.")
    if unused := [name for name in table.frame.columns.tolist() if name not in columns.values()]:
        notes.append(f"Set aside these columns of {table.source}: {', '.join(unused)}.")
    return births, tuple(notes)


def _counts(table: Table, column: str) -> NDArray[np.float64]:
    fix = "Write the count as a whole number, 0 or more, in plain digits."
    return cells.whole_numbers(table, column, within=(0, _MAX_COUNT), fix=fix)
