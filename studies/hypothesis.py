"""What it means to detect something: the test whose power a study measures."""

from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from studies.errors import StudyError

Alternative = Literal["less", "greater", "two-sided"]


@dataclass(frozen=True, slots=True)
class Hypothesis:
    """The claim that a quantity is less than ``null``, greater than it, or either.

    An estimator rejects the null when its ``p_value`` is at most ``level``. Whether that is a
    detection or a type I error depends on the truth of the same replicate: a population with
    steady rates may well shrink by chance, and to say so is no error.

    Attributes
    ----------
    power
        The power that is wanted, which reports and `least_effort` look for.
    decision
        The name of an action, such as "closure", if a decision rule takes the test's place.
        Estimators then give a ``p_value`` of 0 to act and 1 not to, and reports set no standard.
    """

    alternative: Alternative = "two-sided"
    _: KW_ONLY
    null: float = 0.0
    level: float = 0.05
    power: float = 0.8
    decision: str | None = None

    def __post_init__(self) -> None:
        if self.alternative not in get_args(Alternative):
            choices = ", ".join(get_args(Alternative))
            raise StudyError(f"alternative should be one of {choices}, got {self.alternative!r}")
        if not isinstance(self.null, Real) or not np.isfinite(self.null):
            raise StudyError(f"null should be a number, got {self.null!r}")
        for name, share in (("level", self.level), ("power", self.power)):
            if not isinstance(share, Real) or not 0 < share < 1:
                raise StudyError(f"{name} should be a fraction between 0 and 1, got {share!r}")

    def holds(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Return whether the claim is true of each value. Rounding error is no effect."""
        excess = np.where(np.isclose(values, self.null, 1e-12, 1e-12), 0, values - self.null)
        sides = {"less": excess < 0, "greater": excess > 0, "two-sided": excess != 0}
        return sides[self.alternative]

    def posterior_p(self, draws: NDArray[np.float64]) -> float:
        """Return the posterior probability that the claim is false; two-sided, twice the tail."""
        return self._p(np.mean(draws <= self.null), np.mean(draws >= self.null))

    def wald_p(self, estimate: float, se: float) -> float:
        """Return the p-value of a normal estimate, or NaN without a standard error."""
        z = (estimate - self.null) / se if se > 0 else np.nan
        return self._p(ndtr(-z), ndtr(z))

    def _p(self, below: float | np.floating, above: float | np.floating) -> float:
        either = np.minimum(2 * np.minimum(below, above), 1)
        return float({"less": above, "greater": below, "two-sided": either}[self.alternative])


def judge(test: Hypothesis, replicates: pd.DataFrame) -> pd.DataFrame:
    """Add ``detected`` where the claim is true and ``false_alarm`` where it is not: 0 or 1."""
    truth, p_value = replicates["truth"].to_numpy(), replicates["p_value"].to_numpy()
    alarm = np.where(np.isnan(p_value) | np.isnan(truth), np.nan, p_value <= test.level)
    is_true = test.holds(truth)
    return replicates.assign(
        detected=np.where(is_true, alarm, np.nan), false_alarm=np.where(is_true, np.nan, alarm)
    )
