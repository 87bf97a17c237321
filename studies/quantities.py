"""What a study asks about: a row of an estimator's table, and its true value.

The truth is worked out afresh for each replicate, because realised numbers differ between them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, InitVar, dataclass, field
from typing import Any

import pandas as pd

from simulate import Scenario
from studies.errors import StudyError
from studies.factors import setting
from studies.hypothesis import Hypothesis
from studies.model_world import ModelWorld
from studies.naming import in_state
from studies.settings import Settings, describe_callable
from studies.world import World


@dataclass(frozen=True)
class Quantity(ABC):
    """A number to be estimated, which estimators report under the name ``variable``.

    With a ``test``, the study measures power and type I error as well.
    """

    variable: str
    test: Hypothesis | None = field(default=None, kw_only=True)

    @abstractmethod
    def year(self, scenario: Scenario | World) -> int | None:
        """Return the year of the estimate, or None if it belongs to no one year."""

    @abstractmethod
    def true_value(self, scenario: Scenario | World, truth: pd.DataFrame) -> float:
        """Return the value in one simulation, whose table of yearly truths is ``truth``."""

    @abstractmethod
    def settings(self) -> Settings:
        """Return all that defines the quantity, by which a resumed study notices a change."""


@dataclass(frozen=True)
class Yearly(Quantity):
    """A column of the truth, ``lag`` years before the scenario's last year.

    Deaths and survival belong to the year in which their interval starts, so the last that the
    records can tell of are ``Yearly("deaths", lag=1)`` and ``Yearly("survival_female", lag=1)``.

    With states, a count or a rate may be that of one ``state``, or from there ``to`` another.
    They become part of the ``variable``: ``Yearly("transition", lag=1, state="A", to="B")`` is
    reported as ``transition_A_to_B``.

    An estimate is scored ``against`` the column of its own name, unless another is given. The
    robust design counts the animals present: ``Yearly("abundance", against="abundance_present")``.
    """

    lag: int = 0
    _: KW_ONLY
    against: str | None = None
    state: InitVar[str | None] = None
    to: InitVar[str | None] = None

    def __post_init__(self, state: str | None, to: str | None) -> None:
        if to is not None and state is None:
            raise StudyError(f"to needs the state from which {self.variable} leads; add state")
        object.__setattr__(self, "variable", in_state(self.variable, state, to))

    def year(self, scenario: Scenario | World) -> int:
        return scenario.last_year - self.lag

    def true_value(self, scenario: Scenario | World, truth: pd.DataFrame) -> float:
        if (column := self.against or self.variable) not in truth:
            known = ", ".join(_worth_listing(scenario, truth.columns.drop("year")))
            raise StudyError(f"the truth has no {column!r}; choose from {known}")
        longest = scenario.last_year - scenario.first_year
        if not isinstance(self.lag, int) or not 0 <= self.lag <= longest:
            raise StudyError(f"lag should be a whole number from 0 to {longest}, got {self.lag!r}")
        if isinstance(scenario, ModelWorld):
            return self._on_occasion(truth.set_index("year")[column], self.year(scenario))
        return float(truth[column].iloc[-1 - self.lag])

    def _on_occasion(self, values: "pd.Series[float]", year: int) -> float:
        """Return a model's truth. Its years may have gaps, and no interval follows the last."""
        known = values.dropna().index if values.notna().any() else values.index
        if year not in known:
            lags = ", ".join(str(values.index[-1] - each) for each in known[::-1][:5])
            raise StudyError(f"{self.variable} has no truth in {year}; give a lag such as {lags}")
        return float(values[year])

    def settings(self) -> Settings:
        against = {"against": self.against} if self.against else {}
        return {"variable": self.variable, "lag": self.lag, **against}


@dataclass(frozen=True)
class Decline(Quantity):
    """The share ``of`` a count that is lost over so many ``years``, or ``since`` a given year.

    The span ends ``lag`` years before the scenario's last. Growth is a negative decline.
    Estimators report it in that year, as ``abundance_decline_over_5`` or
    ``abundance_decline_since_2010``. By default it is tested for being above zero. With a
    ``state``, it is the decline of the animals in that state.
    """

    variable: str = field(init=False)
    of: str = "abundance"
    _: KW_ONLY
    years: int | None = None
    since: int | None = None
    lag: int = 0
    test: Hypothesis | None = Hypothesis("greater")  # noqa: RUF009 (it is frozen)
    state: InitVar[str | None] = None

    def __post_init__(self, state: str | None) -> None:
        object.__setattr__(self, "of", in_state(self.of, state))
        given = [span for span in (self.years, self.since) if span is not None]
        if len(given) != 1 or not isinstance(given[0], int) or given[0] < 1:
            raise StudyError("a decline needs either years or since, as a whole number from 1 up")
        span = f"over_{self.years}" if self.since is None else f"since_{self.since}"
        object.__setattr__(self, "variable", f"{self.of}_decline_{span}")

    def start(self, end: int) -> int:
        """Return the first year of the span that ends in ``end``."""
        return self.since or end - (self.years or 0)

    def year(self, scenario: Scenario | World) -> int:
        return scenario.last_year - self.lag

    def true_value(self, scenario: Scenario | World, truth: pd.DataFrame) -> float:
        after = Yearly(self.of, self.lag).true_value(scenario, truth)
        first, end = scenario.first_year, self.year(scenario)
        if not first <= (start := self.start(end)) < end:
            raise StudyError(f"the decline should start from {first} to {end - 1}, not in {start}")
        before = Yearly(self.of, scenario.last_year - start).true_value(scenario, truth)
        return 1 - after / before if before else float("nan")

    def settings(self) -> Settings:
        return {"variable": self.variable, "lag": self.lag}


@dataclass(frozen=True)
class Parameter(Quantity):
    """A model's parameter, whose ``truth`` is a number or a dotted key of the scenario.

    The two must be on one scale, as ``survival_regime`` and ``survival.steps.2010`` are. In a
    `ModelWorld`, the truth may be the name of one of its own parameters.
    """

    truth: str | float

    def year(self, scenario: Scenario | World) -> None:
        return None

    def true_value(self, scenario: Scenario | World, truth: pd.DataFrame) -> float:
        if not isinstance(self.truth, str):
            return float(self.truth)
        value = None
        if isinstance(scenario, Scenario | ModelWorld):
            value = setting(scenario, self.truth)
        if value is None and isinstance(scenario, ModelWorld):
            raise StudyError(
                f"{self.truth} is not a parameter of {scenario.model.name}; choose from "
                f"{', '.join(scenario.values)}"
            )
        if not isinstance(value, int | float):
            raise StudyError(f"{self.truth} is not a number in the scenario; set it, if only to 0")
        return float(value)

    def settings(self) -> Settings:
        return {"variable": self.variable, "truth": self.truth}


@dataclass(frozen=True)
class Overall(Quantity):
    """A number that belongs to no one year, such as a parameter or a trend.

    ``truth`` computes it from the scenario and the table of yearly truths.
    """

    truth: Callable[[Any, pd.DataFrame], float]

    def year(self, scenario: Scenario | World) -> None:
        return None

    def true_value(self, scenario: Scenario | World, truth: pd.DataFrame) -> float:
        return float(self.truth(scenario, truth))

    def settings(self) -> Settings:
        return {"variable": self.variable, "truth": describe_callable(self.truth)}


def _worth_listing(scenario: Scenario | World, variables: Iterable[str]) -> list[str]:
    """Return a truth's variables, less those of a model that only repeat another for one sex."""
    names = dict.fromkeys(variables)
    if not isinstance(scenario, ModelWorld):
        return [*names]
    sexless = {name: name.replace("_female", "").replace("_male", "") for name in names}
    return [name for name in names if sexless[name] == name or sexless[name] not in names]
