"""Parameters from the priors, then a catalog from the model, with the truth kept beside it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimate.assess.generate.entry import Entry, potential_animals
from estimate.assess.generate.kinds import Kinds
from estimate.assess.generate.lives import Fates, Lives
from estimate.assess.generate.parameters import draw_values
from estimate.assess.generate.rates import NEVER
from estimate.assess.generate.refusals import refuse_absurd_sizes, refuse_incoherent
from estimate.assess.generate.survey import Survey
from estimate.data import Catalog
from estimate.errors import InputError
from estimate.model.build import build
from estimate.model.coherence import underlying, variables_used
from estimate.model.defaults import with_priors
from estimate.model.expressions import OF_AGE
from estimate.model.priors import prior_for
from estimate.model.spec import Model, load_model
from estimate.posterior.parts import Density

_MOST_TRIES = 200
_MOST_REJECTIONS = 10_000


@dataclass(frozen=True, kw_only=True, eq=False)
class PriorDraw:
    """A catalog and its truth.

    Attributes
    ----------
    values
        Each parameter's, by name.
    counts
        By ``year``, the realised ``abundance``, ``deaths`` and ``entries``. They mean nothing
        unless the model counts animals.
    caught
        For POPAN, the animals catalogued in each group, by the name of its ``never_seen``.
    """

    catalog: Catalog
    values: Mapping[str, float]
    counts: pd.DataFrame
    caught: Mapping[str, int]

    def adapt(self, model: Model) -> Model:
        """Return the model to fit to this catalog.

        A prior must not depend on the data, yet ``augmentation`` and ``never_seen`` count from the
        animals seen. They were therefore drawn as totals, and here the catalog is taken off them.
        """
        if model.family == "jolly-seber" and not model.cohorts:
            unseen = potential_animals(model) - len(self.catalog.animals)
            return model.with_values(augmentation=unseen)
        if model.family == "popan" and model.likelihood == "full":
            shifted = {name: _shifted(name, model, n) for name, n in self.caught.items()}
            return model.with_values(priors=model.priors | shifted)
        return model


class PriorPredictive:
    """The joint distribution of a model's parameters and catalogs.

    Parameters
    ----------
    model
        A `Model`, a preset's name or the path of a TOML file.
    **survey
        What the model takes as given: ``years``, ``calves``, ``marked``, ``unknown_sex``,
        ``covariates`` and ``yearly``. docs/calibration.md has their meanings and defaults.

    Raises
    ------
    InputError
        If the model is no distribution of catalogs, or its populations would be absurdly large.
    """

    def __init__(self, model: Model | str, **survey: Any) -> None:
        self.model = model = model if isinstance(model, Model) else load_model(model)
        self.survey = Survey(**survey)
        used = underlying(model, model.divide_by).union(
            *(variables_used(model, rate) for rate in ("survival", "detection", "entry"))
        )
        refuse_incoherent(model)
        self._states_age_rule = model.delayed_identification or model.cohorts
        self._uses_age = bool(used & set(OF_AGE))
        self._kinds = Kinds(model, self.survey, used)
        self._entry = Entry(model, self.survey, self._kinds)
        self._fates = Fates(model, self.survey, self._kinds)
        parts = self._fates.parameters + self._kinds.parameters + self._entry.parameters
        years = np.asarray(self.survey.years)
        self._parameters, self._pooled = with_priors(parts, model, years, years.astype(float))
        refuse_absurd_sizes(model, self.survey, self._parameters)

    @property
    def main_parameters(self) -> list[str]:
        """The names of those that are estimated and describe the whole study."""
        return [
            p.name
            for p in self._parameters
            if p.is_main and not p.prior.is_fixed and p.name not in self._kinds.sizes
        ]

    @property
    def counts_animals(self) -> bool:
        """Whether the model has a prior for the size of the population."""
        return self.model.family != "cjs" and self.model.likelihood == "full"

    def settings(self) -> dict[str, object]:
        """Return all that defines the distribution, as plain values."""
        years, calves = np.asarray(self.survey.years), self.survey.births
        return {
            "model": self.model.model_dump(mode="json", exclude={"description"}),
            "survey": asdict(self.survey) | {"years": years.tolist(), "calves": calves.tolist()},
        }

    def draw(self, seed: int | np.random.SeedSequence) -> PriorDraw:
        """Return parameters and a catalog that depend on nothing but ``seed``.

        If the catalog is too empty to fit, both are drawn again. That is decided by the catalog
        alone, so the posterior given any catalog that is kept is unchanged.
        """
        rng = np.random.default_rng(seed)
        for _ in range(_MOST_TRIES):
            values = self._draw_values(rng)
            lives = self._draw_lives(values, rng)
            if not lives.catalogued.any():
                fault = "no animal was seen"
                continue
            draw = self._record(values, lives, rng)
            if not (fault := self._fault(draw)):
                return draw
        raise InputError(
            f"None of {_MOST_TRIES} catalogs drawn from {self.model.name} could be fitted; in the "
            f"last, {fault}. Give priors that make more sightings likely, or a simpler formula."
        )

    def _draw_values(self, rng: np.random.Generator) -> dict[str, float]:
        for _ in range(_MOST_REJECTIONS):
            if self._entry.allows(values := draw_values(self._parameters, self._pooled, rng)):
                return values
        raise InputError(
            f"Under the priors of {self.model.name}, more animals enter than the "
            f"{potential_animals(self.model)} that there can be. Raise augmentation, or give fewer "
            "calves or a lower prior for entry_initial."
        )

    def _draw_lives(self, values: Mapping[str, float], rng: np.random.Generator) -> Lives:
        lives = self._fates.draw(self._entry.draw(values, rng), values, rng)
        if self.model.likelihood == "full":
            return lives
        # Conditional on being seen: go on until each stratum has its quota, and pick it at random.
        strata, batches = range(len(self._kinds.sizes)), [lives]
        quota, seen = -(-self.survey.marked // len(strata)), np.zeros(len(strata))
        for _ in range(_MOST_REJECTIONS):
            stratum = self._kinds.stratum[batches[-1].kind[batches[-1].catalogued]]
            seen += np.bincount(stratum, minlength=len(strata))
            if seen.min() >= quota:
                lives = Lives(*map(np.concatenate, zip(*batches, strict=True)))
                stratum = np.where(lives.catalogued, self._kinds.stratum[lives.kind], NEVER)
                kept = [rng.permutation(np.flatnonzero(stratum == s))[:quota] for s in strata]
                return Lives._make(column[np.concatenate(kept)] for column in lives)
            batches.append(self._fates.draw(self._entry.draw(values, rng), values, rng))
        raise InputError(
            f"The priors of {self.model.name} allow next to no animal to be seen. "
            "Give detection_intercept a firmer one."
        )

    def _record(
        self, values: Mapping[str, float], lives: Lives, rng: np.random.Generator
    ) -> PriorDraw:
        alive, sizes = lives.alive, self._kinds.sizes
        counts = {
            "year": self.survey.years,
            "abundance": alive.sum(axis=0),
            "deaths": np.append((alive[:, :-1] & ~alive[:, 1:]).sum(axis=0), np.nan),
            "entries": np.bincount(alive.argmax(axis=1), minlength=alive.shape[1]),
        }
        known = Lives._make(column[lives.catalogued] for column in lives)
        caught = np.bincount(self._kinds.stratum[known.kind], minlength=len(sizes))
        return PriorDraw(
            catalog=self._catalog(known, rng),
            values=values,
            counts=pd.DataFrame(counts),
            caught=dict(zip(sizes, caught.tolist(), strict=False)),
        )

    def _catalog(self, lives: Lives, rng: np.random.Generator) -> Catalog:
        survey, years = self.survey, np.asarray(self.survey.years)
        n, n_occasions = lives.seen.shape
        traits = self._kinds.table.iloc[lives.kind].reset_index(drop=True)
        female = np.full(n, np.nan)
        if "sex" in traits:
            sex = traits.pop("sex")
            female = np.where(rng.random(n) < survey.unknown_sex, np.nan, sex == "female")
        aged = (lives.born != NEVER) & (self._uses_age or self._states_age_rule)
        first, last = (
            lives.seen.argmax(axis=1),
            n_occasions - 1 - lives.seen[:, ::-1].argmax(axis=1),
        )
        if self._uses_age and not self._states_age_rule and self.model.family != "cjs":
            # It would have been aged had it been new, and this model must be told so.
            first = np.where(aged, first, np.maximum(first - 1, 0))
        animals = {
            "id": np.arange(1, n + 1).astype(str),
            "female": female,
            "birth_year": np.where(aged, years[lives.born], np.nan),
            "first_calving_year": np.nan,
            "alive_from": years[first].astype(float),
            "removed": False,
        }
        return Catalog(
            years=years,
            times=years.astype(float),
            seen=lives.seen,
            surveyed=np.ones_like(lives.seen),
            animals=pd.DataFrame(animals).join(traits),
            earliest_entry=np.where(aged, lives.born, 0),
            first_alive=first,
            last_alive=last,
            dead_from=np.where(lives.found_dead, last + 1, n_occasions),
            found_dead=lives.found_dead,
            births=np.append(np.nan, survey.births) if self.model.births else None,
            yearly=pd.DataFrame(dict(survey.yearly), index=range(n_occasions)),
            source=f"a catalog drawn from {self.model.name}",
        )

    def _fault(self, draw: PriorDraw) -> str:
        """Return why the catalog cannot be fitted with the parameters that were drawn, if so."""
        model = self.model
        is_augmented = model.family == "jolly-seber" and not model.cohorts
        if is_augmented and len(draw.catalog.animals) == potential_animals(model):
            return "every potential animal was seen"
        try:
            fitted = {p.name for p in build(draw.catalog, draw.adapt(model)).parameters}
        except InputError:
            return ""  # A model that refuses its own catalog has a fault, which the fit will show.
        drawn = {p.name for p in self._parameters if not p.prior.is_fixed}
        unmatched = ", ".join(sorted(drawn ^ fitted))
        return unmatched and f"these were only drawn or only fitted: {unmatched}"


def _shifted(name: str, model: Model, caught: int) -> str:
    """Return the prior of a total, less the animals that were ``caught``."""
    prior = prior_for(name, model.priors)
    if prior.density == Density.LOG_UNIFORM:  # It is of the total already.
        return f"log_uniform({prior.lower}, {prior.upper})"
    lower, upper = max(prior.lower - caught, 0), min(prior.upper - caught, 1e9)
    if upper <= lower:  # The total was fixed, or every animal that there could be was caught.
        return f"fixed({lower})"
    if prior.density == Density.NORMAL:
        return f"normal({prior.first - caught}, {prior.second}, {lower}, {upper})"
    return f"uniform({lower}, {upper})"
