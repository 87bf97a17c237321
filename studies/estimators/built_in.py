"""The estimators that a model, a name or a function stands for."""

import inspect
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from estimate import Catalog, InputError, Model, compile_kernel, fit, load_model
from simulate import Records
from studies.errors import StudyError
from studies.estimators.base import Estimates, Estimator
from studies.estimators.simple import SIMPLE
from studies.estimators.tabulation import complete, tabulate, with_marked
from studies.limits import MOST_DRAWS, within_limit
from studies.model_world import DrawnRecords
from studies.quantities import Quantity
from studies.settings import Settings, describe_callable


@dataclass(frozen=True, init=False)
class ModelEstimator(Estimator):
    """A capture-recapture model, with the posterior's ``point`` or the maximum as its estimate.

    It reports counts, growth and adults' rates by year, declines, and each parameter under its own
    name. An estimate that maximum likelihood finds confounded is left out. A model without states
    counts every code as seen, and any but a robust design pools the surveys of an occasion.

    The animals that the model counts are ``abundance_marked``. They are ``abundance`` too, unless
    it has a ``share_marked`` and some animals were seen without a mark: that is then the total.

    Attributes
    ----------
    model
        Given as a `Model`, a preset's name or the path of a TOML file.
    sightings_only
        Whether to withhold all but each animal's sex and sightings, as many real data sets do.
    asked
        The study's quantities, which its `Design` fills in. No others are worked out.
    """

    model: Model
    _: KW_ONLY
    method: Literal["quick", "mcmc", "mle"] = "quick"
    point: Literal["mean", "median"] = "mean"
    draws: int | None = None
    sightings_only: bool = False
    asked: tuple[Quantity, ...] | None = field(default=None, repr=False, compare=False)

    def __init__(
        self,
        model: Model | str,
        *,
        method: Literal["quick", "mcmc", "mle"] = "quick",
        point: Literal["mean", "median"] = "mean",
        draws: int | None = None,
        sightings_only: bool = False,
        asked: tuple[Quantity, ...] | None = None,
    ) -> None:
        if not isinstance(model, Model | str):
            raise StudyError(f"model should be a Model, or the name or path of one, got {model!r}")
        vars(self).update(
            model=load_model(model) if isinstance(model, str) else model,
            method=method,
            point=point,
            draws=draws,
            sightings_only=sightings_only,
            asked=asked,
        )
        self.__post_init__()

    def __post_init__(self) -> None:
        for name, choices in (("method", ("quick", "mcmc", "mle")), ("point", ("mean", "median"))):
            if (given := getattr(self, name)) not in choices:
                raise StudyError(f"{name} should be one of {', '.join(choices)}, got {given!r}")
        if self.draws is not None and (self.method == "mle" or self.draws < 100):
            raise StudyError("draws should be 100 or more, and is left out with the method mle")
        within_limit("draws", self.draws or 0, MOST_DRAWS)

    def for_quantities(self, quantities: Iterable[Quantity]) -> "ModelEstimator":
        return replace(self, asked=tuple(quantities))

    def estimate(self, records: Records, seed: np.random.SeedSequence) -> Estimates:
        catalog = as_read_by(self.model, _catalog(records, self.sightings_only))
        model = self.model
        if model.share_marked and not catalog.details.has_unmarked:
            model = model.with_values(share_marked=None)
        fitted = fit(catalog, model, method=self.method, seed=seed, draws=self.draws)
        estimates = tabulate(fitted, self.asked, self.point)
        return replace(estimates, fell_back=fitted.method != self.method)

    def settings(self) -> Settings:
        # Defaults are left out, so that an option added in a later release changes no settings.
        return {
            "model": self.model.model_dump(
                mode="json", exclude={"description"}, exclude_defaults=True
            ),
            "method": self.method,
            "point": self.point,
            "draws": self.draws,
            **({"sightings_only": True} if self.sightings_only else {}),
        }

    def prepare(self, say: Callable[[str], None]) -> None:
        load_likelihood(say, self.model, self.method)


@dataclass(frozen=True)
class SimpleEstimator(Estimator):
    """An estimator that needs no fitting: "minimum-alive", or Jolly and Seber's "closed-form".

    "lincoln-petersen" and "chapman" take each year with the next.
    The other attributes are those of `ModelEstimator`.
    """

    name: str
    _: KW_ONLY
    sightings_only: bool = False
    asked: tuple[Quantity, ...] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.name not in SIMPLE:
            raise StudyError(f"name should be one of {', '.join(SIMPLE)}, got {self.name!r}")

    def for_quantities(self, quantities: Iterable[Quantity]) -> "SimpleEstimator":
        return replace(self, asked=tuple(quantities))

    def estimate(self, records: Records, seed: np.random.SeedSequence) -> Estimates:
        table = SIMPLE[self.name](_without_codes(_catalog(records, self.sightings_only)))
        return Estimates(complete(with_marked(table), self.asked))

    def settings(self) -> Settings:
        return {"name": self.name, "sightings_only": self.sightings_only}


@dataclass(frozen=True)
class FunctionEstimator(Estimator):
    """A user's function of the records. If it has a parameter ``seed``, it is given one."""

    function: Callable[..., Estimates | pd.DataFrame]

    def estimate(self, records: Records, seed: np.random.SeedSequence) -> Estimates:
        if "seed" in inspect.signature(self.function).parameters:
            returned = self.function(records, seed=seed)
        else:
            returned = self.function(records)
        return returned if isinstance(returned, Estimates) else Estimates(returned)

    def settings(self) -> Settings:
        return describe_callable(self.function)


EstimatorLike: TypeAlias = Estimator | Model | str | Callable[..., Estimates | pd.DataFrame]


def as_estimator(given: EstimatorLike) -> Estimator:
    """Return the estimator that a model, a name, a model's path or a function stands for."""
    if isinstance(given, Estimator):
        return given
    if isinstance(given, str):
        return SimpleEstimator(given) if given in SIMPLE else ModelEstimator(given)
    if isinstance(given, Model):
        return ModelEstimator(given)
    if callable(given):
        return FunctionEstimator(given)
    raise StudyError(f"an estimator should be a model, its name or a function, got {given!r}")


def load_likelihood(say: Callable[[str], None], model: Model, method: str) -> None:
    """Prepare an estimator that fits ``model``, by compiling its solver or loading that."""
    if model.has_states:
        say("Loading the solver for states (its first use compiles it, in about 10 s)")
        _fit_a_small_state_model("mle" if method == "mle" else "quick")
    else:
        say("Loading the likelihood (its first use compiles it, in about 15 s)")
        compile_kernel()
        if "emigration" in model.reported_rates:
            _fit_a_small_model_with_absences(model.family)


@cache
def _fit_a_small_state_model(method: Literal["quick", "mle"]) -> None:
    """Every model with states runs the same compiled code, of which each method uses a part."""
    histories = pd.DataFrame({"ch": ["AAB", "A0A", "BB0", "0BA", "0AA", "B0B"] * 10})
    model = Model(family="states", entry="1", priors={"*_intercept": "normal(0, 0.5)"})
    fit(Catalog.from_tables(histories), model, method=method, seed=0)


@cache
def _fit_a_small_model_with_absences(family: str) -> None:
    """Temporary emigration has a solver of its own, unless the family needs several surveys."""
    histories = pd.DataFrame({"ch": ["1101", "1011", "0110", "1001", "0011", "1100"] * 10})
    with suppress(InputError):
        model = Model(family=family, formulas={"emigration": "1"})
        fit(Catalog.from_tables(histories), model, method="quick", seed=0, draws=100)


def as_read_by(model: Model, catalog: Catalog) -> Catalog:
    """Return a simulated catalog with its codes if the model has states, and else without."""
    return catalog if model.has_states else _without_codes(catalog)


def _without_codes(catalog: Catalog) -> Catalog:
    return replace(catalog, details=replace(catalog.details, events=None))


def _catalog(records: Records | DrawnRecords, sightings_only: bool) -> Catalog:
    if isinstance(records, DrawnRecords):
        return _only_sightings(records.catalog) if sightings_only else records.catalog
    histories = records.histories
    if sightings_only:
        histories = histories.filter(regex=r"^(id|sex|\d+(_s\d+)?)$")
    return _read(histories, records.births, records.occasions)


class _CatalogReader:
    """Reads a replicate's tables once, though each of its estimators is handed its own copy."""

    def __init__(self) -> None:
        self._last: tuple[list[pd.DataFrame | None], Catalog] | None = None

    def __call__(
        self, histories: pd.DataFrame, births: pd.DataFrame, occasions: pd.DataFrame | None
    ) -> Catalog:
        tables = histories, births, occasions
        if (last := self._last) and all(map(_is_same, tables, last[0])):
            return last[1]
        catalog = Catalog.from_tables(histories, births, occasions=occasions)
        self._last = [None if table is None else table.copy() for table in tables], catalog
        return catalog


_read = _CatalogReader()


def _is_same(table: pd.DataFrame | None, other: pd.DataFrame | None) -> bool:
    return table is other if table is None or other is None else table.equals(other)


def _only_sightings(catalog: Catalog) -> Catalog:
    """Return a drawn catalog without the ages, deaths and covariates of its animals."""
    n_animals, n_occasions = catalog.seen.shape
    animals = catalog.animals.drop(columns=catalog.covariates)
    return replace(
        catalog,
        animals=animals.assign(
            birth_year=np.nan, alive_from=catalog.years[catalog.first_seen] * 1.0
        ),
        earliest_entry=np.zeros(n_animals, dtype=np.int64),
        first_alive=catalog.first_seen,
        dead_from=np.full(n_animals, n_occasions),
        found_dead=np.zeros(n_animals, dtype=bool),
    )
