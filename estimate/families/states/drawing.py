"""Data from a model's tables, by running forwards the very steps that its likelihood is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np

from estimate.arrays import Bools, Floats, Ints
from estimate.data.details import NOT_SEEN, NOT_SURVEYED
from estimate.errors import InputError
from estimate.families.entry.process import EntryProcess
from estimate.families.protocol import NewHistories
from estimate.families.shared.effects import AnimalEffect
from estimate.families.shared.futures import Futures, loss_on_capture
from estimate.families.shared.lives import NEVER, Entrants, Lives
from estimate.families.states.steps import Exposure, PlacedRates
from estimate.families.states.tables import StateTables
from estimate.inference.density import LogLikelihood
from estimate.solvers.states import plain
from estimate.solvers.states.histories import Step

if TYPE_CHECKING:
    from estimate.families.states.family import StateProblem


class _Dice:
    """Draws what becomes of animals, each with its own effect, at one value of the predictors."""

    def __init__(self, predictor: Floats, effect: Floats, rng: np.random.Generator) -> None:
        self._predictor, self._effect, self._rng = predictor, effect, rng

    def throw(
        self, steps: Sequence[Step], who: Bools, row: Ints, t: int, state: Ints, first: int = 0
    ) -> Ints:
        """Return where some steps take those ``who`` are in a ``state``, from outcome ``first`` on.

        ``row`` and ``state`` are those of all the animals.
        """
        chances = np.eye(steps[0].predictor.shape[1])[state[who]]
        for step in steps:
            chances = self._through(step, step.matrix[row[who], t], self._effect[who], chances)
        chances[:, :first] = 0
        return _pick(chances, self._rng)

    def _through(self, step: Step, matrix: Ints, effect: Floats, before: Floats) -> Floats:
        animal, source = np.nonzero(before)
        index = step.predictor[matrix[animal], source]
        logit = np.append(self._predictor, 0)[np.where(index >= 0, index, -1)]
        logit += effect[animal, None] * step.takes_effect[source]
        one_row_each = replace(
            step,
            predictor=np.where(index >= 0, np.arange(index.size).reshape(index.shape), index)[
                :, None
            ],
            fixed=step.fixed[matrix[animal], source, None],
            power=step.power[matrix[animal], source, None],
            takes_effect=np.zeros((1, index.shape[1]), dtype=bool),
        )
        chances = plain.probabilities(one_row_each, logit.ravel(), np.zeros(1))[:, 0, 0]
        after = np.zeros((len(before), index.shape[1]))
        np.add.at(after, animal, before[animal, source, None] * chances)
        return after


class FutureSteps:
    """The steps that apply to each row of some futures, with predictors of their own."""

    def __init__(self, tables: StateTables, futures: Futures, *, is_open: bool) -> None:
        is_unmarked = ~np.logical_or.accumulate(futures.seen, axis=1)
        at_marking = futures.seen & (futures.seen.cumsum(axis=1) == 1)
        exposure = Exposure(
            enters=futures.may_live & (is_unmarked if is_open else at_marking),
            at_risk=futures.at_risk,
            looked_for=futures.may_live & futures.looked_for,
            given_seen=at_marking & (not is_open),
        )
        rates = PlacedRates(tables, futures.variables, futures, exposure)
        self.blocks = [rate.block for rate in rates.blocks.values()]
        starts = accumulate((len(block.matrix) for block in self.blocks), initial=0)
        self.steps = rates.steps(dict(zip(rates.blocks, starts, strict=False)))

    def dice(self, values: Mapping[str, float], effect: Floats, rng: np.random.Generator) -> _Dice:
        predictor = np.concatenate([np.zeros(0), *(block.at(values) for block in self.blocks)])
        return _Dice(predictor, effect, rng)


class StateFates:
    """The states and codes of new animals. ``first_states`` stands in for an ``initial`` table."""

    def __init__(
        self,
        tables: StateTables,
        process: EntryProcess,
        futures: Futures,
        first_states: Mapping[str, float],
    ) -> None:
        self.states, self.codes = tables.states if len(tables.states) > 1 else (), tables.codes
        self._process, self._futures = process, futures
        self._effect, self._dead = AnimalEffect.of(process.model), len(tables.states)
        self._model = FutureSteps(tables, futures, is_open=process.is_open)
        if tables.initial is None:
            shares = _first_shares(tables, first_states, process.model.name)
            initial = replace(self._model.steps.initial, fixed=shares[None, None])
            self._model.steps = self._model.steps._replace(initial=initial)
        blocks = [*self._model.blocks, self._effect.block()]
        self.parameters = [parameter for block in blocks for parameter in block.parameters]

    def follow(
        self, entrants: Entrants, values: Mapping[str, float], rng: np.random.Generator
    ) -> Lives:
        process, futures, steps = self._process, self._futures, self._model.steps
        n, last = len(entrants.kind), futures.seen.shape[1] - 1
        dice = self._model.dice(values, self._effect.draw(n, values, rng), rng)
        path, code = np.full((n, last + 1), NEVER), np.zeros((n, last + 1), dtype=np.int64)
        state, marked, is_aged = np.zeros(n, dtype=np.int64), np.full(n, NEVER), np.zeros(n, bool)

        def rows_at(t: int) -> Ints:
            seen_previous = code[:, t - 1] > 0 if t else False
            return futures.row(futures.own_row(entrants.kind, marked, is_aged), seen_previous)

        for t in range(last + 1):
            is_new, looked_for = entrants.occasion == t, entrants.occasion < t
            if not process.is_open:
                marked[is_new], is_aged[is_new] = t, entrants.is_calf[is_new]
            row = rows_at(t)
            state[is_new] = dice.throw([steps.initial], is_new, row, t, state)
            if not process.is_open:
                code[is_new, t] = dice.throw(steps.observation, is_new, row, t, state, first=1)
            elif not (t == last and process.hides_last_entrants):
                looked_for |= is_new
            code[looked_for, t] = dice.throw(steps.observation, looked_for, row, t, state)

            is_alive, is_seen = (entrants.occasion <= t) & (state != self._dead), code[:, t] > 0
            path[is_alive, t] = state[is_alive]
            is_aged |= is_new & entrants.is_calf & is_seen
            marked[is_seen & (marked == NEVER)] = t
            if t < last:
                state[is_alive] = dice.throw(steps.transition, is_alive, rows_at(t), t, state)
        born, found_dead = np.where(is_aged, marked, NEVER), np.zeros(n, dtype=bool)
        return Lives(entrants.kind, born, path, code, found_dead, code.max(axis=1) > 0)


class StateReplicator:
    """New histories for a catalog's animals, which keep their first sightings and those codes."""

    def __init__(self, problem: "StateProblem") -> None:
        self._problem, self._loss = problem, loss_on_capture(problem.catalog)
        self._futures = Futures.of_roster(problem.roster)
        self._model = FutureSteps(problem.tables, self._futures, is_open=False)
        h, seen = problem.histories, problem.roster.rows.seen
        last = np.where(seen.any(axis=1), seen.argmax(axis=1), h.last)
        until_first_sighting = replace(h, last=last, alive_until=np.minimum(h.alive_until, last))
        self._beginnings = problem.family.likelihood_of(problem, until_first_sighting)
        self.likelihood: LogLikelihood = self._beginnings

    def draw(
        self,
        values: Floats,
        predictor: Floats,
        rng: np.random.Generator,
        animal: Ints | None = None,
    ) -> NewHistories:
        """Return a new history for each animal, or for each that ``animal`` lists."""
        problem, futures, steps = self._problem, self._futures, self._model.steps
        animal = np.arange(len(problem.catalog.seen)) if animal is None else animal
        own, effect, state = self._first_sightings(animal, predictor, rng)
        dice = self._model.dice(problem.predictors.by_name(values), effect, rng)
        first = problem.catalog.first_seen[animal]
        seen = np.arange(len(self._loss)) == first[:, None]
        code = np.where(seen, problem.histories.code[own], 0)
        is_kept = rng.random(seen.shape) >= self._loss
        for t in range(1, len(self._loss)):
            followed = (first < t) & (is_kept | ~seen)[:, :t].all(axis=1)
            before = futures.row(own, seen[:, t - 2] if t > 1 else False)
            state[followed] = dice.throw(steps.transition, followed, before, t - 1, state)
            looked_for, row = (
                followed & futures.looked_for[own, t],
                futures.row(own, seen[:, t - 1]),
            )
            code[looked_for, t] = dice.throw(steps.observation, looked_for, row, t, state)
            seen[:, t] |= code[:, t] > 0
        events = np.array([NOT_SEEN, *problem.tables.codes, NOT_SURVEYED])[code]
        return NewHistories(seen, seen & is_kept, events)

    def _first_sightings(
        self, animal: Ints, predictor: Floats, rng: np.random.Generator
    ) -> tuple[Ints, Floats, Ints]:
        """Draw each animal's row, effect and state, given its history up to its first sighting."""
        h, point = self._beginnings.histories, self._beginnings.inputs_at(predictor)
        joint = plain.state_probabilities(h, point)[np.arange(len(h.last)), :, h.last]
        # A record's shares sum to 1, so record r owns the stretch from r to r + 1 of their sum.
        place = self._problem.record_of_animal[animal] + rng.uniform(1e-9, 1 - 1e-9, len(animal))
        row, node, state = np.unravel_index(np.searchsorted(joint.cumsum(), place), joint.shape)
        return row, point.effect[node], state


def _first_shares(tables: StateTables, given: Mapping[str, float], name: str) -> Floats:
    """Return the share that is marked in each state: by default the same in all that are seen."""
    for code in (code for code in tables.codes if len(tables.states_giving(code)) > 1):
        raise InputError(
            f"{name} needs an [initial] table to draw data, as the code {code!r} does not tell an "
            "animal's state when it is first seen."
        )
    visible = [state for state in tables.states if tables.codes_of(state)]
    if given and (given.keys() - {*visible} or not sum(given.values())):
        raise InputError(
            f"first_states needs shares of states that can be seen: {', '.join(visible)}."
        )
    shares = np.array([given.get(x, 0) if given else x in visible for x in tables.states], float)
    return shares / shares.sum()


def _pick(chances: Floats, rng: np.random.Generator) -> Ints:
    """Return a column for each row, in proportion to its entries."""
    passed = chances.cumsum(axis=1)
    return (passed < rng.random((len(passed), 1)) * passed[:, -1:]).sum(axis=1)
