"""Simultaneous bands for the empirical distribution function (ECDF) of uniform ranks.

The method is that of Sailynoja, Burkner and Vehtari (2022, Statistics and Computing 32:32). The
count of ranks below each point is binomial, and the statistic is the smallest of the points'
two-sided p-values. Its distribution is computed and not simulated, so it holds far into the tail,
where a correction for many quantities needs it.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.stats import binom, poisson

_STEPS = 50
POINTS = np.arange(1, _STEPS) / _STEPS
"""Where the ECDF is examined."""

Counts = NDArray[np.int64]


def counts_below(ranks: NDArray[np.float64]) -> Counts:
    """Return how many ranks are at or below each of `POINTS`."""
    return np.searchsorted(np.sort(ranks), POINTS, side="right")


def uniformity_p(ranks: NDArray[np.float64]) -> float:
    """Return the chance that as many uniform ranks would stray as far at any point."""
    n, counts = len(ranks), counts_below(ranks)
    tails = np.minimum(binom.cdf(counts, n, POINTS), binom.sf(counts - 1, n, POINTS))
    pointwise = 2 * float(tails.min())
    if pointwise < 1e-10:  # Rounding would swamp the exact value, so give Bonferroni's bound.
        return len(POINTS) * pointwise
    return _chance_of_leaving(n, min(pointwise * (1 + 1e-9), 1))


@lru_cache(maxsize=64)
def band(n: int, level: float) -> tuple[Counts, Counts]:
    """Return the least and most counts at `POINTS`: ``n`` ranks leave them if p <= ``level``."""
    safe, unsafe = level / len(POINTS), 1.0
    for _ in range(25):
        middle = np.sqrt(safe * unsafe)
        if _chance_of_leaving(n, middle) <= level:
            safe = middle
        else:
            unsafe = middle
    return _limits(n, safe)


def _limits(n: int, pointwise: float) -> tuple[Counts, Counts]:
    lower = np.asarray(binom.ppf(pointwise / 2, n, POINTS), dtype=np.int64)
    return lower, n - lower[::-1]


def _chance_of_leaving(n: int, pointwise: float) -> float:
    """Return the chance that ``n`` uniform ranks pass their pointwise limits anywhere.

    They are a Poisson process, given that it ends at ``n``. Its steps are independent, so the
    paths that have stayed inside are carried forward by a convolution.
    """
    lower, upper = _limits(n, pointwise)
    lower, upper = np.append(lower, n), np.append(upper, n)
    step = poisson.pmf(np.arange((upper - np.append(0, lower[:-1])).max() + 1), n / _STEPS)
    inside, start = np.ones(1), 0  # the chance of each count from ``start`` up
    for least, most in zip(lower.tolist(), upper.tolist(), strict=True):
        if least > most:
            return 1.0
        inside, start = np.convolve(inside, step)[least - start : most - start + 1], least
    return float(np.clip(1 - inside[0] / poisson.pmf(n, n), 0, 1))
