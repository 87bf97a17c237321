"""Estimators: records in, a table of estimates out. None but an `Oracle` sees the truth."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from estimate import Catalog, Fit, Model, compile_kernel, fit, load_model
from simulate import Records
from studies.errors import StudyError
from studies.settings import Settings, describe_callable
from studies.world import Simulated

# The simulator's name for each group of a fit's abundance table.
_ABUNDANCE_OF = {"all": "abundance", "female": "females", "male": "males", "mothers": "mothers"}


@dataclass(frozen=True, slots=True, eq=False)
class Estimates:
    """What an estimator made of one set of records.

    Attributes
    ----------
    table
        A row for each estimate: ``variable`` and ``estimate``, and where they apply ``year``,
        ``se``, ``p_value``, and the ``lower`` and ``upper`` ends of a 95% interval.
    warnings
        Reasons to doubt the estimates. They are counted, and the estimates still scored.
    fell_back
        Whether the method asked for gave way to another.
    """

    table: pd.DataFrame
    _: KW_ONLY
    warnings: tuple[str, ...] = ()
    fell_back: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.table, pd.DataFrame):
            raise StudyError(f"estimates should be a DataFrame, got {type(self.table).__name__}")
        for column in ("variable", "estimate"):
            if column not in self.table:
                raise StudyError(f"the table of estimates needs a column named {column}")


class Estimator(ABC):
    """A way from records to estimates. It is pickled to reach the workers."""

    @abstractmethod
    def estimate(self, records: Records, seed: np.random.SeedSequence) -> Estimates:
        """Return estimates that depend on nothing but the arguments, or raise to fail."""

    @abstractmethod
    def settings(self) -> Settings:
        """Return all that defines the estimator, by which a resumed study notices a change."""

    def prepare(self, say: Callable[[str], None]) -> None:  # noqa: B027 (optional by design)
        """Do once, before the workers start, what each would otherwise repeat."""


class Oracle(Estimator):
    """An estimator that is told the truth, to show how much of an error nothing could remove."""

    @abstractmethod
    def consult(self, simulation: Simulated, seed: np.random.SeedSequence) -> Estimates:
        """Return estimates from the whole ``simulation``, which must be left as it is."""

    def estimate(self, records: Records, seed: np.random.SeedSequence) -> Estimates:
        raise StudyError("an oracle needs the simulation, and not only its records")


@dataclass(frozen=True)
class ModelEstimator(Estimator):
    """A capture-recapture model, with the posterior's ``point`` as its estimate.

    It reports abundance, females, males, mothers, deaths and entries by year, and each parameter
    under its own name.
    """

    model: Model
    _: KW_ONLY
    method: Literal["quick", "mcmc"] = "quick"
    point: Literal["mean", "median"] = "mean"
    draws: int | None = None

    def estimate(self, records: Records, seed: np.random.SeedSequence) -> Estimates:
        catalog = Catalog.from_tables(records.histories, records.births)
        fitted = fit(catalog, self.model, method=self.method, seed=seed, draws=self.draws)
        return Estimates(
            _tabulate(fitted).rename(columns={self.point: "estimate", "sd": "se"}),
            warnings=fitted.warnings,
            fell_back=fitted.method != self.method,
        )

    def settings(self) -> Settings:
        return {
            "model": self.model.model_dump(mode="json", exclude={"description"}),
            "method": self.method,
            "point": self.point,
            "draws": self.draws,
        }

    def prepare(self, say: Callable[[str], None]) -> None:
        say("Loading the likelihood (its first use compiles it, which takes about 20 s)")
        compile_kernel()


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
    """Return the estimator that a model, a model's name or path, or a function stands for."""
    if isinstance(given, Estimator):
        return given
    if isinstance(given, str):
        return ModelEstimator(load_model(given))
    if isinstance(given, Model):
        return ModelEstimator(given)
    if callable(given):
        return FunctionEstimator(given)
    raise StudyError(f"an estimator should be a model, its name or a function, got {given!r}")


def _tabulate(fitted: Fit) -> pd.DataFrame:
    """Stack a fit's tables, each row named as the simulator names its truth."""
    abundance, deaths, entries = fitted.abundance, fitted.deaths, fitted.entries
    return pd.concat(
        [
            abundance.assign(variable=abundance["group"].map(lambda g: _ABUNDANCE_OF.get(g, g))),
            deaths[deaths["group"] == "all"].assign(variable="deaths"),
            entries[entries["group"] == "all"].assign(variable="entries"),
            fitted.parameters.rename(columns={"parameter": "variable"}),
        ],
        ignore_index=True,
    )
