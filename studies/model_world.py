"""A model as the world of a study: catalogs drawn at given values, or at a fit's estimates."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from estimate import Catalog, Fit, InputError, Model, PriorPredictive, load_fit
from studies.errors import StudyError
from studies.limits import MOST_OCCASIONS, check_survey, within_limit
from studies.naming import named_rates
from studies.settings import Settings
from studies.world import Simulated, World

_PARTS = ("values", "rates", "survey")
_ENDS = ("first_year", "last_year")
SURVEY: Mapping[str, tuple[type, ...]] = {
    **dict.fromkeys(_ENDS, (int,)),
    **dict.fromkeys(("years", "intervals"), (list,)),
    **dict.fromkeys(("marked", "calves", "secondary"), (int, list)),
    **dict.fromkeys(("first_states", "covariates", "yearly"), (dict,)),
    "unknown_sex": (float, int),
}
"""The parts of a survey, and the types that each can have."""


@dataclass(frozen=True, eq=False)
class DrawnRecords:
    """The records of a `ModelWorld`: a ``catalog``, and the tables that a scenario would give."""

    catalog: Catalog

    @property
    def histories(self) -> pd.DataFrame:
        return self.catalog.to_table()

    @property
    def births(self) -> pd.DataFrame | None:
        if (calves := self.catalog.births) is None:
            return None
        return pd.DataFrame({"year": self.catalog.years[1:], "calves": calves[1:].astype(int)})


@dataclass(frozen=True, eq=False)
class _Simulated:
    """A catalog that could not be fitted is not drawn again: its ``fault`` fails each fit."""

    truth: pd.DataFrame
    catalog: Catalog | None
    fault: str

    def records(self) -> DrawnRecords:
        if self.catalog is None:
            raise StudyError(f"there is no catalog to fit, as {self.fault}")
        return DrawnRecords(self.catalog.select(np.ones(len(self.catalog.animals), dtype=bool)))


class ModelWorld(World):
    """Catalogs that a model draws at given values, to be fitted by the same model or by others.

    Its truth has, by year, the model's rates and any counts, each also by state.

    Parameters
    ----------
    model
        A `Model`, a preset's name or the path of a TOML file.
    values
        Parameters by name, on the scale on which a fit reports them.
    rates
        Probabilities in place of coefficients, by rate, then any state and where that leads:
        ``{"detection": 0.8, "survival": {"healthy": 0.9, "injured": 0.7}}``.
    **survey
        What the model takes as given, as for `estimate.PriorPredictive`. ``first_year`` and
        ``last_year`` may stand for ``years``.

    Attributes
    ----------
    values
        Those of all the parameters, including the ones that follow from ``rates``.
    main_parameters
        The names of those that a fit estimates, and that describe the whole study.
    counts_animals
        Whether the model says how large the population is, so that the truth has counts.

    Raises
    ------
    StudyError
        If a parameter lacks a value, or a value a parameter. The message lists them all.

    Examples
    --------
    >>> world = ModelWorld("cjs", rates={"survival": 0.5, "detection": 0.9}, marked=300)
    >>> round(world.values["detection_intercept"], 3)
    2.197
    """

    def __init__(
        self,
        model: Model | str,
        values: Mapping[str, float] | None = None,
        *,
        rates: Mapping[str, Any] | None = None,
        **survey: Any,
    ) -> None:
        self._given: dict[str, dict[str, Any]] = {
            "values": dict(values or {}),
            "rates": dict(_dotted(rates or {})),
            "survey": _checked_survey(survey),
        }
        try:
            self._source = PriorPredictive.at(model, **self._given)
        except InputError as error:
            raise StudyError(str(error)) from None
        self.model, self.values = self._source.model, self._source.values
        self.main_parameters = self._source.main_parameters
        self.counts_animals = self._source.counts_animals
        years = self._source.survey.years
        self.first_year, self.last_year = int(years[0]), int(years[-1])
        opening = f"The catalogs are drawn from {self.model.name}."
        self.description = " ".join([opening, *self._source.notes])

    @classmethod
    def from_fit(
        cls, fitted: Fit | str | os.PathLike[str], changes: Mapping[str, object] | None = None
    ) -> Self:
        """Return the world in which a fit's estimates are true, surveyed as its data were.

        Parameters
        ----------
        fitted
            A `Fit`, or the folder in which one was saved.
        changes
            As for `with_values`.
        """
        try:
            fitted = fitted if isinstance(fitted, Fit) else load_fit(os.fspath(fitted))
            model, values, survey, notes = PriorPredictive.as_fitted(fitted)
        except InputError as error:
            raise StudyError(str(error)) from None
        given = _changed({"values": values, "rates": {}, "survey": survey}, changes or {})
        world = cls(model, given["values"], rates=given["rates"], **given["survey"])
        world.description = " ".join([world.description, *notes])
        return world

    def with_values(self, changes: Mapping[str, object]) -> Self:
        """Return a copy with some settings changed, as a factor changes them.

        Their dotted keys are such as ``values.survival_intercept``, ``rates.survival.injured`` and
        ``survey.marked``.
        """
        given = _changed(self._given, changes)
        world = type(self)(self.model, given["values"], rates=given["rates"], **given["survey"])
        world.description = self.description
        return world

    def setting(self, key: str) -> object:
        """Return the value of a dotted key, or of a parameter by its name, or else None."""
        part, _, name = key.partition(".")
        ends = {end: getattr(self, end) for end in _ENDS}
        known = self._given | {"values": self.values, "survey": self._given["survey"] | ends}
        return known[part].get(name) if part in known else self.values.get(key)

    def simulate(self, seed: np.random.SeedSequence) -> Simulated:
        draw = self._source.draw(seed)
        rates = named_rates(draw.rates, draw.rate_traits, self.model.adult_age, "value")
        by_year = rates.pivot(index="year", columns="variable", values="value")
        by_year = by_year.drop(columns=draw.counts.columns, errors="ignore")
        truth = draw.counts.join(by_year.reindex(draw.counts["year"]), on="year")
        return _Simulated(truth, draw.catalog, draw.fault)

    def settings(self) -> Settings:
        model = self.model.model_dump(mode="json", exclude={"description"}, exclude_defaults=True)
        return {"model": model, **self._given}


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _changed(
    given: Mapping[str, Mapping[str, Any]], changes: Mapping[str, object]
) -> dict[str, dict[str, Any]]:
    changed = {part: dict(given[part]) for part in _PARTS}
    for key, value in _dotted(changes):
        part, _, name = key.partition(".")
        if part not in changed or not name:
            raise StudyError(
                f"{key} is not a setting of a model's world; start it with values., rates. or "
                "survey., as in rates.detection"
            )
        table, _, entry = name.partition(".")
        if part == "survey" and entry:  # such as first_states.injured
            before = changed[part].get(table)
            name, value = table, (before if isinstance(before, dict) else {}) | {entry: value}
        changed[part][name] = value
    return changed


def _checked_survey(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a survey in plain values, with ``years`` in place of the first and last."""
    check_survey(given)
    survey = {name: _plain(value) for name, value in given.items()}
    for name, value in survey.items():
        if name not in SURVEY:
            raise StudyError(f"{name} is not a part of a survey; choose from {', '.join(SURVEY)}")
        entries = {"intervals": value, "first_states": value}.get(name, ())
        if type(value) not in SURVEY[name] or not _are_numbers(entries):
            raise StudyError(
                f"the survey's {name} cannot be {value!r}; see docs/how-to/own-model.md"
            )
    if not survey.keys().isdisjoint(_ENDS):
        years = survey.get("years") or [None]
        first, last = survey.pop("first_year", years[0]), survey.pop("last_year", years[-1])
        if type(first) is not int or type(last) is not int:
            raise StudyError(
                f"first_year and last_year should both be whole numbers, got {first!r} and {last!r}"
            )
        within_limit("the number of years", last - first + 1, MOST_OCCASIONS)
        survey["years"] = list(range(first, last + 1))
    return survey


def _are_numbers(entries: Any) -> bool:
    numbers = entries.values() if isinstance(entries, dict) else entries
    return all(type(each) in (int, float) for each in numbers)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    is_array = isinstance(value, range | tuple | np.ndarray | np.generic | pd.Series)
    return np.asarray(value).tolist() if is_array else value
