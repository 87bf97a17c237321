"""Whether draws can be trusted (Vehtari et al. 2021, Bayesian Analysis 16:667)."""

from typing import NamedTuple

import numpy as np

from estimate.arrays import Floats


class Mixing(NamedTuple):
    """For each quantity: split R-hat, and the effective sample sizes of its centre and its tails.

    The tails' is the smaller of those of the 5% and 95% quantiles. Draws that alternate from side
    to side give a mean more precisely than independent ones would, but not an interval's ends.
    """

    rhat: Floats
    ess: Floats
    ess_tail: Floats


def mixing(draws: Floats, *, ranked: bool = True) -> Mixing:
    """Diagnose each of (n_quantities, n_chains, n_draws). A constant gets NaN.

    Ranks make R-hat and the centre's size robust to heavy tails, at several times the cost.
    """
    from arviz_stats.base.array import array_stats  # It takes a second to import.

    result = Mixing(*np.full((3, len(draws)), np.nan))
    varies = np.ptp(draws, axis=(1, 2)) > 0
    draws = draws[varies]
    with np.errstate(divide="ignore", invalid="ignore"):
        result.rhat[varies] = array_stats.rhat(draws, method="rank" if ranked else "split")
        result.ess[varies] = array_stats.ess(draws, method="bulk" if ranked else "mean")
        result.ess_tail[varies] = array_stats.ess(draws, method="tail", prob=(0.05, 0.95))
    return result
