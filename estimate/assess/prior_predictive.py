"""Parameters from the priors, then a catalog from the model, with the truth kept beside it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimate.assess.as_fitted import AsFitted, as_fitted
from estimate.assess.plug_in import PlugInPredictive
from estimate.data import Catalog
from estimate.errors import InputError
from estimate.families import build, family_of
from estimate.model.prior_draws import draw_values
from estimate.model.spec import Model, load_model
from estimate.model.survey import Survey
from estimate.results.fit import Fit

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
        return family_of(model).adapt(self.caught, len(self.catalog.animals))


class PriorPredictive:
    """The joint distribution of a model's parameters and catalogs.

    Parameters
    ----------
    model
        A `Model`, a preset's name or the path of a TOML file.
    **survey
        What the model takes as given: ``years``, ``intervals``, ``calves``, ``marked``,
        ``first_states``, ``unknown_sex``, ``covariates`` and ``yearly``.
        docs/reference/calibration.md has their meanings and defaults.

    Raises
    ------
    InputError
        If the model is no distribution of catalogs, or its populations would be absurdly large.
    """

    def __init__(self, model: Model | str, **survey: Any) -> None:
        self.model = model = model if isinstance(model, Model) else load_model(model)
        self.survey = Survey(**survey)
        family = family_of(model)
        for fault in family.incoherences():
            raise InputError(f"{model.name} cannot be calibrated: {fault}")
        self._generator = family.generator(self.survey)
        self._parameters = self._generator.parameters

    @staticmethod
    def at(
        model: Model | str,
        *,
        values: Mapping[str, float],
        rates: Mapping[str, float],
        survey: Mapping[str, Any],
    ) -> PlugInPredictive:
        """Return the distribution of a model's catalogs if its parameters are known.

        Parameters
        ----------
        values
            Parameters by name. One that its prior fixes needs none, and nor does a random effect.
        rates
            Probabilities in place of coefficients, by ``rate``, ``rate.state`` or
            ``rate.state.to``.
        survey
            What the model takes as given, as above.
        """
        return PlugInPredictive(model, values, rates, **survey)

    @staticmethod
    def as_fitted(fitted: Fit) -> AsFitted:
        """Return the ``model``, ``values`` and ``survey`` with which `at` imitates a fit's data."""
        return as_fitted(fitted)

    @property
    def main_parameters(self) -> list[str]:
        """The names of those that are estimated and describe the whole study."""
        return [p.name for p in self._parameters if p.is_main and not p.prior.is_fixed]

    @property
    def counts_animals(self) -> bool:
        """Whether the model has a prior for the size of the population."""
        return self._generator.counts_animals

    @property
    def counts(self) -> tuple[str, ...]:
        """Which of abundance, deaths and entries it has a prior for."""
        return family_of(self.model).counts if self.counts_animals else ()

    def settings(self) -> dict[str, object]:
        """Return all that defines the distribution, as plain values."""
        years, calves = np.asarray(self.survey.years), self.survey.births
        survey = asdict(self.survey) | {"years": years.tolist(), "calves": calves.tolist()}
        unused = [name for name in ("intervals", "first_states", "secondary") if not survey[name]]
        return {
            "model": self.model.model_dump(mode="json", exclude={"description"}),
            "survey": {name: value for name, value in survey.items() if name not in unused},
        }

    def draw(self, seed: int | np.random.SeedSequence) -> PriorDraw:
        """Return parameters and a catalog that depend on nothing but ``seed``.

        If the catalog is too empty to fit, both are drawn again. That is decided by the catalog
        alone, so the posterior given any catalog that is kept is unchanged.
        """
        rng = np.random.default_rng(seed)
        for _ in range(_MOST_TRIES):
            values = self._draw_values(rng)
            drawn = self._generator.draw(values, rng)
            if isinstance(drawn, str):
                fault = drawn
                continue
            draw = PriorDraw(values=values, **drawn._asdict())
            if not (fault := self._fault(draw)):
                return draw
        raise InputError(
            f"None of {_MOST_TRIES} catalogs drawn from {self.model.name} could be fitted; in the "
            f"last, {fault}. Give priors that make more sightings likely, or a simpler formula."
        )

    def _draw_values(self, rng: np.random.Generator) -> dict[str, float]:
        for _ in range(_MOST_REJECTIONS):
            values = draw_values(self._parameters, self._generator.pooled, rng)
            if self._generator.allows(values):
                return values
        raise InputError(
            f"Under the priors of {self.model.name}, more animals enter than there can be. Raise "
            "augmentation, or give fewer calves or a lower prior for entry_initial."
        )

    def _fault(self, draw: PriorDraw) -> str:
        """Return why the catalog cannot be fitted with the parameters that were drawn, if so."""
        try:
            fitted = {p.name for p in build(draw.catalog, draw.adapt(self.model)).parameters}
        except InputError:
            return ""  # A model that refuses its own catalog has a fault, which the fit will show.
        drawn = {p.name for p in self._parameters if not p.prior.is_fixed}
        by_chance = {name for name in fitted - drawn if name.startswith("never_seen")}
        unmatched = ", ".join(sorted(drawn ^ fitted - by_chance))
        return unmatched and f"these were only drawn or only fitted: {unmatched}"
