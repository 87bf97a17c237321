"""Survival and detection as they are reported: by year, and by the groups that they differ in."""

import numpy as np
import pandas as pd
import scipy.sparse

from estimate.arrays import Floats
from estimate.model.blocks import RateBlock
from estimate.model.build import Problem
from estimate.model.names import level_name
from estimate.model.variables import Variables

_YES_AND_NO = {
    "female": ("female", "male"),
    "adult": ("adult", "juvenile"),
    "adult_previous": ("was adult", "was juvenile"),
}
_MOST_LEVELS = 12
"""A number with more values than this is a measurement: rates are given at its mean."""


def reported_rates(problem: Problem) -> tuple[pd.DataFrame, scipy.sparse.csr_array, Floats]:
    """Return labels (rate, year, group), and the matrix and offset that give each one's logit.

    Detection is that of the median animal, or of the least seen class of a mixture.
    """
    parts, start = [], 0
    for rate, block in (("survival", problem.survival), ("detection", problem.detection)):
        row, t = np.nonzero(block.used)
        cell = block.cell[row, t]
        group, names = pd.factorize(group_names(problem, block), sort=True)
        uses = pd.DataFrame({"group": group[cell], "t": t, "cell": start + cell})
        part = uses.value_counts().reset_index().sort_values(["group", "t"])
        years = problem.catalog.years[part["t"]]
        parts.append(part.assign(rate=rate, year=years, group=names[part["group"]]))
        start += len(block.table)

    uses = pd.concat(parts, ignore_index=True)
    by_label = uses.groupby(["rate", "year", "group"], sort=False)
    weight = uses["count"] / by_label["count"].transform("sum")
    shape = (by_label.ngroups, len(problem.design.offset))
    average = scipy.sparse.csr_array((weight, (by_label.ngroup(), uses["cell"])), shape=shape)
    labels = uses[["rate", "year", "group"]].drop_duplicates(ignore_index=True)
    return labels, average @ problem.matrix, average @ problem.design.offset


def group_names(problem: Problem, block: RateBlock) -> "pd.Series[str]":
    """Return a name such as "female, age 3" for each cell."""
    return joined(group_words(problem, block))


def joined(words: pd.DataFrame) -> "pd.Series[str]":
    """Return each row's words as one name, with quotes if different rows would else share one."""
    rows = words.to_numpy().tolist()
    names = [", ".join(row) or "all" for row in rows]
    if len(set(names)) < len(set(map(tuple, rows))):
        names = [", ".join(repr(word) if "," in word else word for word in row) for row in rows]
    return pd.Series(names, dtype=object)


def group_words(problem: Problem, block: RateBlock) -> pd.DataFrame:
    """Return the words that describe each cell, with a column for each variable."""
    table = block.table
    skipped = {*Variables(problem.catalog, problem.model).of_occasion, *problem.model.definitions}
    skipped |= {"sex"} if "female" in table else set()
    skipped |= {"adult"} if "age" in table else set()
    columns = sorted(set(table) - skipped, key=lambda name: (name not in ("sex", "female"), name))
    words = {}
    for name in map(str, columns):
        values = table[name]
        if name in _YES_AND_NO:
            variable = "sex" if name == "female" else name
            words[variable] = np.where(values == 1, *_YES_AND_NO[name]).tolist()
        elif not pd.api.types.is_numeric_dtype(values):
            words[name] = values.astype(str).tolist()
        elif values.nunique() <= _MOST_LEVELS or name == "age":
            words[name] = [f"{name} {level_name(value)}" for value in values]
    return pd.DataFrame(words, index=table.index)
