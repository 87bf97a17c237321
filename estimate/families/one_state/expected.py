"""The numbers of animals that a fitted model expects: MARK's derived abundance.

The rows of the "never seen" records span every class and occasion of entry. Without their
sightings, they describe the whole population.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse
import scipy.special

from estimate.arrays import Floats, Ints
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
        self._problem = problem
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
        entering = self._cohort_sizes(sizes, workspace)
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
        return self._by_group(by_row, len(sizes))

    def entering(self, sizes: Floats, workspace: Workspace, *, gross: bool = False) -> Floats:
        """Return the entries alone. If ``gross``, those that lived to no occasion count too."""
        entries = self._cohort_sizes(sizes, workspace)[:, None] * self._enters
        if gross:
            entries[:, 1:] *= gross_per_net(workspace.rates.survival[self._survival_of_class])
        return self._by_group(entries, len(sizes))

    @cached_property
    def _survival_of_class(self) -> Ints:
        """Each row's cells of survival, as they would be had it been there from the start."""
        problem = self._problem
        return problem.arrays[0].survival_cell[founders(problem)][
            problem.roster.rows.kind[self._rows]
        ]

    def _cohort_sizes(self, sizes: Floats, workspace: Workspace) -> Floats:
        return sizes[self._stratum] * workspace.rates.entry[self._entry_cell]

    def _by_group(self, by_row: Floats, n_strata: int) -> Floats:
        return np.asarray(self._membership @ by_row).reshape(n_strata, -1, by_row.shape[1])


def gross_per_net(survival: Floats) -> Floats:
    """Return the entrants for each one that lives to the end of an interval with this survival.

    They arrive evenly through it, and die at a constant rate (Crosbie and Manly 1985).
    """
    return 1 / scipy.special.exprel(np.log(np.maximum(survival, np.finfo(float).tiny)))


def founders(problem: "OneStateProblem") -> Ints:
    """Return for each class the row of an animal that is there from the start, and never seen."""
    rows = problem.roster.rows
    found = np.flatnonzero(~rows.seen.any(axis=1) & (rows.first_alive == 0))
    return found[np.unique(rows.kind[found], return_index=True)[1]]
