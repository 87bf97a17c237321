"""Whether the kinds of case differ between periods."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Ints
from estimate.checks.contingency import GTest, g_test
from estimate.data.tables import cells
from estimate.data.tables.table import plain_name
from estimate.data.wording import option
from estimate.errors import InputError
from estimate.incidents.cases import CaseList
from estimate.incidents.periods import Periods

_MOST_LEVELS = 10  # of a column that is taken for a category unasked
_MOST_LEVELS_ASKED = 1_000
_UNKNOWN = -1


class Category(NamedTuple):
    """A way to sort cases, and each case's index among its ``levels``."""

    name: str
    levels: list[str]
    which: Ints


def categories(cases: CaseList, by: Sequence[str] | None) -> Iterator[Category]:
    """Yield the categories called ``by``, or else all that the case list seems to have."""
    derived = {
        "area": Category("area", ["core", "outside"], np.where(cases.core, 0, 1)),
        "in_season": Category("in_season", ["yes", "no"], np.where(cases.in_season, 0, 1)),
    }
    columns = cases.table.frame.columns.tolist()
    if by is None:
        yield from derived.values()
        for name in columns:
            if name not in (*derived, *cases.columns.values()):
                category = _from_column(cases, name)
                if _is_plausible(category):
                    yield category
        return
    choices = [
        name for name in dict.fromkeys([*derived, *columns]) if name != cases.columns["date"]
    ]
    for name in dict.fromkeys(map(plain_name, [by] if isinstance(by, str) else by)):
        if name not in choices:
            raise InputError(
                f"{option('by')}: there is no column '{name}' in {cases.table.source}. "
                f"Choose from {', '.join(choices)}."
            )
        category = derived[name] if name in derived else _from_column(cases, name)
        if len(category.levels) > _MOST_LEVELS_ASKED:
            raise InputError(
                f"{option('by')}: column '{name}' has {len(category.levels):,} different values, "
                f"over the limit of {_MOST_LEVELS_ASKED:,}. Group them, or choose another column."
            )
        yield category


def compare_make_up(
    sortings: Sequence[Category], years: Ints, used: Bools, periods: Periods
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the counts of the ``used`` cases by level and period, and the G-tests on them.

    The cases are not weighted, as the test needs counts.
    """
    counts, tests, period = [], [], periods.of(years)
    for name, levels, which in sortings:
        known = used & (which != _UNKNOWN)
        table = np.zeros((len(periods.names), len(levels)), dtype=np.int64)
        np.add.at(table, (period[known], which[known]), 1)
        counts += [
            (name, levels[level], period_name, n)
            for level in np.flatnonzero(table.any(axis=0))
            for period_name, n in zip(periods.names, table[:, level], strict=True)
        ]
        tests += [
            (name, periods.comparison, *g_test(table)),
            (name, periods.pooled().comparison, *g_test([table[0], table[1:].sum(axis=0)])),
        ]
    return (
        pd.DataFrame(counts, columns=["category", "level", "period", "cases"]),
        pd.DataFrame(tests, columns=["category", "comparison", *GTest._fields]),
    )


def _from_column(cases: CaseList, name: str) -> Category:
    spellings, which = cells.distinct(cases.table, name)
    labels = [spelling.lower() for spelling in spellings]
    levels = sorted(set(labels) - cells.BLANKS)
    index = {level: place for place, level in enumerate(levels)}
    return Category(name, levels, np.array([index.get(label, _UNKNOWN) for label in labels])[which])


def _is_plausible(category: Category) -> bool:
    """Say whether it has a few levels that recur, unlike ids, measurements, years and remarks."""
    name, levels, which = category
    most = min(_MOST_LEVELS, np.count_nonzero(which != _UNKNOWN) / 2)
    is_coded = set(levels) == {"0", "1"} or all(any(map(str.isalpha, level)) for level in levels)
    return 2 <= len(levels) <= most and is_coded and not name.startswith("unnamed_")
