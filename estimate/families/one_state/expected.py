"""The numbers of animals that a fitted model expects: MARK's derived abundance.

The rows of the "never seen" records span every class and occasion of entry. Without their
sightings, they describe the whole population.
"""

from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse

from estimate.arrays import Floats
from estimate.families.one_state.chain import Workspace
from estimate.families.protocol import Count

if TYPE_CHECKING:
    from estimate.families.one_state.family import OneStateProblem


class OneStateCounts:
    """Expected numbers of animals, at the point where a workspace was left.

    Each cohort is followed from its entry. Animals lost on capture are among the deaths of that
    occasion, so what would have become of them is followed too, and taken away.
    """

    def __init__(self, problem: "OneStateProblem") -> None:
        roster, h = problem.roster, problem.arrays[0]
        n_seen, n_strata = len(roster.first_row), roster.census.n_strata
        is_cohort = (h.record >= n_seen) & ~h.seen.any(axis=1)
        rows = np.flatnonzero(is_cohort | h.censored)
        t, start = np.arange(h.seen.shape[1]), h.last_alive[rows, None]

        self._rows, self._is_lost = rows, h.censored[rows]
        self._stratum = np.append(roster.stratum_of_record, np.arange(n_strata))[h.record[rows]]
        self._animals = roster.census.animals[h.record[rows]]
        self._entry_cell = h.entry_cell[rows, h.first_alive[rows]]
        self._survival_cell = h.survival_cell[rows]
        self._at_risk = t[:-1] >= start
        self._is_counted = t >= start + self._is_lost[:, None]
        self._enters = (t == start) & ~self._is_lost[:, None]

        n_groups = len(problem.groups)
        row, group = np.nonzero(roster.counted_from[rows] == 0)
        self._membership = scipy.sparse.csr_array(
            (np.ones(len(row)), (self._stratum[row] * n_groups + group, row)),
            shape=(n_strata * n_groups, len(rows)),
        )

    def __call__(self, count: Count, sizes: Floats, workspace: Workspace) -> Floats:
        """Return a count (n_strata, n_groups, n_occasions), given each stratum's potential."""
        entering = sizes[self._stratum] * workspace.rates.entry[self._entry_cell]
        lost = self._animals * workspace.tables.row_share[self._rows]
        at_start = np.where(self._is_lost, -lost, entering)[:, None]

        survival = np.where(self._at_risk, workspace.rates.survival[self._survival_cell], 1)
        share_left = np.ones(self._enters.shape)
        share_left[:, 1:] = survival.cumprod(axis=1)
        alive, entries = at_start * share_left * self._is_counted, at_start * self._enters
        if count == "deaths":  # D[t] = N[t] + B[t + 1] - N[t + 1]
            by_row = alive + np.roll(entries - alive, -1, axis=1)
        else:
            by_row = alive if count == "abundance" else entries
        return (self._membership @ by_row).reshape(len(sizes), -1, by_row.shape[1])
