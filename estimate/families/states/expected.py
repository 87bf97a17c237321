"""The numbers of animals that a model expects in each state, by projecting its entrants."""

from dataclasses import replace
from functools import reduce

import numpy as np

from estimate.arrays import Floats, Ints
from estimate.families.protocol import Count
from estimate.families.shared.roster import Roster
from estimate.solvers.states import plain
from estimate.solvers.states.histories import Inputs, StateHistories


class ExpectedCounts:
    """Each class of animals is followed through the matrices of its members that were never seen.

    An animal lost on capture is among the deaths of that occasion, in the state that it was
    likely to have.
    """

    def __init__(self, roster: Roster, histories: StateHistories) -> None:
        rows, self._histories, self._census = roster.rows, histories, roster.census
        self._unseen = np.flatnonzero(~rows.seen.any(axis=1))
        self._kind, self._entry = rows.kind[self._unseen], rows.first_alive[self._unseen]
        self._founders = self._unseen[self._entry == 0]
        self._membership = roster.counted_from[self._founders] == 0

        lost = np.flatnonzero(rows.censored)
        self._lost = _some_records(histories, lost) if len(lost) else None
        self._lost_kind, self._n_lost = rows.kind[lost], roster.census.animals[rows.record[lost]]

    def __call__(self, count: Count, point: Inputs) -> Floats:
        """Return a count, (n_groups, n_states, n_occasions)."""
        potential = np.full(len(self._founders), self._census.animals.sum())
        return np.asarray(self.by_class(count, point, potential).sum(axis=0))

    def by_class(self, count: Count, point: Inputs, potential: Floats) -> Floats:
        """Return each class's part of it, given the ``potential`` animals of its stratum."""
        h, entries = self._histories, self._entries(point, potential)
        steps = [plain.probabilities(step, point.predictor, point.effect) for step in h.transition]
        alive, deaths = entries.copy(), self._removals(point, entries.shape)
        for t in range(len(entries) - 1):
            cells = (step.matrix[self._founders, t] for step in h.transition)
            moves = reduce(np.matmul, (x[cell] for x, cell in zip(steps, cells, strict=True)))
            flows = (alive[t] - deaths[t])[..., None] * moves[..., :-1, :]
            alive[t + 1] += flows[..., :-1].sum(axis=-2)
            deaths[t] += flows[..., -1]
        chosen = {"abundance": alive, "deaths": deaths, "entries": entries}[count]
        return np.einsum("tcks,cg->cgst", chosen, self._membership.astype(float))

    def _entries(self, point: Inputs, potential: Floats) -> Floats:
        """Return them by occasion, class, the animal's own effect and state."""
        h, rows, t = self._histories, self._unseen, self._entry
        initial = plain.probabilities(h.initial, point.predictor, point.effect)[:, :, 0]
        entering = potential[self._kind] * point.entry[h.entry_cell[rows, t]]
        entries = np.zeros((h.code.shape[1], len(self._founders), *initial.shape[1:]))
        by_effect = entering[:, None] * point.effect_weight
        entries[t, self._kind] = by_effect[..., None] * initial[h.initial.matrix[rows, t]]
        return entries

    def _removals(self, point: Inputs, shape: tuple[int, ...]) -> Floats:
        removals = np.zeros(shape)
        if (lost := self._lost) is not None:
            joint = plain.state_probabilities(lost, point._replace(never_enters=np.zeros(())))
            at_loss = joint[np.arange(len(lost.last)), :, lost.last, : lost.n_states]
            np.add.at(removals, (lost.last, self._lost_kind), self._n_lost[:, None, None] * at_loss)
        return removals


def _some_records(h: StateHistories, rows: Ints) -> StateHistories:
    """Return the histories of some whole records."""
    return StateHistories(
        record=np.unique(h.record[rows], return_inverse=True)[1],
        code=h.code[rows],
        given_seen=h.given_seen[rows],
        entry_cell=h.entry_cell[rows],
        initial=replace(h.initial, matrix=h.initial.matrix[rows]),
        transition=tuple(replace(step, matrix=step.matrix[rows]) for step in h.transition),
        observation=tuple(replace(step, matrix=step.matrix[rows]) for step in h.observation),
        alive_until=h.alive_until[rows],
        dead_from=h.dead_from[rows],
        last=h.last[rows],
    )
