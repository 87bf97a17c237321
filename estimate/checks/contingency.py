"""Whether two rows of counts share one distribution, by U-CARE's rules for small numbers."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp, ndtri_exp

from estimate.arrays import Floats, Ints

FEWEST_EXPECTED = 2  # in any cell, for Pearson's statistic to be used


class Comparison(NamedTuple):
    """A test on one table.

    ``z`` is the root of ``chi_square`` for a 2 x 2 table, positive if the first row leans to the
    first column. It is NaN for any other.
    """

    chi_square: float
    df: int
    z: float
    method: Literal["Pearson", "Fisher", "none"]


def compare_rows(table: Ints) -> Comparison:
    """Test a 2 x K table whose columns are in order of time.

    Sparse columns are pooled. If two are left and they are still sparse, the statistic is the
    chi-square value that has the P of Fisher's exact test. A table with an empty row, or fewer
    than two columns in use, tests nothing and has no degrees of freedom.
    """
    table = table[:, table.any(axis=0)]
    if table.shape[1] < 2 or not table.any(axis=1).all():
        return Comparison(0.0, 0, math.nan, "none")
    table = pool_columns(table)
    expected = _expected(table)
    sparse = expected.min() < FEWEST_EXPECTED
    chi_square = _fisher(table) if sparse else float(((table - expected) ** 2 / expected).sum())
    df = table.shape[1] - 1
    z = math.copysign(math.sqrt(chi_square), table[0, 0] - expected[0, 0]) if df == 1 else math.nan
    return Comparison(chi_square, df, z + 0.0, "Fisher" if sparse else "Pearson")  # no -0.0


def pool_columns(table: Ints) -> Ints:
    """Merge neighbouring columns until every expected count is large enough, or two are left.

    Runs are gathered from the last column backwards, as late sightings are the rare ones. Only
    the margins are consulted, so pooling cannot create a difference between the rows.
    """
    totals = table.sum(axis=0)
    enough = FEWEST_EXPECTED * totals.sum() / table.sum(axis=1).min()
    starts, gathered = [], 0
    for column in reversed(range(len(totals))):
        gathered += totals[column]
        if gathered >= enough:
            starts.append(column)
            gathered = 0
    # The earliest run takes in whatever is left before it.
    return np.add.reduceat(table, [0, *reversed(starts[:-1] or [1])], axis=1)


def _expected(table: Ints) -> Floats:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()


def _fisher(table: Ints) -> float:
    """Return the chi-square value (1 df) with the two-sided P of Fisher's test on a 2 x 2 table.

    P stays a logarithm throughout, so that an extreme table gives a finite value.
    """
    shifts = np.arange(-table.diagonal().min(), min(table[0, 1], table[1, 0]) + 1)
    same_margins = table + shifts[:, None, None] * np.array([[1, -1], [-1, 1]])
    log_weights = -gammaln(same_margins + 1).sum(axis=(1, 2))
    as_rare = log_weights <= log_weights[shifts == 0] + 1e-7  # ties survive rounding
    if as_rare.all():
        return 0.0
    log_p = logsumexp(log_weights[as_rare]) - logsumexp(log_weights)
    return float(ndtri_exp(log_p - math.log(2)) ** 2)
