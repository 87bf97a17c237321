"""Catalogs from a model whose parameters have given values, or a fit's estimates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimate.assess.given_rates import RateTable
from estimate.data import Catalog
from estimate.errors import InputError
from estimate.families import build, family_of
from estimate.families.protocol import Drawn, Generator
from estimate.model.blocks import Parameter
from estimate.model.priors import parse_prior, stated_prior
from estimate.model.spec import Model, load_model
from estimate.model.survey import Survey

_MOST_TRIES = 30
_LARGEST_VALUE = 1e6
_MOST_NAMED = 40


@dataclass(frozen=True, kw_only=True, eq=False)
class PlugInDraw:
    """A catalog and its truth.

    Attributes
    ----------
    catalog, fault
        The catalog is None if what was drawn cannot be fitted, and ``fault`` then says why.
    counts
        As `Drawn.counts`. It has only ``year`` if the model counts no animals.
    rates, rate_traits
        As a fit's, with the truth as ``value``.
    """

    catalog: Catalog | None
    fault: str
    counts: pd.DataFrame
    rates: pd.DataFrame
    rate_traits: pd.DataFrame


class _Example(NamedTuple):
    """The form of a draw's counts, and the model's rates if a catalog showed them all."""

    counts: pd.DataFrame
    rates: RateTable | None


class PlugInPredictive:
    """The distribution of a model's catalogs at given values. See `PriorPredictive.at`.

    Attributes
    ----------
    values
        Every parameter's, but for the random effects that each draw makes anew from their SD.
    notes
        The ways in which the likelihood is not that of these catalogs.
    """

    def __init__(
        self,
        model: Model | str,
        values: Mapping[str, float],
        rates: Mapping[str, float],
        **survey: Any,
    ) -> None:
        self.model = model if isinstance(model, Model) else load_model(model)
        self.survey = Survey(**survey)
        self._generator = generator_without_priors(self.model, self.survey)
        self._parameters = {given_as(p): p for p in self._generator.parameters}
        self.notes = [f"Under this model {x}" for x in family_of(self.model).incoherences()]

        given = self._fixed_by_priors() | self._checked(values)
        from_rates = tuple(name.partition(".")[0] for name in rates)
        self._refuse_missing([x for x in self._missing(given) if not x.startswith(from_rates)])
        starts = {name: self._parameters[name].start for name in self._missing(given)}
        self._example = self._find_example(starts | given)
        if rates:
            if self._example.rates is None:
                raise InputError(
                    f"No trial catalog of {self.model.name} showed all of its rates, so they "
                    "cannot be given as probabilities. Give values, or more animals."
                )
            given |= self._example.rates.solve(rates, given)
        self._refuse_missing(self._missing(given))
        self.values = {name: given[name] for name in self._parameters if name in given}

    @property
    def main_parameters(self) -> list[str]:
        """The names of those that a fit estimates, and that describe the whole study."""
        fixed = self._fixed_by_priors()
        return [name for name, p in self._parameters.items() if p.is_main and name not in fixed]

    @property
    def counts_animals(self) -> bool:
        """Whether the model says how large the population is."""
        return self._generator.counts_animals

    def draw(self, seed: int | np.random.SeedSequence) -> PlugInDraw:
        """Return a catalog that depends on nothing but ``seed``. None is ever drawn again."""
        values, drawn = self._draw(self.values, np.random.default_rng(seed))
        if isinstance(drawn, str):
            catalog, fault = None, drawn
            counts = (self._example.counts * np.nan).assign(year=self._example.counts["year"])
        else:
            catalog, fault, counts = drawn.catalog, "", drawn.counts
        if (table := self._example.rates) is None:
            rates = pd.DataFrame(columns=["rate", "year", "group", "state", "to", "value"])
            traits = pd.DataFrame()
        else:
            rates = table.reported.labels.assign(
                value=table.reported.unlinked(table.linked(values))
            )
            traits = table.reported.traits
        counts = counts if self.counts_animals else counts[["year"]]
        return PlugInDraw(
            catalog=catalog, fault=fault, counts=counts, rates=rates, rate_traits=traits
        )

    def _draw(
        self, given: Mapping[str, float], rng: np.random.Generator
    ) -> tuple[dict[str, float], Drawn | str]:
        values = {
            p.name: given[name] if name in given else rng.normal(0, given[str(p.sd)])
            for name, p in self._parameters.items()
        }
        if not self._generator.allows(values):
            return values, (
                "more animals enter than augmentation allows for, or growth is below survival"
            )
        return values, self._generator.draw(values, rng)

    def _find_example(self, values: Mapping[str, float]) -> _Example:
        """Draw until a catalog has every level of every factor, so that its rates are ours."""
        rng, model = np.random.default_rng(0), _without_priors(self.model)
        example, fault = None, ""
        for _ in range(_MOST_TRIES):
            if isinstance(drawn := self._draw(values, rng)[1], str):
                fault = drawn
                continue
            example = _Example(drawn.counts, None)
            try:
                problem = build(drawn.catalog, model)
            except InputError:  # A model that refuses its own catalog will say so when fitted.
                continue
            fitted = {given_as(p) for p in problem.parameters}
            by_chance = {given_as(p) for p in problem.parameters if given_as(p) != p.name}
            if fitted - by_chance <= self._parameters.keys() <= fitted:
                return example._replace(rates=RateTable(problem.rates, problem.parameters))
        if example is None:
            raise InputError(
                f"None of {_MOST_TRIES} catalogs drawn from {self.model.name} at these values "
                f"could be fitted; in the last, {fault}. Change the values or the survey."
            )
        return example

    def _fixed_by_priors(self) -> dict[str, float]:
        stated = {
            name: parse_prior(text)
            for name, p in self._parameters.items()
            if p.sd is None and (text := stated_prior(p.name, self.model.priors))
        }
        return {name: prior.lower for name, prior in stated.items() if prior.is_fixed}

    def _checked(self, values: Mapping[str, float]) -> dict[str, float]:
        for name, value in values.items():
            if name not in self._parameters:
                raise InputError(f"{name} is not a parameter of {self.model.name}. {self._listed}")
            lower, upper = np.clip(self._parameters[name].support, -_LARGEST_VALUE, _LARGEST_VALUE)
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if not (is_number and math.isfinite(value) and lower <= value <= upper):
                raise InputError(
                    f"{name} needs a number from {lower:,.0f} to {upper:,.0f}, not {value!r}."
                )
        return {name: float(value) for name, value in values.items()}

    def _missing(self, given: Mapping[str, float]) -> list[str]:
        return [name for name, p in self._parameters.items() if p.sd is None and name not in given]

    def _refuse_missing(self, missing: list[str]) -> None:
        if missing:
            raise InputError(
                f"{self.model.name} needs a value for {_some(missing)}. Give each among the "
                f"values, or its rate as a probability among the rates. {self._listed}"
            )

    @property
    def _listed(self) -> str:
        return f"Its parameters are: {_some(self._missing({}))}."


def given_as(parameter: Parameter) -> str:
    """Return the name under which a parameter is given.

    The number never seen is known only once the catalog is, so the total takes its place.
    """
    is_size = parameter.name.startswith("never_seen")
    return parameter.name.replace("never_seen", "superpopulation", 1) if is_size else parameter.name


def generator_without_priors(model: Model, survey: Survey) -> Generator:
    """Return the model's generator, for values that do not come from its priors."""
    return family_of(_without_priors(model)).generator(survey)


def _without_priors(model: Model) -> Model:
    """Return the model with a prior that fixes nothing, and that every parameter can have."""
    return model.with_values(priors={"*": "uniform(0, 1)"})


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
