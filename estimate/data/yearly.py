"""Interpreting a table of covariates by year or occasion."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data import roles
from estimate.data.tables import cells
from estimate.data.tables.reading import Data, read_table
from estimate.data.tables.table import Table, TableKind
from estimate.data.wording import Caution, option, some
from estimate.data.year_tables import listed_years
from estimate.errors import InputError

_KEYS: roles.Spellings = {role: roles.WHEN[role] for role in ("year", "occasion")}
_LAYOUT = TableKind(
    name="yearly",
    wanted="a column 'year' or 'occasion' and one for each covariate, as in 'year,flood'",
    is_header=lambda names: len(names) >= 2 and roles.has(names, _KEYS, {}),
)


def read_yearly(data: Data) -> Table:
    """Return the table of yearly covariates in a file or a frame."""
    return read_table(data, _LAYOUT, label="the yearly table")


def parse_yearly(
    table: Table, years: NDArray[np.int64], *, taken: Collection[str]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return the covariates of each of ``years``, blank if it has no row, and notes on them."""
    keys = table.find(_KEYS).values()
    listed = max(
        (listed_years(table, key) for key in keys), key=lambda key: np.isin(years, key).sum()
    )
    table = replace(table, subject=lambda row: str(listed[row]))
    rows = pd.Index(listed).get_indexer(pd.Index(years))
    if (rows < 0).all():
        raise InputError(
            f"{table.source}: has none of the study's occasions, {years[0]} to {years[-1]}. "
            f"Label its rows by them, or label the occasions with {option('first_year')}."
        )

    covariates, notes = {}, [*table.notes]
    for name in table.frame.columns.tolist():
        if name in taken:
            notes.append(
                Caution(f"Set aside column '{name}' of {table.source}: the animals have one too.")
            )
        elif name not in keys and not name.startswith("unnamed_"):
            try:
                values, kind = cells.covariate(table, name)
            except InputError as error:  # The model may have no use for it.
                notes.append(Caution(f"Set aside column '{name}'. {error}"))
                continue
            covariates[name] = values[rows]
            covariates[name][rows < 0] = None  # which is NaN among numbers
            note = f"Column '{name}' of {table.source} is a yearly covariate: {kind}."
            notes.append(type(kind)(note))
    if (rows < 0).any():
        notes.append(f"{table.source} has no row for {some(years[rows < 0])}.")
    return pd.DataFrame(covariates, index=pd.RangeIndex(len(years))), tuple(notes)
