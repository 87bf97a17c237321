"""Model averaging: weights, and the unconditional variance of Burnham and Anderson (2004)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy.special

from estimate.arrays import Bools, Floats, Ints
from estimate.model.build import Problem
from estimate.results.estimates import Z
from estimate.results.fit import Fit
from estimate.results.rates import group_words, joined

_COLUMNS = ["mean", "sd", "lower", "upper"]
_NEGLIGIBLE = 1e-3
"""A model with less weight than this cannot spoil an average with an arbitrary value."""
_BOOTSTRAPS = 4000


def bootstrap_weights(elpd: Floats, rng: np.random.Generator) -> Floats:
    """Return the pseudo-BMA+ weights (Yao et al. 2018) of ``elpd``, (n_models, n_observations).

    The Bayesian bootstrap keeps a lead that rests on a few observations from taking all the weight.
    """
    n = elpd.shape[1]
    totals = n * rng.dirichlet(np.ones(n), _BOOTSTRAPS) @ elpd.T
    return scipy.special.softmax(totals, axis=1).mean(axis=0)


def average_rates(
    fits: Sequence[Fit], problems: Sequence[Problem], weights: Floats, inflation: float
) -> pd.DataFrame:
    """Average each rate in the finest groups that any of the models tells apart."""
    parts = []
    for rate in ("survival", "detection"):
        words, cells, used = zip(*(_cells(problem, rate) for problem in problems), strict=True)
        animal, t = np.nonzero(np.logical_and.reduce(used))
        pairs = pd.DataFrame({i: cell[animal, t] for i, cell in enumerate(cells)})
        pairs = pairs.assign(year=fits[0].catalog.years[t]).drop_duplicates(ignore_index=True)
        described = [w.iloc[pairs[i]].reset_index(drop=True) for i, w in enumerate(words)]
        every_word = pd.concat(described, axis=1)
        names = joined(every_word.loc[:, ~every_word.columns.duplicated()])
        labels = pd.DataFrame({"rate": rate, "year": pairs["year"], "group": names})
        labels = labels.drop_duplicates()

        tables = []
        for i, fit in enumerate(fits):
            own = labels.assign(group=joined(words[i]).to_numpy()[pairs[i][labels.index]])
            tables.append(own.merge(fit.rates, how="left", on=list(own)))
        mean, sd = _average(tables, weights, inflation)
        with np.errstate(divide="ignore", invalid="ignore"):
            margin = Z * sd / (mean * (1 - mean))
            limits = scipy.special.expit(scipy.special.logit(mean) + np.outer([-1, 1], margin))
        part = labels.assign(**dict(zip(_COLUMNS, [mean, sd, *limits], strict=True)))
        parts.append(part.sort_values(["group", "year"]))
    return pd.concat(parts, ignore_index=True)


def average_counts(fits: Sequence[Fit], weights: Floats, inflation: float) -> pd.DataFrame:
    """Average abundance in the groups that all of the models report."""
    tables = [fit.abundance.set_index(["year", "group"]) for fit in fits]
    shared = [key for key in tables[0].index if all(key in table.index for table in tables)]
    if not shared:
        return pd.DataFrame(columns=["year", "group", *_COLUMNS])
    mean, sd = _average([table.loc[shared] for table in tables], weights, inflation)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        limits = mean * np.exp(np.outer([-1, 1], Z * sd / mean))
    labels = pd.DataFrame(shared, columns=["year", "group"])
    return labels.assign(**dict(zip(_COLUMNS, [mean, sd, *limits], strict=True)))


def _average(
    tables: Sequence[pd.DataFrame], weights: Floats, inflation: float
) -> tuple[Floats, Floats]:
    """Return the mean and its SD, both NaN where a model that matters has an arbitrary value."""
    means, sds = (np.array([table[column] for table in tables], float) for column in ("mean", "sd"))
    mean = weights @ means
    sd = np.sqrt(weights @ (inflation * np.nan_to_num(sds) ** 2 + (means - mean) ** 2))
    for table, weight in zip(tables, weights, strict=True):
        if "status" in table and weight > _NEGLIGIBLE:
            on_ridge = (table["status"] == "weak") & table["sd"].isna()
            arbitrary = ((table["status"] == "confounded") | on_ridge).to_numpy()
            mean[arbitrary] = sd[arbitrary] = np.nan
    return mean, sd


def _cells(problem: Problem, rate: str) -> tuple[pd.DataFrame, Ints, Bools]:
    """Return each cell's words, each animal's cell on each occasion, and whether it applies."""
    block = problem.survival if rate == "survival" else problem.detection
    row = np.searchsorted(problem.rows.record, problem.record_of_animal)
    return group_words(problem, block), block.cell[row], block.used[row]
