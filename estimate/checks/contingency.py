"""Whether rows of counts share one distribution: the G-test, and U-CARE's for small numbers."""

import math
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, gammaln, ndtri_exp, xlogy

from estimate.arrays import Floats, Ints
from estimate.errors import InputError

FEWEST_EXPECTED = 2  # in any cell, for Pearson's statistic to be used


class TableTest(NamedTuple):
    """A test on one table.

    ``z`` is a normal deviate for a 2 x 2 table, positive if the first row leans to the first
    column, and NaN for any other table.
    """

    chi_square: float
    df: int
    z: float
    method: Literal["Pearson", "Fisher", "none"]


NO_TEST = TableTest(0.0, 0, math.nan, "none")


class GTest(NamedTuple):
    """A G-test. ``g`` has Williams' correction, and is the statistic that ``p_value`` judges.

    The P is rough if ``least_expected``, the smallest expected count, is below about 5.
    """

    g: float
    df: int
    p_value: float
    uncorrected: float
    least_expected: float


def g_test(table: ArrayLike) -> GTest:
    """Test whether the rows and columns of a table of counts are independent.

    Parameters
    ----------
    table
        The counts. Empty rows and columns are dropped. Unless two of each are left, there are no
        degrees of freedom and the rest is NaN.

    Returns
    -------
    GTest
        ``g`` with Williams' correction, its ``df`` and its ``p_value``.

    Examples
    --------
    >>> from estimate import g_test
    >>> round(g_test([[22, 24], [10, 61]]).g, 2)
    15.6
    """
    counts = _as_counts(table)
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return GTest(math.nan, 0, math.nan, math.nan, math.nan)
    expected, n = _expected(counts), counts.sum()
    g = max(2 * float(xlogy(counts, counts / expected).sum()), 0.0)
    df = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    rows, columns = ((n / counts.sum(axis=axis)).sum() - 1 for axis in (1, 0))
    corrected = g / float(1 + rows * columns / (6 * n * df))
    return GTest(corrected, df, float(chdtrc(df, corrected)), g, float(expected.min()))


def compare_rows(table: Ints) -> TableTest:
    """Test a 2 x K table whose columns are in order of time.

    Sparse columns are pooled. If two are left and they are still sparse, the statistic is the
    chi-square value that has the P of Fisher's exact test. A table with an empty row, or fewer
    than two columns in use, tests nothing and has no degrees of freedom.
    """
    table = table[:, table.any(axis=0)]
    if table.shape[1] < 2 or not table.any(axis=1).all():
        return NO_TEST
    table = pool_columns(table)
    expected = _expected(table)
    sign = 1 if table[0, 0] >= expected[0, 0] else -1
    if expected.min() < FEWEST_EXPECTED:
        # Reversing the columns puts a high count in the lower tail, where logarithms are precise.
        log_chances, observed = _given_margins(table[:, ::-sign])
        z = -sign * _normal_score(log_chances, observed)
        return TableTest(_fisher(log_chances, observed), 1, z, "Fisher")
    chi_square, df = pearson(table, expected), table.shape[1] - 1
    z = sign * math.sqrt(chi_square) if df == 1 else math.nan
    return TableTest(chi_square, df, z, "Pearson")


def compare_unordered(table: Ints) -> TableTest:
    """Test a table of any size whose rows and columns have no order, after `pool_smallest`."""
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return NO_TEST
    table = pool_smallest(table)
    df = (table.shape[0] - 1) * (table.shape[1] - 1)
    if df == 1:
        return compare_rows(table)._replace(z=math.nan)
    return TableTest(pearson(table, _expected(table)), df, math.nan, "Pearson")


def pearson(table: Ints, expected: Floats) -> float:
    """Return Pearson's statistic, over the cells in which anything is expected."""
    possible = expected > 0
    return float(((table - expected)[possible] ** 2 / expected[possible]).sum())


def pool_smallest(table: Ints, *, n_bases: int = 0) -> Ints:
    """Merge the two smallest rows or columns until every expected count is large enough.

    The smallest expected count lies in the smallest row and column, and whichever of them has the
    lower mean is merged. At least 2 x 2 cells are left. In a table for a test of mixtures, the last
    ``n_bases`` rows are never merged, and at least one other row and ``n_bases + 1`` columns stay.
    """
    fewest_rows, fewest_columns = (n_bases + 1, n_bases + 1) if n_bases else (2, 2)
    while True:
        rows, columns = table.sum(axis=1), table.sum(axis=0)
        n_free = len(rows) - n_bases
        can_merge_rows = len(rows) > fewest_rows and rows.argmin() < n_free
        can_merge_columns = len(columns) > fewest_columns
        is_sparse = rows.min() * columns.min() < FEWEST_EXPECTED * rows.sum()
        if not is_sparse or not (can_merge_rows or can_merge_columns):
            return table
        column_is_thinner = rows.min() / len(columns) > columns.min() / len(rows)
        if can_merge_columns and (column_is_thinner or not can_merge_rows):
            table = _merge_two_smallest(table.T, columns).T
        else:
            table = _merge_two_smallest(table, rows[:n_free])


def _merge_two_smallest(rows: Ints, totals: Ints) -> Ints:
    smallest, second = np.argsort(totals, kind="stable")[:2]
    merged = rows.copy()
    merged[second] += merged[smallest]
    return np.delete(merged, smallest, axis=0)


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


def _as_counts(table: ArrayLike) -> Floats:
    with suppress(TypeError, ValueError):
        counts = np.asarray(table, dtype=np.float64)
        is_count = np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))
        if counts.ndim == 2 and is_count.all():
            return counts
    raise InputError("A G-test needs rows of equal length, holding whole counts of 0 or more.")


def _expected(table: Ints | Floats) -> Floats:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()


def _given_margins(table: Ints) -> tuple[Floats, int]:
    """Return the log chance of each 2 x 2 table with these margins, and the place of this one.

    The tables are in order of their first cell. Logarithms keep extreme ones finite.
    """
    observed = int(table.diagonal().min())
    shifts = np.arange(-observed, min(table[0, 1], table[1, 0]) + 1)
    tables = table + shifts[:, None, None] * np.array([[1, -1], [-1, 1]])
    log_weights = -gammaln(tables + 1).sum(axis=(1, 2))
    return log_weights - np.logaddexp.reduce(log_weights), observed


def _fisher(log_chances: Floats, observed: int) -> float:
    """Return the chi-square value (1 df) that has the two-sided P of Fisher's exact test."""
    as_rare = log_chances <= log_chances[observed] + 1e-7  # ties survive rounding
    if as_rare.all():
        return 0.0
    return float(ndtri_exp(np.logaddexp.reduce(log_chances[as_rare]) - math.log(2)) ** 2)


def _normal_score(log_chances: Floats, observed: int) -> float:
    """Return the mean of a standard normal over the quantiles that the observed table occupies.

    This averages exactly zero if the rows are alike. The signed root of Fisher's statistic does
    not, and added over many sparse tables it finds effects that are not there.
    """
    log_cumulative = np.append(-np.inf, np.logaddexp.accumulate(log_chances))
    ends = ndtri_exp(log_cumulative[observed : observed + 2])
    below, above = np.exp(-(ends**2) / 2 - log_chances[observed]) / math.sqrt(2 * math.pi)
    return float(below - above)
