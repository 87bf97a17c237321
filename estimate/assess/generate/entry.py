"""How many animals of each kind enter on each occasion, under each family."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from estimate.arrays import Bools, Floats, Ints
from estimate.assess.generate.kinds import Kinds
from estimate.assess.generate.rates import NEVER, Rate, State
from estimate.assess.generate.survey import Survey
from estimate.model.blocks import Parameter, positive, probability
from estimate.model.spec import Model

_DEFAULT_POTENTIAL = 300


class Entrants(NamedTuple):
    """Animals as they enter. A calf's age will be known if it is seen at once."""

    kind: Ints
    occasion: Ints
    is_calf: Bools


def potential_animals(model: Model) -> int:
    """Return M. It must not depend on the catalog, so ``augmentation`` is read as all of it."""
    return model.augmentation or _DEFAULT_POTENTIAL


class Entry:
    """The entry process of one model."""

    def __init__(self, model: Model, survey: Survey, kinds: Kinds) -> None:
        self._model, self._survey, self._kinds = model, survey, kinds
        self.parameters: list[Parameter] = []
        if model.family == "cjs":
            return
        self._rate = Rate("entry", model, survey, kinds)
        self.parameters += self._rate.parameters
        if model.cohorts:
            names = ("founders", "uncounted_calves", "immigrants")
            self.parameters += [positive(name, 1.0) for name in names]
        elif model.family == "jolly-seber":
            self.parameters.append(probability("entry_initial"))
        elif model.likelihood == "full":
            self.parameters += [positive(name, 1.0) for name in kinds.sizes]

    def allows(self, values: Mapping[str, float]) -> bool:
        """Return whether the chances of entry sum to at most 1, which births do not ensure."""
        if not self._model.births or self._model.cohorts:
            return True
        return bool(self._chances(values).sum() <= 1)

    def draw(self, values: Mapping[str, float], rng: np.random.Generator) -> Entrants:
        """Return every animal that ever enters. Under conditional POPAN it is one batch of them."""
        model, kinds = self._model, self._kinds
        if model.cohorts:
            return self._cohorts(values, rng)
        chances = self._chances(values)
        if model.family == "cjs":
            counts = _scatter(self._survey.marked, chances, rng)
            calves = rng.binomial(counts, 0.5)
            return _listed(calves, counts - calves)
        if model.family == "jolly-seber":
            entering = rng.binomial(potential_animals(model), min(chances.sum(), 1))
            counts = _scatter(entering, chances, rng)
        else:
            counts = np.zeros(chances.shape, dtype=np.int64)
            for stratum, name in enumerate(kinds.sizes):
                size = round(values[name]) if name in values else self._survey.marked
                within = kinds.stratum == stratum
                counts[within] = _scatter(size, chances[within], rng)
        founders = counts * (np.arange(counts.shape[1]) == 0)
        return _listed(counts - founders, founders)

    def _chances(self, values: Mapping[str, float]) -> Floats:
        """Return the chance of being of each kind and entering then, (n_kinds, n_occasions)."""
        model, share = self._model, self._kinds.shares(values)[:, None]
        if model.family == "cjs":  # Equal releases, and none on the last occasion.
            return share * np.append(np.ones(len(self._survey.years) - 1), 0)
        later = self._predictors(values)
        if model.family == "popan":
            return share * softmax(np.pad(later, ((0, 0), (1, 0))), axis=1)
        first = np.full_like(share, values["entry_initial"])
        if model.births:
            recruits = self._survey.births * expit(later)
            return share * np.hstack([first, recruits / potential_animals(model)])
        gamma = np.hstack([first, expit(later)])
        not_yet = np.hstack([np.ones_like(share), np.cumprod(1 - gamma[:, :-1], axis=1)])
        return share * gamma * not_yet

    def _cohorts(self, values: Mapping[str, float], rng: np.random.Generator) -> Entrants:
        counted, rho = self._survey.births, expit(self._predictors(values)[0])
        uncounted = rho * (counted + 1) * values["uncounted_calves"]
        calves = np.append(0, rng.binomial(counted, rho) + rng.poisson(uncounted))
        others = rng.poisson([values["founders"], *[values["immigrants"]] * len(counted)])
        share = self._kinds.shares(values)
        return _listed(rng.multinomial(calves, share).T, rng.multinomial(others, share).T)

    def _predictors(self, values: Mapping[str, float]) -> Floats:
        """Return the formula's value, (n_kinds, n_occasions - 1)."""
        kind, step = np.indices((len(self._kinds), len(self._survey.years) - 1))
        never = np.full_like(kind, NEVER)
        return self._rate.predictor(values, State(step + 1, kind, never, never, 0 * kind))


def _scatter(number: int, weights: Floats, rng: np.random.Generator) -> Ints:
    return rng.multinomial(number, weights.ravel() / weights.sum()).reshape(weights.shape)


def _listed(calves: Ints, others: Ints) -> Entrants:
    """Turn counts, (n_kinds, n_occasions), into a row for each animal."""
    counts = np.stack([others, calves])
    places = np.indices(counts.shape).reshape(3, -1)
    is_calf, kind, occasion = places.repeat(counts.ravel(), axis=1)
    return Entrants(kind, occasion, is_calf == 1)
