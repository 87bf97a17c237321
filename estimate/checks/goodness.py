"""The four tests of the Cormack-Jolly-Seber model, as U-CARE computes them.

The model lets survival and detection change with time, but holds that an animal's past says
nothing about its future. So on each occasion, animals are split in two by their past, and their
next sightings are compared:

====  ==============================  ===================================================
Test  Rows                            Columns
====  ==============================  ===================================================
3.SR  newly marked, already marked    never seen again, seen again
3.SM  the same                        when next seen, if ever
2.CT  marked but missed, seen         next seen on the following occasion, or later
2.CL  the same                        when next seen, if later than the following occasion
====  ==============================  ===================================================

Under the model the tables are independent, so their statistics and degrees of freedom add up.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from estimate.arrays import Bools, Ints
from estimate.checks.contingency import TableTest, compare_rows

TESTS = ("3.SR", "3.SM", "2.CT", "2.CL")
TOTAL = "total"
_DIRECTED = ("3.SR", "2.CT", "3G.SR")  # their tables are all 2 x 2, so that signs have a meaning


def contingency_tables(
    seen: Bools, released: Bools, comparable: Bools
) -> Iterator[tuple[str, int, Ints]]:
    """Yield each test's name, occasion and table, from the last occasion to the first.

    Parameters
    ----------
    seen, released : (n_animals, n_occasions)
    comparable : (n_animals, n_occasions)
        Whether the animal may stand in that occasion's tables.
    """
    n_animals, never = seen.shape
    first_seen = seen.argmax(axis=1)
    next_seen = np.full(n_animals, never)
    for t in range(never - 2, 0, -1):
        next_seen[seen[:, t + 1]] = t + 1
        new, old = (first_seen == t) & comparable[:, t], (first_seen < t) & comparable[:, t]
        let_go = released[:, t]

        when = _tally(next_seen, never, new & let_go, old & let_go)[:, t + 1 :]
        yield "3.SR", t, np.column_stack([when[:, -1], when[:, :-1].sum(axis=1)])
        if t + 2 < never:
            yield "3.SM", t, when[:, :-1]
            when = _tally(next_seen, never, old & ~seen[:, t], (new | old) & let_go)[:, t + 1 : -1]
            yield "2.CT", t, np.column_stack([when[:, 0], when[:, 1:].sum(axis=1)])
        if t + 3 < never:
            yield "2.CL", t, when[:, 1:]


def components(seen: Bools, released: Bools, comparable: Bools, years: Ints) -> pd.DataFrame:
    """Return a row for each ``test`` and ``year``, from the tables of `contingency_tables`."""
    rows = [
        (test, years[t], *compare_rows(table))
        for test, t, table in contingency_tables(seen, released, comparable)
    ]
    return tabulate(rows, TESTS, ["test", "year"])


def tabulate(
    rows: Sequence[tuple[Any, ...]], tests: Sequence[str], labels: Sequence[str]
) -> pd.DataFrame:
    """Return components in order, from rows of ``labels`` (test and year first) and a result."""
    rows = sorted(rows, key=lambda row: (tests.index(row[0]), row[1]))
    frame = pd.DataFrame(rows, columns=[*labels, *TableTest._fields]).astype(
        {"year": int, "chi_square": float, "df": int, "z": float}  # which an empty table needs
    )
    frame["z"] = frame["z"].where(frame["test"].isin(_DIRECTED))
    frame.insert(len(labels) + 2, "p_value", _p_values(frame))
    return frame


def add_up(components: pd.DataFrame, tests: Sequence[str] = TESTS) -> pd.DataFrame:
    """Return a row for each ``test``, summed over its components, and one for their total."""
    parts = (
        components.groupby("test")[["chi_square", "df", "z"]].sum().reindex([*tests], fill_value=0)
    )
    parts.loc[TOTAL] = parts.sum()
    df = parts["df"].where(parts["df"] > 0)
    columns = {
        "chi_square": parts["chi_square"],
        "df": parts["df"].astype(int),
        "p_value": _p_values(parts),
        "c_hat": parts["chi_square"] / df,
        "z": (parts["z"] / df**0.5).where(parts.index.isin(_DIRECTED)),
    }
    return pd.DataFrame(columns).reset_index()


def _tally(next_seen: Ints, never: int, *rows: Bools) -> Ints:
    return np.array([np.bincount(next_seen[row], minlength=never + 1) for row in rows])


def _p_values(tests: pd.DataFrame) -> pd.Series:
    return pd.Series(chdtrc(tests["df"], tests["chi_square"]), tests.index).where(tests["df"] > 0)
