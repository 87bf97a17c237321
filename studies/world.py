"""Sources of data other than the population simulator, such as a model's own prior."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np
import pandas as pd

from studies.settings import Settings


class Simulated(Protocol):
    """One draw from a scenario or a world. A `simulate.Simulation` is such a thing."""

    @property
    def truth(self) -> pd.DataFrame:
        """The table from which the quantities take their true values."""

    def records(self) -> Any:
        """Return all that an estimator may know, afresh, since it may change what it is given."""


class World(ABC):
    """What a design may hold in place of a `simulate.Scenario`. It is pickled to reach the workers.

    Attributes
    ----------
    first_year, last_year
        The span of the truth, from whose end a `Yearly` quantity counts back.
    description
        A sentence for the report.

    Examples
    --------
    An urn whose records are a count of half of its animals. docs/how-to/worlds.md has a study.

    >>> from types import SimpleNamespace
    >>> class Urn(World):
    ...     first_year = last_year = 2020
    ...
    ...     def simulate(self, seed):
    ...         count = np.random.default_rng(seed).binomial(100, 0.5)
    ...         truth = pd.DataFrame({"year": [2020], "abundance": [100]})
    ...         return SimpleNamespace(truth=truth, records=lambda: count)
    ...
    ...     def settings(self):
    ...         return {}
    >>> 0 <= Urn().simulate(np.random.SeedSequence(1)).records() <= 100
    True
    """

    first_year: int
    last_year: int
    description: str = ""

    @abstractmethod
    def simulate(self, seed: np.random.SeedSequence) -> Simulated:
        """Return a draw that depends on nothing but ``seed``."""

    @abstractmethod
    def settings(self) -> Settings:
        """Return all that defines the world, by which a resumed study notices a change."""
