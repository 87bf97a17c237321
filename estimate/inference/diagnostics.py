"""Whether draws can be trusted (Vehtari et al. 2021, Bayesian Analysis 16:667)."""

import numpy as np

from estimate.arrays import Floats


def rhat_and_ess(draws: Floats, *, ranked: bool = True) -> tuple[Floats, Floats]:
    """Return split R-hat and the effective size of each of (n_quantities, n_chains, n_draws).

    Ranks make both robust to heavy tails, at several times the cost. A constant has neither.
    """
    from arviz_stats.base.array import array_stats  # It takes a second to import.

    rhat, ess = np.full((2, len(draws)), np.nan)
    varies = np.ptp(draws, axis=(1, 2)) > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat[varies] = array_stats.rhat(draws[varies], method="rank" if ranked else "split")
        ess[varies] = array_stats.ess(draws[varies], method="bulk" if ranked else "mean")
    return rhat, ess
