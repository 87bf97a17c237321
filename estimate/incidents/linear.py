"""The published tests, both by least squares: ANOVA on yearly rates, and cases on abundance."""

import math
from itertools import pairwise

import numpy as np

from estimate.arrays import Floats, Ints
from estimate.incidents.contrasts import Contrasts, Effect, FTest, mean_square


def anova(cases: Floats, exposure: Floats, period: Ints, n_periods: int) -> Contrasts:
    """Compare the periods' mean yearly rates. An effect is a difference of two such means.

    Every year counts alike, and the variance is pooled over all periods.
    """
    rates = cases / exposure
    n_years = np.bincount(period, minlength=n_periods)
    means = np.bincount(period, rates, n_periods) / np.maximum(n_years, 1)
    n_used = int(np.count_nonzero(n_years))
    df = len(rates) - n_used
    variance = mean_square(np.sum((rates - means[period]) ** 2), df, total=np.sum(rates**2))
    between = n_years @ (means - rates.sum() / max(len(rates), 1)) ** 2
    steps = [
        Effect.from_t(new - old, math.sqrt(variance * (1 / n_old + 1 / n_new)), df)
        if n_old and n_new
        else Effect()
        for (old, n_old), (new, n_new) in pairwise(zip(means, n_years, strict=True))
    ]
    return Contrasts(FTest.from_sums(between, n_used - 1, variance, df), steps)


def regress(cases: Floats, abundance: Floats) -> dict[str, float]:
    """Return the line of yearly cases on abundance: its slope with its test, and its fit."""
    slope, intercept, r_squared = Effect(), math.nan, math.nan
    if len(np.unique(abundance)) > 1:
        x, y, df = abundance - abundance.mean(), cases - cases.mean(), len(cases) - 2
        rise = (x @ y) / (x @ x)
        variance = mean_square(np.sum((y - rise * x) ** 2), df, total=np.sum(cases**2))
        slope = Effect.from_t(rise, math.sqrt(variance / (x @ x)), df)
        intercept = cases.mean() - rise * abundance.mean()
        r_squared = rise * (x @ y) / (y @ y) if np.ptp(cases) else math.nan
    names = ("slope", *Effect._fields[1:])
    return dict(zip(names, slope, strict=True)) | {"intercept": intercept, "r_squared": r_squared}
