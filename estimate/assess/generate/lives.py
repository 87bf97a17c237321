"""What becomes of each animal once it has entered, and what is seen of it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from estimate.arrays import Bools, Floats, Ints
from estimate.assess.generate.entry import Entrants
from estimate.assess.generate.kinds import Kinds
from estimate.assess.generate.rates import NEVER, Rate, State
from estimate.assess.generate.survey import Survey
from estimate.model.blocks import Parameter, positive, probability
from estimate.model.formula import parse_formula
from estimate.model.spec import Model


class Lives(NamedTuple):
    """A row for each animal. ``born`` is `NEVER` for one of unknown age."""

    kind: Ints
    born: Ints
    alive: Bools  # (n_animals, n_occasions)
    seen: Bools  # (n_animals, n_occasions); a carcass is a sighting in the last year of life
    found_dead: Bools
    catalogued: Bools


class Fates:
    """Survival, detection and the finding of carcasses, under one model."""

    def __init__(self, model: Model, survey: Survey, kinds: Kinds) -> None:
        self._model, self._intervals = model, np.diff(survey.years)
        self._survival = Rate("survival", model, survey, kinds)
        self._detection = Rate("detection", model, survey, kinds)
        formula = parse_formula(model.detection)
        self._classes = range(2, formula.mixture_classes + 1)
        self.parameters = [
            *self._survival.parameters,
            *self._detection.parameters,
            *([positive("sd_detection_animal", 1.0)] if formula.animal_effect else []),
            *(positive(f"detection_class_{k}", 1.0) for k in self._classes),
            *(Parameter(f"log_odds_class_{k}") for k in self._classes),
            *([probability("recovery")] if model.recovery else []),
        ]

    def draw(
        self, entrants: Entrants, values: Mapping[str, float], rng: np.random.Generator
    ) -> Lives:
        """Follow the entrants to the last occasion."""
        model, n, last = self._model, len(entrants.kind), len(self._intervals)
        effect = self._effects(n, values, rng)
        alive, seen = np.zeros((2, n, last + 1), dtype=bool)
        born, marked = np.full((2, n), NEVER)
        survived, previous = np.zeros((2, n), dtype=bool)
        for t in range(last + 1):
            new = entrants.occasion == t
            alive[:, t] = survived | new
            state = State(np.full(n, t), entrants.kind, born, marked, previous.astype(np.int64))
            detected = rng.random(n) < self._detection.chance(values, state, effect)
            if model.family == "cjs":
                detected |= new
            if t == last and model.births and not model.last_calves_catalogued:
                detected &= ~new
            seen[:, t] = previous = alive[:, t] & detected
            born = np.where(new & entrants.is_calf & detected, t, born)
            if t < last:
                survival = self._survival.chance(values, state._replace(born=born))
                survived = alive[:, t] & (rng.random(n) < survival ** self._intervals[t])
            marked = np.where(previous & (marked == NEVER), t, marked)

        found = ~alive[:, last] & (rng.random(n) < values.get("recovery", 0))
        seen[:, :-1] |= found[:, None] & alive[:, :-1] & ~alive[:, 1:]
        sightings_needed = 1 + (model.delayed_identification & (born != NEVER))
        catalogued = found | (seen.sum(axis=1) >= sightings_needed)
        return Lives(entrants.kind, born, alive, seen, found, catalogued)

    def _effects(self, n: int, values: Mapping[str, float], rng: np.random.Generator) -> Floats:
        """Return each animal's own effect on the logit of detection."""
        if "sd_detection_animal" in values:
            return rng.normal(0, values["sd_detection_animal"], n)
        steps = [0, *(values[f"detection_class_{k}"] for k in self._classes)]
        log_odds = [0, *(values[f"log_odds_class_{k}"] for k in self._classes)]
        return rng.choice(np.cumsum(steps), n, p=softmax(log_odds))
