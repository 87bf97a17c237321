"""Histories drawn animal by animal, forwards in time, without the likelihood's recursions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import expit

from estimate.arrays import Bools, Floats, Ints
from estimate.families.pradel.equations import PradelRates
from estimate.families.pradel.likelihood import PradelLikelihood
from estimate.families.protocol import COUNTS, Drawn, NewHistories
from estimate.model.survey import Survey

if TYPE_CHECKING:
    from estimate.families.pradel.problem import PradelProblem

_MOST_TRIES = 5000
"""So many animals may go unseen for each one that is catalogued."""


@dataclass(frozen=True, eq=False)
class PradelReplicator:
    """The `Replicator` of a problem."""

    problem: "PradelProblem"
    likelihood: PradelLikelihood

    def draw(self, values: Floats, predictor: Floats, rng: np.random.Generator) -> NewHistories:
        strata, stratum = self.problem.strata, self.problem.stratum_of_animal
        rates, first = strata.rates(predictor), self.problem.catalog.first_seen
        seen = _sightings(rates, stratum, first, rng)
        seen[np.arange(len(seen)), first] = True
        lost = seen & (rng.random(seen.shape) < strata.loss[stratum])
        seen &= lost.cumsum(axis=1) == lost  # None was lost before.
        return NewHistories(seen, seen & ~lost)


class PradelGenerator:
    """The `Generator` of a model, given its problem for a catalog with one animal of each kind."""

    counts_animals = False

    def __init__(self, problem: "PradelProblem", survey: Survey, traits: pd.DataFrame) -> None:
        self._problem, self._survey, self._traits = problem, survey, traits
        self.parameters, self.pooled = problem.parameters, problem.predictors.pooled

    def allows(self, values: Mapping[str, float]) -> bool:
        return bool((self._rates(values).log_seniority <= 0).all())

    def draw(self, values: Mapping[str, float], rng: np.random.Generator) -> Drawn | str:
        """Each animal of the catalog is the first of its kind's population to be seen at all."""
        survey, rates = self._survey, self._rates(values)
        kind = rng.integers(len(self._traits), size=survey.n_marked)
        stratum = self._problem.stratum_of_animal[kind]

        size = np.exp((rates.log_survival - rates.log_seniority).cumsum(axis=1))
        recruits = size * -np.expm1(rates.log_seniority)
        entered_by = np.column_stack([np.ones(len(size)), recruits]).cumsum(axis=1)
        entered_by /= entered_by[:, -1:]

        seen = np.zeros((len(kind), len(survey.years)), dtype=bool)
        for _ in range(_MOST_TRIES):
            unseen = ~seen.any(axis=1)
            if not unseen.any():
                traits = self._traits.iloc[kind].reset_index(drop=True)
                source = f"a catalog drawn from {self._problem.model.name}"
                catalog = survey.catalog(seen, traits, source, seen.argmax(axis=1))
                counts = pd.DataFrame({"year": survey.years} | dict.fromkeys(COUNTS, np.nan))
                return Drawn(catalog, counts, {})
            entry = (entered_by[stratum[unseen]] < rng.random((unseen.sum(), 1))).sum(axis=1)
            seen[unseen] = _sightings(rates, stratum[unseen], entry, rng)
        return "hardly any animal was seen"

    def _rates(self, values: Mapping[str, float]) -> PradelRates:
        in_order = np.array([values[parameter.name] for parameter in self.parameters])
        return self._problem.strata.rates(self._problem.predictors.at(in_order))


def _sightings(rates: PradelRates, stratum: Ints, start: Ints, rng: np.random.Generator) -> Bools:
    """Return the histories of animals that are alive from ``start`` until they die."""
    detection, survival = expit(rates.logit_detection[stratum]), np.exp(rates.log_survival[stratum])
    alive = np.arange(detection.shape[1]) >= start[:, None]
    dies = alive[:, :-1] & (rng.random(survival.shape) >= survival)
    alive[:, 1:] &= dies.cumsum(axis=1) == 0
    return alive & (rng.random(detection.shape) < detection)
