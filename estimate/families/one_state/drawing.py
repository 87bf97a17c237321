"""Data from a model with one live state. It follows docs/models.md animal by animal."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from estimate.arrays import Bools, Floats, Ints
from estimate.families.protocol import NewHistories
from estimate.families.shared.effects import AnimalEffect
from estimate.families.shared.futures import Futures, loss_on_capture
from estimate.families.shared.lives import NEVER, Entrants, Lives

if TYPE_CHECKING:
    from estimate.families.one_state.family import OneStateFamily, OneStateProblem


class _Chances:
    """The probabilities of what can happen to the animals that take each row of some futures."""

    def __init__(self, fates: "OneStateFates", values: Mapping[str, float], effect: Floats) -> None:
        self._blocks, self._effect = fates.blocks, {fates.effect.rate: effect}
        self._logits = {rate: x.block.at(values) for rate, x in fates.blocks.items()}
        self._intervals = np.diff(fates.futures.variables.catalog.times)

    def seen(self, row: Ints, t: int) -> Floats:
        return expit(self._logit("detection", row, t))

    def survives(self, row: Ints, t: int) -> Floats:
        return expit(self._logit("survival", row, t)) ** self._intervals[t]

    def found(self, row: Ints, t: int) -> Floats | float:
        return expit(self._logit("recovery", row, t)) if "recovery" in self._blocks else 0.0

    def _logit(self, rate: str, row: Ints, t: int) -> Floats:
        block = self._blocks[rate]
        cell = block.cell[row, t]
        takes_effect = np.isnan(block.fixed[cell]) | (rate == "detection")
        return np.asarray(self._logits[rate][cell] + takes_effect * self._effect.get(rate, 0.0))


class OneStateFates:
    """Survival, detection and the finding of carcasses."""

    states: Sequence[str] = ()
    codes: Sequence[str] = ("1",)

    def __init__(self, family: "OneStateFamily", futures: Futures) -> None:
        self.futures, self._process = futures, family.process
        self.effect = AnimalEffect.of(family.model)
        exposed = futures.may_live & futures.looked_for
        self.blocks = family.rate_blocks(futures.variables, futures, futures.at_risk, exposed)
        blocks = [rate.block for rate in self.blocks.values()]
        blocks.insert(2, self.effect.block())
        self.parameters = [parameter for block in blocks for parameter in block.parameters]

    def follow(
        self, entrants: Entrants, values: Mapping[str, float], rng: np.random.Generator
    ) -> Lives:
        process, futures = self._process, self.futures
        n, last = len(entrants.kind), futures.seen.shape[1] - 1
        chances = _Chances(self, values, self.effect.draw(n, values, rng))
        alive, seen = np.zeros((2, n, last + 1), dtype=bool)
        marked, chance_found = np.full(n, NEVER), np.zeros(n)
        survived, previous, is_aged = np.zeros((3, n), dtype=bool)
        for t in range(last + 1):
            new = entrants.occasion == t
            alive[:, t] = survived | new
            row = futures.row(futures.own_row(entrants.kind, marked, is_aged), previous)
            detected = (rng.random(n) < chances.seen(row, t)) | (new & (not process.is_open))
            detected &= ~(new & (t == last) & process.hides_last_entrants)
            seen[:, t] = alive[:, t] & detected
            is_aged |= new & entrants.is_calf & detected
            marked = np.where(seen[:, t] & (marked == NEVER), t, marked)
            if t < last:
                row = futures.row(futures.own_row(entrants.kind, marked, is_aged), previous)
                survived = alive[:, t] & (rng.random(n) < chances.survives(row, t))
                chance_found = np.where(alive[:, t], chances.found(row, t), chance_found)
            previous = seen[:, t]

        found = ~alive[:, last] & (rng.random(n) < chance_found)
        seen[:, :-1] |= found[:, None] & alive[:, :-1] & ~alive[:, 1:]
        sightings_needed = 1 + (is_aged & process.model.delayed_identification)
        catalogued = found | (seen.sum(axis=1) >= sightings_needed)
        born, state = np.where(is_aged, marked, NEVER), np.where(alive, 0, NEVER)
        return Lives(entrants.kind, born, state, seen * 1, found, catalogued)


class OneStateReplicator:
    """New histories for a catalog's animals, with a new sex and effect where those are hidden."""

    def __init__(self, problem: "OneStateProblem") -> None:
        self._problem, self._loss = problem, loss_on_capture(problem.catalog)
        self._fates = OneStateFates(problem.family, Futures.of_roster(problem.roster))
        h = problem.arrays[0]
        is_catalogued = h.record < len(problem.roster.first_row)
        until_first_sighting = replace(
            h,
            last_alive=np.where(is_catalogued, h.seen.argmax(axis=1), h.last_alive),
            censored=is_catalogued | h.censored,
        )
        self.likelihood = problem.family.likelihood_type(
            problem, until_first_sighting, by_record=True
        )

    def draw(self, values: Floats, predictor: Floats, rng: np.random.Generator) -> NewHistories:
        own, effect = self._draw_animals(predictor, rng)
        problem, futures, n = self._problem, self._fates.futures, len(own)
        chances = _Chances(self._fates, problem.predictors.by_name(values), effect)
        first = problem.catalog.first_seen
        seen = np.arange(len(self._loss)) == first[:, None]
        released = seen & (rng.random((n, 1)) >= self._loss[0])
        alive: Bools = released[:, 0].copy()
        for t in range(1, len(self._loss)):
            before = futures.row(own, seen[:, t - 2] if t > 1 else False)
            alive &= rng.random(n) < chances.survives(before, t - 1)
            chance = chances.seen(futures.row(own, seen[:, t - 1]), t) * futures.looked_for[own, t]
            seen[:, t] |= alive & (rng.random(n) < chance)
            released[:, t] = seen[:, t] & (rng.random(n) >= self._loss[t])
            alive = (alive | (first == t)) & (released[:, t] == seen[:, t])
        return NewHistories(seen, released)

    def _draw_animals(self, predictor: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Return each animal's row and effect, given its history up to its first sighting."""
        self.likelihood(predictor[None])
        workspace, record = self.likelihood.workspace, self._problem.record_of_animal
        # A record's shares sum to 1, so record r owns the stretch from r to r + 1 of their sum.
        place = record + rng.uniform(1e-9, 1 - 1e-9, len(record))
        row = np.searchsorted(workspace.tables.row_share.cumsum(), place)
        passed = workspace.tables.mass[row].cumsum(axis=1)
        node = (passed < rng.random((len(row), 1)) * passed[:, -1:]).sum(axis=1)
        return row, workspace.rates.effect[node]
