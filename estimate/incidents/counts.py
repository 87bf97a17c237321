"""The count model: a quasi-Poisson regression on period, with log exposure as its offset.

    E[cases] = exposure * rate[period]        Var[cases] = dispersion * E[cases]

Weights below 1 make the yearly sums vary less than Poisson counts, and changes in fishing or
reporting make them vary more. So the dispersion is estimated, and may be below 1: a floor there
would halve the type I error, and lose power with it. Tests and intervals come from the
deviance, which unlike Wald's statistic still serves for a period without a case.

With a rate for each period the estimates are ratios of totals, and no iteration is needed.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import xlogy

from estimate.arrays import Floats, Ints
from estimate.incidents.contrasts import Contrasts, Effect, FTest, critical_t, mean_square

_CERTAIN = 50.0  # log odds


def count_model(cases: Floats, exposure: Floats, period: Ints, n_periods: int) -> Contrasts:
    """Compare the periods' rates. An effect is the logarithm of a ratio of two rates."""
    totals, exposed = (
        np.bincount(period, each, n_periods).astype(float) for each in (cases, exposure)
    )
    used = exposed > 0
    # The years of a period without a case are fitted exactly, and say nothing of the dispersion.
    telling = totals[period] > 0
    expected = (exposure * totals[period] / exposed[period])[telling]
    df = len(expected) - int(np.count_nonzero(totals))
    pearson = np.sum((cases[telling] - expected) ** 2 / expected)
    dispersion = mean_square(pearson, df, total=cases.sum())
    steps = [
        _log_ratio(totals[k : k + 2], exposed[k : k + 2], dispersion, df)
        for k in range(n_periods - 1)
    ]
    between = _deviance(totals[used], exposed[used])
    return Contrasts(FTest.from_sums(between, int(used.sum()) - 1, dispersion, df), steps)


def _deviance(totals: Floats, exposed: Floats) -> float:
    """Return the deviance of one rate for some periods, against a rate for each."""
    if not totals.any():
        return math.nan
    expected = exposed * totals.sum() / exposed.sum()
    return max(2 * xlogy(totals, totals / expected).sum(), 0.0)


def _log_ratio(totals: Floats, exposed: Floats, dispersion: float, df: int) -> Effect:
    """Return the change from the first of two periods to the second."""
    if not exposed.all() or not totals.any():
        return Effect()
    (old, new), offset = totals.tolist(), math.log(exposed[1] / exposed[0])
    with np.errstate(divide="ignore"):
        effect = np.log(totals[1] / totals[0]) - offset
        se = math.sqrt(dispersion * (1 / totals).sum())
    if math.isnan(dispersion):
        return Effect(effect)
    allowed = dispersion * critical_t(df) ** 2
    return Effect(
        effect=effect,
        se=se,
        lower=_lowest_log_odds(new, old, allowed) - offset,
        upper=-_lowest_log_odds(old, new, allowed) - offset,
        p_value=FTest.from_sums(_deviance(totals, exposed), 1, dispersion, df).p_value,
    )


def _lowest_log_odds(these: float, others: float, allowed: float) -> float:
    """Return the lowest log odds of a case being among ``these`` that the deviance allows.

    Profiling out the common rate leaves a binomial likelihood for the split of the two totals.
    """
    if these == 0:
        return -math.inf

    def log_likelihood(log_odds: float) -> float:
        return these * log_odds - (these + others) * float(np.logaddexp(0, log_odds))

    best = math.log(these / others) if others else _CERTAIN
    least = log_likelihood(best) - allowed / 2
    # The log likelihood lies below the line ``these * log_odds``, which brackets the root.
    return brentq(lambda log_odds: log_likelihood(log_odds) - least, least / these - 1, best)
