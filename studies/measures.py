"""Performance measures, each with its Monte Carlo standard error (MCSE) and its own count.

Every measure here is a smooth function of means over replicates. To first order its own error is
then a mean too, of one *influence* for each replicate (the delta method), and one rule gives
every MCSE: the SD of the influences over the root of their number. The same rule serves the
difference between two estimators that were given the same records, whose influences subtract.
A new measure therefore needs only its value and influences. The one exception is a coverage, a
power or a type I error of exactly 0 or 1, whose influences are all alike.

Nothing assumes normal errors, or a truth that is the same in every replicate.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]


class Measured(NamedTuple):
    """A measure's value and MCSE, from the ``n`` replicates that had what it needs."""

    value: float
    mcse: float
    n: int

    def wilson(self, z: float = 1.959964) -> tuple[float, float]:
        """Return Wilson's (1927) interval for a share: by default 95%, and never past 0 or 1."""
        if not self.n:
            return math.nan, math.nan
        successes, weight = self.value * self.n, self.n + z**2
        centre = (successes + z**2 / 2) / weight
        half = z * math.sqrt(successes * (1 - self.value) + z**2 / 4) / weight
        return max(min(centre - half, self.value), 0), min(max(centre + half, self.value), 1)


class Linearised(NamedTuple):
    """A value, and how much each replicate pulls on it, up to a constant shared by all."""

    value: float
    influence: Floats


@dataclass(frozen=True, slots=True)
class Measure:
    """A ``formula`` of the columns named in ``needs``, over the replicates that have them all."""

    formula: Callable[..., Linearised]
    needs: tuple[str, ...]

    def of(self, replicates: pd.DataFrame) -> Measured:
        """Measure one estimator, given a row for each replicate."""
        return _conclude(self._linearise(replicates, self._usable(replicates)))

    def difference(self, replicates: pd.DataFrame, baseline: pd.DataFrame) -> Measured:
        """Measure one estimator less another, on the replicates (the index) usable in both."""
        replicates, baseline = replicates.align(baseline, join="inner", axis="index")
        usable = self._usable(replicates) & self._usable(baseline)
        first, second = self._linearise(replicates, usable), self._linearise(baseline, usable)
        with np.errstate(invalid="ignore"):  # two unbounded intervals have no difference
            influence = first.influence - second.influence
        return _conclude(Linearised(first.value - second.value, influence))

    def _usable(self, replicates: pd.DataFrame) -> NDArray[np.bool_]:
        usable = np.ones(len(replicates), dtype=bool)
        for column in self.needs:
            usable &= ~np.isnan(replicates[column].to_numpy())
        return usable

    def _linearise(self, replicates: pd.DataFrame, usable: NDArray[np.bool_]) -> Linearised:
        if not usable.any():
            return Linearised(math.nan, np.empty(0))
        return self.formula(*(replicates[column].to_numpy()[usable] for column in self.needs))


class _Share(Measure):
    """A share that is often 0 or 1. Its MCSE is then the width of Wilson's one-sigma interval."""

    def of(self, replicates: pd.DataFrame) -> Measured:
        measured = super().of(replicates)
        return measured._replace(mcse=1 / (measured.n + 1)) if measured.mcse == 0 else measured


def _conclude(linearised: Linearised) -> Measured:
    value, influence = linearised
    n = len(influence)
    has_mcse = n > 1 and np.isfinite(influence).all()  # an interval may be unbounded
    return Measured(value, float(influence.std(ddof=1)) / math.sqrt(n) if has_mcse else math.nan, n)


def _mean(values: Floats) -> Linearised:
    return Linearised(float(values.mean()), values)


def _root_mean(squares: Floats) -> Linearised:
    root = math.sqrt(squares.mean())
    return Linearised(root, squares / (2 * root) if 0 < root < math.inf else squares)


def _undefined(like: Floats) -> Linearised:
    return Linearised(math.nan, np.full_like(like, math.nan))


def _bias(truth: Floats, estimate: Floats) -> Linearised:
    return _mean(estimate - truth)


def _relative_bias(truth: Floats, estimate: Floats) -> Linearised:
    """The bias over the mean truth.

    The mean of each replicate's own ratio would fail on a year without deaths, and would call
    even an exact posterior mean biased, as it gives small truths more weight.
    """
    error, scale = estimate - truth, truth.mean()
    if scale == 0:
        return _undefined(truth)
    ratio = float(error.mean() / scale)
    return Linearised(ratio, (error - ratio * truth) / scale)


def _empirical_se(truth: Floats, estimate: Floats) -> Linearised:
    """The SD of the errors. That of the estimates would include the truth's own variation."""
    error, n = estimate - truth, len(truth)
    return _root_mean((error - error.mean()) ** 2 * n / (n - 1)) if n > 1 else _undefined(truth)


def _model_se(se: Floats) -> Linearised:
    return _root_mean(se**2)


def _rmse(truth: Floats, estimate: Floats) -> Linearised:
    return _root_mean((estimate - truth) ** 2)


def _coverage(truth: Floats, lower: Floats, upper: Floats) -> Linearised:
    return _mean(((lower <= truth) & (truth <= upper)).astype(float))


def _interval_width(lower: Floats, upper: Floats) -> Linearised:
    return _mean(upper - lower)


def _interval_score(truth: Floats, lower: Floats, upper: Floats) -> Linearised:
    """The width, plus 2 / 0.05 times any miss (Gneiting and Raftery 2007). Less is better.

    It is a proper score: an estimator gains nothing by widening or narrowing an honest interval.
    """
    miss = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    return _mean(upper - lower + 40 * miss)


MEASURES: Mapping[str, Measure] = {
    "mean_truth": Measure(_mean, ("truth",)),
    "bias": Measure(_bias, ("truth", "estimate")),
    "relative_bias": Measure(_relative_bias, ("truth", "estimate")),
    "empirical_se": Measure(_empirical_se, ("truth", "estimate")),
    "model_se": Measure(_model_se, ("se",)),
    "rmse": Measure(_rmse, ("truth", "estimate")),
    "coverage": _Share(_coverage, ("truth", "lower", "upper")),
    "interval_width": Measure(_interval_width, ("lower", "upper")),
    "interval_score": Measure(_interval_score, ("truth", "lower", "upper")),
    "failure_rate": Measure(_mean, ("failed",)),
}

TEST_MEASURES: Mapping[str, Measure] = {
    "power": _Share(_mean, ("detected",)),
    "false_alarm_rate": _Share(_mean, ("false_alarm",)),
}
"""Those of a quantity with a `Hypothesis`, from the columns that it adds."""
