"""What a study requires of an estimator, and what it gets back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from simulate import Records
from studies.errors import StudyError
from studies.quantities import Quantity
from studies.settings import Settings
from studies.world import Simulated

Address: TypeAlias = tuple[str, int | None]  # of an estimate: its variable and year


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
    withheld
        Why an estimate is left out of the table, by its variable and its year or None.
    """

    table: pd.DataFrame
    _: KW_ONLY
    warnings: tuple[str, ...] = ()
    fell_back: bool = False
    withheld: Mapping[Address, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.table, pd.DataFrame):
            raise StudyError(f"estimates should be a DataFrame, got {type(self.table).__name__}")
        for column in ("variable", "estimate"):
            if column not in self.table:
                found = ", ".join(map(str, self.table.columns)) or "none"
                raise StudyError(
                    f"the table of estimates needs a column named {column}; it has {found}"
                )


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

    def for_quantities(self, quantities: Iterable[Quantity]) -> "Estimator":
        """Return the estimator to use in a study of these quantities, by default this one."""
        return self


class Oracle(Estimator):
    """An estimator that is told the truth, to show how much of an error nothing could remove."""

    @abstractmethod
    def consult(self, simulation: Simulated, seed: np.random.SeedSequence) -> Estimates:
        """Return estimates from the whole ``simulation``, which must be left as it is."""

    def estimate(self, records: Records, seed: np.random.SeedSequence) -> Estimates:
        raise StudyError("an oracle needs the simulation, and not only its records")
