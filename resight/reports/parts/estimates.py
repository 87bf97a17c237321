"""Choosing from a table of estimates the rows that a report may quote or draw."""

import numpy as np
import pandas as pd

ALL = "all"
"""The group, or the state, that holds every animal."""


def of_all_states(counts: pd.DataFrame) -> pd.DataFrame:
    """Return each group's counts, whatever the animals' state."""
    return counts[counts["state"] == ALL]


def of_all_animals(counts: pd.DataFrame) -> pd.DataFrame:
    """Return the counts of the whole population."""
    return of_all_states(counts[counts["group"] == ALL])


def split(table: pd.DataFrame, names: "pd.Series[str]") -> dict[str, pd.DataFrame]:
    """Return the `estimable` rows that have each name, in the order of the table."""
    return {str(name): estimable(rows) for name, rows in table.groupby(names, sort=False)}


def estimable(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows whose values are not arbitrary."""
    return table[table["status"] != "confounded"] if "status" in table else table


def settled(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows whose estimates can be quoted."""
    table = estimable(table)
    return table[~_is_unsettled(table)]


def with_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with gaps in place of what should not be drawn."""
    endless = table["upper"] == np.inf
    return table.assign(
        median=table["median"].mask(_is_unsettled(table)),
        lower=table["lower"].mask(endless),
        upper=table["upper"].mask(endless),
    )


def _is_unsettled(table: pd.DataFrame) -> "pd.Series[bool]":
    return (table["upper"] == np.inf) | (table.get("status", "") == "weak")
