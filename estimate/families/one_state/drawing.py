"""Data from a model with one live state. It follows docs/reference/models.md animal by animal."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from estimate.arrays import Bools, Floats, Ints
from estimate.families.one_state.emigration import EMIGRATION
from estimate.families.protocol import NewHistories
from estimate.families.shared.effects import AnimalEffect
from estimate.families.shared.futures import Futures, loss_on_capture
from estimate.families.shared.lives import NEVER, Entrants, Lives

if TYPE_CHECKING:
    from estimate.families.one_state.family import OneStateFamily, OneStateProblem

_MOST_TRIES = 200
"""To draw a calf that is met again. One that needs more has next to no chance of it."""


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

    def away_next(self, row: Ints, t: int, away: Bools, rng: np.random.Generator) -> Bools:
        """Draw who is away after the interval from ``t``, given who was at its start."""
        if EMIGRATION not in self._blocks:
            return away
        return rng.random(len(row)) < self._emigration(row, t, away)

    def away_at_first(self, row: Ints, rng: np.random.Generator) -> Bools:
        """Draw who is away, from the equilibrium of the first interval's rates."""
        nobody = np.zeros(len(row), dtype=bool)
        if EMIGRATION not in self._blocks:
            return nobody
        leaves, returns = self._emigration(row, 0, nobody), 1 - self._emigration(row, 0, ~nobody)
        return rng.random(len(row)) * (leaves + returns) < leaves

    def _emigration(self, row: Ints, t: int, away: Bools) -> Floats:
        block = self._blocks[EMIGRATION]
        return expit(self._logits[EMIGRATION][block.cell[row, t] + block.shift[away * 1]])

    def _logit(self, rate: str, row: Ints, t: int) -> Floats:
        block = self._blocks[rate]
        cell = block.cell[row, t]
        takes_effect = np.isnan(block.fixed[cell]) | (rate == "detection")
        return np.asarray(self._logits[rate][cell] + takes_effect * self._effect.get(rate, 0.0))


class OneStateFates:
    """Survival, detection, temporary emigration and the finding of carcasses."""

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
        away = chances.away_at_first(futures.own_row(entrants.kind, marked, is_aged), rng)
        away &= process.is_open
        for t in range(last + 1):
            new = entrants.occasion == t
            away &= ~new | (t == 0)
            alive[:, t] = survived | new
            row = futures.row(futures.own_row(entrants.kind, marked, is_aged), previous)
            detected = (rng.random(n) < chances.seen(row, t)) | (new & (not process.is_open))
            detected &= ~away & ~(new & (t == last) & process.hides_last_entrants)
            seen[:, t] = alive[:, t] & detected
            is_aged |= new & entrants.is_calf & detected
            marked = np.where(seen[:, t] & (marked == NEVER), t, marked)
            if t < last:
                row = futures.row(futures.own_row(entrants.kind, marked, is_aged), previous)
                survived = alive[:, t] & (rng.random(n) < chances.survives(row, t))
                chance_found = np.where(alive[:, t], chances.found(row, t), chance_found)
                away = chances.away_next(row, t, away, rng)
            previous = seen[:, t]

        found = ~alive[:, last] & (rng.random(n) < chance_found)
        seen[:, :-1] |= found[:, None] & alive[:, :-1] & ~alive[:, 1:]
        sightings_needed = 1 + (is_aged & process.model.delayed_identification)
        catalogued = found | (seen.sum(axis=1) >= sightings_needed)
        born, state = np.where(is_aged, marked, NEVER), np.where(alive, 0, NEVER)
        return Lives(entrants.kind, born, state, seen * 1, found, catalogued)


class OneStateReplicator:
    """New histories for a catalog's animals, with a new sex and effect where those are hidden.

    They are made as the model says that the catalog was: a carcass counts as a sighting, and a calf
    that is catalogued only if it is met again is drawn until it is.
    """

    def __init__(self, problem: "OneStateProblem") -> None:
        self._problem, self._loss = problem, loss_on_capture(problem.catalog)
        roster, h = problem.roster, problem.arrays[0]
        futures = Futures.of_roster(replace(roster, rows=problem.rows_as_surveyed))
        self._fates = OneStateFates(problem.family, futures)
        is_catalogued = h.record < len(roster.first_row)
        until_first_sighting = replace(
            h,
            seen=h.seen & (h.seen.cumsum(axis=1) == 1),
            last_alive=np.where(is_catalogued, h.seen.argmax(axis=1), h.last_alive),
            censored=is_catalogued | h.censored,
        )
        self.likelihood = problem.family.likelihood_type(
            problem, until_first_sighting, by_record=True
        )
        catalog = problem.catalog
        is_calf = catalog.animals["birth_year"].to_numpy() == catalog.years[catalog.first_seen]
        self._must_be_met_again = (
            is_calf & (catalog.first_seen > 0) & problem.model.delayed_identification
        )

    def draw(self, values: Floats, predictor: Floats, rng: np.random.Generator) -> NewHistories:
        self.likelihood(predictor[None])
        by_name = self._problem.predictors.by_name(values)
        seen, released = np.zeros((2, *self._problem.catalog.seen.shape), dtype=bool)
        animals = np.arange(len(seen))
        for _ in range(_MOST_TRIES):
            seen[animals], released[animals], found = self._follow(animals, by_name, rng)
            is_met_again = found | (seen[animals].sum(axis=1) > 1)
            if not len(animals := animals[self._must_be_met_again[animals] & ~is_met_again]):
                break
        return NewHistories(seen, released)

    def _follow(
        self, animals: Ints, values: Mapping[str, float], rng: np.random.Generator
    ) -> tuple[Bools, Bools, Bools]:
        """Return when some animals are seen and released, and whether each is found dead."""
        own, effect = self._draw_animals(animals, rng)
        futures, n, chances = self._fates.futures, len(own), _Chances(self._fates, values, effect)
        first = self._problem.catalog.first_seen[animals]
        seen = np.arange(len(self._loss)) == first[:, None]
        released = seen & (rng.random((n, 1)) >= self._loss[0])
        alive: Bools = released[:, 0].copy()
        away, carcass = np.zeros(n, dtype=bool), np.zeros_like(seen)
        for t in range(1, len(self._loss)):
            before = futures.row(own, seen[:, t - 2] if t > 1 else False)
            dies = alive & (rng.random(n) >= chances.survives(before, t - 1))
            if "recovery" in self._fates.blocks:
                carcass[:, t - 1] = dies & (rng.random(n) < chances.found(before, t - 1))
            alive &= ~dies
            away = chances.away_next(before, t - 1, away, rng) & (first < t)
            chance = chances.seen(futures.row(own, seen[:, t - 1]), t) * futures.looked_for[own, t]
            seen[:, t] |= alive & ~away & (rng.random(n) < chance)
            released[:, t] = seen[:, t] & (rng.random(n) >= self._loss[t])
            alive = (alive | (first == t)) & (released[:, t] == seen[:, t])
        return seen | carcass, released | carcass, carcass.any(axis=1)

    def _draw_animals(self, animals: Ints, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Return each animal's row and effect, given its history up to its first sighting."""
        workspace, record = self.likelihood.workspace, self._problem.record_of_animal[animals]
        # A record's shares sum to 1, so record r owns the stretch from r to r + 1 of their sum.
        place = record + rng.uniform(1e-9, 1 - 1e-9, len(record))
        row = np.searchsorted(workspace.tables.row_share.cumsum(), place)
        passed = workspace.tables.mass[row].cumsum(axis=1)
        node = (passed < rng.random((len(row), 1)) * passed[:, -1:]).sum(axis=1)
        return row, workspace.rates.effect[node]
