"""Whether some rows of counts are mixtures of others (Yantis, Meyer and Smith 1991).

Each *base* row is a multinomial sample with probabilities of its own. Each *mixed* row is a
sample from a weighted mean of the bases' probabilities, with weights of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from estimate.arrays import Floats, Ints
from estimate.checks.contingency import (
    FEWEST_EXPECTED,
    NO_TEST,
    TableTest,
    pearson,
    pool_smallest,
)

_TOLERANCE = 1e-3  # in log likelihood
_MOST_STEPS = 20_000
_TINY = 1e-300
_MOST_STARTS = 5
FEW_BASES = 4  # up to which the usual degrees of freedom give about the right size of test
_NO_ANIMALS = 0.01  # an expected count below which a weight is taken to be zero


class Mixtures(NamedTuple):
    """A maximum-likelihood fit."""

    weights: Floats  # (mixed row, base)
    expected: Floats  # the counts of the mixed rows, and beneath them the bases'


def compare_with_bases(mixed: Ints, bases: Ints) -> TableTest:
    """Test whether each row of ``mixed`` is a mixture of the rows of ``bases``.

    Sparse columns and mixed rows are pooled first. Nothing is tested unless there are more columns
    than bases, and enough mixed counts to fill them.
    """
    used = mixed.any(axis=0) | bases.any(axis=0)
    mixed, bases = (rows[rows.any(axis=1)][:, used] for rows in (mixed, bases))
    n_bases, n_columns = bases.shape
    if not 0 < n_bases < n_columns or mixed.sum() < FEWEST_EXPECTED * (n_bases + 1):
        return NO_TEST
    table = pool_smallest(np.vstack([mixed, bases]), n_bases=n_bases)
    mixed, bases = table[:-n_bases], table[-n_bases:]
    fitted = fit_mixtures(mixed, bases)
    df = len(mixed) * (table.shape[1] - n_bases)
    if n_bases > FEW_BASES:
        # A weight held at zero absorbs no misfit. With many bases most are, and counting them as
        # estimated would make the test reject true mixtures.
        df += int((fitted.weights * mixed.sum(axis=1, keepdims=True) < _NO_ANIMALS).sum())
    return TableTest(pearson(table, fitted.expected), df, np.nan, "Pearson")


def fit_mixtures(mixed: Ints, bases: Ints) -> Mixtures:
    """Estimate the weights and the bases' probabilities together, by maximum likelihood.

    The EM algorithm shares each mixed count among the bases, and so never lowers the likelihood.
    That is concave in the weights and in the bases' probabilities, but not in both together. So it
    is climbed from equal weights and from weights that favour each of the largest bases, and the
    best end is kept. The climbs end when the gradient shows that no one distribution can gain more
    than `_TOLERANCE`, or after `_MOST_STEPS` along a ridge that is all but flat.
    """
    n_bases = len(bases)
    largest_first = np.argsort(-bases.sum(axis=1), kind="stable")
    favoured = np.vstack([np.zeros(n_bases), np.eye(n_bases)[largest_first]])
    starts = _shares(favoured[:_MOST_STARTS] + 0.1 / n_bases)
    weights = np.repeat(starts[:, None], len(mixed), axis=1)  # (start, mixed row, base)
    # EM cannot leave a probability of zero, so none starts there.
    cells = np.repeat(
        _shares(bases.astype(float) + 0.5)[None], len(starts), axis=0
    )  # (start, base, column)
    for _ in range(_MOST_STEPS):
        ratio = mixed / (weights @ cells + _TINY)
        weight_gradient = ratio @ cells.mT
        cell_gradient = weights.mT @ ratio + bases / (cells + _TINY)
        weights, weight_gain = _em_step(weights, weight_gradient)
        cells, cell_gain = _em_step(cells, cell_gradient)
        if max(weight_gain, cell_gain) < _TOLERANCE:
            break
    table, fitted = np.vstack([mixed, bases]), np.concatenate([weights @ cells, cells], axis=1)
    best = xlogy(table, fitted).sum(axis=(1, 2)).argmax()
    return Mixtures(weights[best], fitted[best] * table.sum(axis=1, keepdims=True))


def _em_step(distributions: Floats, gradient: Floats) -> tuple[Floats, float]:
    """Return the next distributions, and a bound on what changing any one of these could gain."""
    counts = distributions * gradient
    totals = counts.sum(axis=-1, keepdims=True)
    return counts / totals, float((gradient - totals).max())


def _shares(rows: Floats) -> Floats:
    return rows / rows.sum(axis=-1, keepdims=True)
