"""The forward algorithm as a textbook gives it: for reading, and as the fast kernel's oracle."""

import numpy as np
from scipy.special import expit

from estimate.arrays import Floats
from estimate.solvers import NO_CELL
from estimate.solvers.one_state.histories import Histories, Rates


def plain_log_likelihood(histories: Histories, rates: Rates) -> Floats:
    """Return the log probability of each record.

    ``alive`` and ``gone`` hold, for each row and animal effect, the probability of the history so
    far together with that state. Nothing is rescaled, so a record must be likelier than 1e-308.
    """
    h = histories
    n_rows, n_occasions = h.seen.shape
    alive = np.zeros((n_rows, len(rates.effect)))
    gone = np.zeros_like(alive)

    for t in range(n_occasions):
        if t > 0:
            cell = h.survival_cell[:, t - 1]
            leaves = np.where(h.censored, 1, rates.death[cell]) * (t > h.last_alive)
            stays = (t < h.dead_from) & ~(h.censored & (t > h.last_alive))
            gone += alive * leaves[:, None]
            alive *= (rates.survival[cell] * stays)[:, None]

        cell = h.entry_cell[:, t]
        alive += (rates.entry[cell] * (cell != NO_CELL) * (t <= h.first_alive))[:, None]

        cell = h.detection_cell[:, t]
        sign = np.where(h.seen[:, t], 1, -1)[:, None]
        observed = expit(sign * (rates.detection[cell][:, None] + rates.effect))
        alive *= np.where((cell == NO_CELL)[:, None], 1, observed)

    with np.errstate(divide="ignore"):
        return np.log(np.bincount(h.record, (alive + gone) @ rates.effect_weight))
