"""The form in which both methods compare periods."""

import math
from typing import NamedTuple, Self

from scipy.special import fdtrc, stdtr, stdtrit

_UPPER = 0.975
_ROUNDING = 1e-20  # as a share of a sum of squares


class Effect(NamedTuple):
    """An estimated change with its 95% interval and two-sided P. NaN stands for unknowable."""

    effect: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    p_value: float = math.nan

    @classmethod
    def from_t(cls, effect: float, se: float, df: int) -> Self:
        """Return the effect whose error, over ``se``, follows Student's t."""
        margin = critical_t(df) * se
        p_value = 2 * float(stdtr(df, -abs(effect / se)))
        return cls(effect, se, effect - margin, effect + margin, p_value)


class FTest(NamedTuple):
    """Whether the periods differ at all. ``dispersion`` is the F ratio's denominator."""

    f: float
    df: int
    residual_df: int
    dispersion: float
    p_value: float

    @classmethod
    def from_sums(cls, between: float, df: int, dispersion: float, residual_df: int) -> Self:
        """Return the test of a sum of squares, or of a deviance, ``between`` the periods."""
        f = between / df / dispersion if df > 0 else math.nan
        return cls(f, max(df, 0), residual_df, dispersion, float(fdtrc(df, residual_df, f)))


class Contrasts(NamedTuple):
    """The test across all periods, and the change from each period to the next."""

    overall: FTest
    steps: list[Effect]


def critical_t(df: int) -> float:
    """Return the half-width of a 95% interval, in standard errors."""
    return float(stdtrit(df, _UPPER))


def mean_square(residual: float, df: int, *, total: float) -> float:
    """Return a residual variance, or NaN if a perfect fit leaves none to judge chance by."""
    return residual / df if df > 0 and residual > _ROUNDING * total else math.nan
