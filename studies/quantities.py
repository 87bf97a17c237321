"""What a study asks about: a row of an estimator's table, and its true value.

The truth is worked out afresh for each replicate, because realised numbers differ between them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from simulate import Scenario
from studies.errors import StudyError
from studies.settings import Settings, describe_callable
from studies.world import World


@dataclass(frozen=True)
class Quantity(ABC):
    """A number to be estimated, which estimators report under the name ``variable``."""

    variable: str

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

    Deaths belong to the year in which their interval starts, so the last that the records can
    tell of are ``Yearly("deaths", lag=1)``.
    """

    lag: int = 0

    def year(self, scenario: Scenario | World) -> int:
        return scenario.last_year - self.lag

    def true_value(self, scenario: Scenario | World, truth: pd.DataFrame) -> float:
        if self.variable not in truth:
            known = ", ".join(truth.columns.drop("year"))
            raise StudyError(f"the truth has no {self.variable!r}; choose from {known}")
        longest = scenario.last_year - scenario.first_year
        if not isinstance(self.lag, int) or not 0 <= self.lag <= longest:
            raise StudyError(f"lag should be a whole number from 0 to {longest}, got {self.lag!r}")
        return float(truth[self.variable].iloc[-1 - self.lag])

    def settings(self) -> Settings:
        return {"variable": self.variable, "lag": self.lag}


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
