"""What a family of models must provide. Inference, results and checks ask for nothing else.

    Family      a model: its rates, its refusals, and how to draw data from it
    Problem     that model on one catalog: its linear predictors, and what is reported
    Likelihood  that problem's numbers, given the predictors

A family never sees a coefficient or a prior: it is handed the value of each linear predictor.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.arrays import Bools, Floats, Ints
from estimate.checks.m_array import releases
from estimate.data import Catalog
from estimate.inference.density import LogLikelihood
from estimate.model.blocks import Parameter
from estimate.model.pooling import PooledSeries
from estimate.model.predictors import Predictors
from estimate.model.reported import ALL, ReportedRates
from estimate.model.spec import Model
from estimate.model.survey import Survey

DEAD, NOT_ENTERED = "dead", "not entered"
"""What an animal is when it is in none of a model's live states."""

Count = Literal["abundance", "deaths", "entries"]
COUNTS: tuple[Count, ...] = ("abundance", "deaths", "entries")
YEARS_OF = {"abundance": slice(None), "deaths": slice(-1), "entries": slice(1, None)}
"""The occasions on which each count is reported."""


class Rate(NamedTuple):
    """A rate that takes a formula."""

    link: Literal["logit", "multinomial logit", "log"] = "logit"
    default: str = "1"


class Totals(NamedTuple):
    """Expected numbers of animals, as functions of the predictors at one point.

    Attributes
    ----------
    floor
        What each number must be at least, given the animals seen.
    variance
        Each one's variance that does not come from the parameters.
    is_lognormal
        Whether its interval is MARK's for a closed population (Burnham and others 1987).
    shared_errors
        If the errors behind ``variance`` are common to several numbers: the effect of each of them
        on each number, (n_errors, n_numbers). Without it they are taken to be independent.
    """

    labels: pd.DataFrame
    expected: Callable[[Floats], Floats]
    floor: Floats | float = 0.0
    variance: Callable[[Floats], Floats] | None = None
    is_lognormal: bool = False
    shared_errors: Callable[[Floats], Floats] | None = None


class Conventions(NamedTuple):
    """MARK's, for a maximum likelihood.

    Attributes
    ----------
    constant
        Added to -2lnL.
    saturated
        The -2lnL of the saturated model, or NaN.
    """

    sample_size: int
    constant: float
    saturated: float


class Findings(NamedTuple):
    """What a fit has estimated, by any method.

    Attributes
    ----------
    values : (..., n_parameters)
        The parameters' draws, or their estimates as a single draw.
    realised
        The draws of `Likelihood.realise`, or None at a maximum.
    rates, abundance
        These make the fit's tables, which takes time.
    """

    values: Floats
    realised: NDArray[np.int32] | None
    rates: Callable[[], pd.DataFrame]
    abundance: Callable[[], pd.DataFrame]


class NewHistories(NamedTuple):
    """New histories of a catalog's own animals, (n_animals, n_occasions), from first capture on.

    A model of dead recoveries gives the interval that each animal is ``found_in``, or -1.
    """

    seen: Bools
    released: Bools
    events: NDArray[np.str_] | None = None
    found_in: Ints | None = None


class Estimable(LogLikelihood, Protocol):
    """A log likelihood with its gradient, and what else maximum likelihood needs."""

    def observables(self, predictor: Floats) -> Floats:
        """Return the log of each record's expected frequency: all that these data tell of."""

    def expected(self, count: Count) -> Totals | str:
        """Return the expected count, or else why there is none (nothing, if it counts none)."""

    def derived(self) -> Totals | None:
        """Return any expected numbers that belong to no one year, each named as a ``parameter``."""


class Likelihood(Estimable, Protocol):
    """One that also tells of each record and each life."""

    def pointwise(self, predictor: Floats) -> Floats:
        """Return the log probability of each record, given that its animal was seen."""

    def realise(self, predictors: Floats, rng: np.random.Generator) -> NDArray[np.int32]:
        """Draw the animals' lives at each point, given their records, and count them.

        The shape is (n_points, 3, n_groups, n_states, n_occasions), with the three `COUNTS`.
        Those alive on the first occasion are its entries.
        """

    def state_probabilities(self, predictor: Floats) -> Floats:
        """Return (n_records, n_occasions, n_states + 2): the states, then dead and not entered."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem(ABC):
    """One model of one catalog.

    Attributes
    ----------
    catalog
        As the model reads it.
    record_of_animal
        Animals that the model cannot tell apart share a *record*.
    groups
        Those in which animals are counted, `ALL` first. There are none if it counts no animals.
    counts
        What it counts in those groups.
    states
        The live states, if it has more than one.
    n_starts, n_posterior_starts
        How many starts a search needs, as the likelihood or the posterior may have several peaks.
    warnings, prior_warnings
        What is known to be amiss before any fitting. The second bear on a posterior only.
    """

    catalog: Catalog
    model: Model
    predictors: Predictors
    record_of_animal: Ints
    groups: Sequence[str] = ()
    counts: Sequence[Count] = COUNTS
    states: Sequence[str] = ()
    n_starts: int = 1
    n_posterior_starts: int = 1
    unidentified_rules: Sequence[str] = ()
    warnings: Sequence[str] = ()
    prior_warnings: Sequence[str] = ()

    @property
    def parameters(self) -> list[Parameter]:
        """Those that are estimated."""
        return self.predictors.parameters

    @property
    @abstractmethod
    def rates(self) -> ReportedRates:
        """The rates as they are reported."""

    @property
    @abstractmethod
    def row_of_animal(self) -> Ints:
        """Each animal's row in `ReportedRates.label_at`."""

    def labels_of_animals(self, place: tuple[str, str, str]) -> Ints:
        """Return the index of a place's label wherever it applies to an animal, or -1."""
        return self.rates.label_at(place)[self.row_of_animal]

    def count_labels(self, count: Count) -> pd.DataFrame:
        """Return the ``year``, ``group`` and ``state`` of each number of `with_all_states`."""
        groups = np.array(self.groups if count in self.counts else (), dtype=object)
        states = np.array([ALL, *self.states], dtype=object)
        years = self.catalog.years[YEARS_OF[count]]
        group, state, year = np.indices((len(groups), len(states), len(years))).reshape(3, -1)
        return pd.DataFrame({"year": years[year], "group": groups[group], "state": states[state]})

    def with_all_states(self, counts: NDArray[Any]) -> NDArray[Any]:
        """Return counts (..., n_states, n_occasions) with their sum over states put first."""
        if not self.states:
            return counts
        return np.concatenate([counts.sum(axis=-2, keepdims=True, dtype=counts.dtype), counts], -2)

    @abstractmethod
    def likelihood(self, *, by_record: bool = True) -> Likelihood:
        """Return a likelihood with working memory of its own, for one thread at a time.

        Unless it is ``by_record``, it need give only the total and `Likelihood.realise`.
        """

    def likelihood_to_maximise(self) -> Estimable:
        """Return `likelihood`, or the same function in a form that is `Differentiable`."""
        return self.likelihood()

    @abstractmethod
    def conventions(self) -> Conventions:
        """Return what MARK would use to rank this model."""

    @abstractmethod
    def observations(self) -> Mapping[str, Any]:
        """Return what fits must share to be compared, each by the complaint if they do not."""

    @abstractmethod
    def replicator(self) -> "Replicator":
        """Return the way to draw new histories for the animals that were seen."""

    @abstractmethod
    def with_other_histories(self, values: Floats, rng: np.random.Generator) -> "Problem":
        """Return the problem with histories added that could have occurred, at these values."""

    def observed(self) -> NewHistories:
        """Return the real histories, in the form of those that `replicator` draws."""
        catalog = self.catalog
        released = releases(catalog.seen, catalog.animals["removed"].to_numpy())
        return NewHistories(catalog.seen, released, catalog.details.events)

    @property
    def has_second_encounters(self) -> bool:
        """Whether any animal was met again, in a way that the model learns from."""
        return bool(self.catalog.seen.sum(axis=1).max() > 1)

    def fixed_size(self) -> float:
        """Return any size that is given, and so shifts the maximum of the likelihood."""
        return 0.0

    @property
    def is_closed(self) -> bool:
        """Whether the same animals are there throughout, so that there is no growth to estimate."""
        return False

    def relative_abundance(self) -> Totals | None:
        """Return abundance up to a factor, if the model tells of growth but counts no animals.

        Its labels are ``year``, ``group`` and ``state``. Other models' growth needs nothing.
        """
        return None

    def derived_draws(self, values: Floats, counts: NDArray[np.int32]) -> dict[str, Floats]:
        """Return quantities that follow from the draws of the parameters and of the counts."""
        return {}

    def doubts(self, findings: Findings) -> list[str]:
        """Return any warnings that a fit's estimates call for."""
        return []


class Replicator(Protocol):
    """Draws what might have followed each animal's first capture."""

    @property
    def likelihood(self) -> LogLikelihood:
        """That of the histories up to their first captures, whose grid a caller may refine."""

    def draw(self, values: Floats, predictor: Floats, rng: np.random.Generator) -> NewHistories:
        """Return new histories, given the parameters' values and the predictors that follow."""


class Drawn(NamedTuple):
    """A catalog that a model made, with its truth.

    Attributes
    ----------
    counts
        By ``year``: the three `COUNTS`, and for each state such as ``abundance_injured``.
    caught
        The animals catalogued in each stratum that has a size, by the name of that.
    """

    catalog: Catalog
    counts: pd.DataFrame
    caught: Mapping[str, int]


class Generator(Protocol):
    """Draws whole catalogs from a model, under a given survey."""

    parameters: list[Parameter]
    pooled: list[PooledSeries]
    counts_animals: bool
    """Whether the model says how large the population is."""

    def allows(self, values: Mapping[str, float]) -> bool:
        """Return whether some population has these values."""

    def draw(self, values: Mapping[str, float], rng: np.random.Generator) -> Drawn | str:
        """Return a catalog, or the reason why what was drawn cannot be fitted."""


@dataclass(frozen=True)
class Family(ABC):
    """A model, as its family understands it.

    Attributes
    ----------
    settings
        The fields of a `Model` that this family takes and some other does not.
    counts
        What it counts, in any of its models that count animals.
    counted
        How a sentence says which animals an abundance is of.
    symbols
        Its rates' symbols in the field's notation, where they are not phi, p, pent and psi.
    """

    model: Model
    settings: ClassVar[tuple[str, ...]] = ()
    counts: ClassVar[tuple[Count, ...]] = COUNTS
    counted: ClassVar[str] = "were alive at {when}"
    symbols: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def rates(self) -> dict[str, Rate]:
        """Return the rates that take formulas, by name."""

    @abstractmethod
    def check(self) -> None:
        """Raise `ValueError` if the model's settings do not go together."""

    @abstractmethod
    def incoherences(self) -> Iterable[str]:
        """Return each reason why no population follows the model, with what to do instead."""

    @abstractmethod
    def build(self, catalog: Catalog) -> Problem:
        """Return the problem, or raise `InputError` if the data are impossible under the model."""

    @abstractmethod
    def generator(self, survey: Survey) -> Generator:
        """Return the way to draw catalogs."""

    @property
    def counts_animals(self) -> bool:
        """Whether a fit will have abundance."""
        return "entry" in self.rates()

    def reported_rates(self) -> list[str]:
        """Return the names of the rates that take formulas, and of any that follow from them."""
        return [*self.rates()]

    def rates_per_time(self) -> list[str]:
        """Return those that are given per unit of time."""
        return [rate for rate in self.model.per_time if rate in self.rates()]

    def adapt(self, caught: Mapping[str, int], n_caught: int) -> Model:
        """Return the model to fit to a drawn catalog, as `PriorDraw.adapt` describes."""
        return self.model

    def answers(self, warning: str) -> bool:
        """Return whether a warning about the data is meant only for other models."""
        return False

    def title(self) -> str:
        """Return the model in a line, as a comparison names it."""
        formulas = {rate: self.model.formula(rate) for rate in self.rates()}
        names = {
            rate: "births entry" if rate == "entry" and self.model.births else rate
            for rate in formulas
        }
        usual = ("survival", "detection", "entry")
        return " ".join(f"{names[x]}({f})" for x, f in formulas.items() if x in usual or f != "1")
