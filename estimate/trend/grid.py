"""The parameters that are not Gaussian, as a grid, and each model's dynamics at a node of it.

Every coefficient, and the log of every SD, has a standard normal prior.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from estimate.arrays import Floats, Ints
from estimate.trend.covariates import Covariate
from estimate.trend.gaussian import Dynamics
from estimate.trend.plan import TrendModel

LOG_SIGMA = np.linspace(-7, 3, 101)
_PHI = np.linspace(-4, 4, 81)
_LOG_SIGMA0 = hermegauss(5)
_SLOPE_SCALE, _ARCSINH_SLOPE = 0.03, np.linspace(-5.5, 5.5, 71)  # densest near a slope of 0
_FIX = "Give it for every year but the last, or set interpolate = true in the plan."


class GridNode(NamedTuple):
    """One value of each parameter but sigma that is not Gaussian.

    Attributes
    ----------
    fixed
        The values that are reported, by name.
    free
        The names of the first columns of the design. In a model with an uncertain covariate, the
        rest are its errors in each year, in SDs.
    """

    log_prior: float
    fixed: dict[str, float]
    free: Sequence[str]
    dynamics: Dynamics


def first_axis(model: TrendModel, covariates: Sequence[Covariate]) -> Floats:
    """Return even places along phi, or an uncertain covariate's slope; or one, if there is none."""
    if model.growth == "autoregressive":
        return _PHI
    return _ARCSINH_SLOPE if any(each.is_uncertain for each in covariates) else np.zeros(1)


def nodes(
    model: TrendModel, covariates: Sequence[Covariate], years: Ints, axis: Floats
) -> list[GridNode]:
    """Return the nodes at each place of ``axis`` in turn, for the steps that leave ``years``."""
    ones, zeros, first = np.ones(len(years)), np.zeros(len(years)), np.eye(len(years), 1)
    if model.growth == "random-walk":
        return [GridNode(0, {}, [], Dynamics(1, zeros, first, ones))]
    if model.growth == "independent":
        return _regressions(covariates, years, axis)
    later = 1 - first  # The first step has a prior of its own, N(0, 1 + sigma0 ** 2).
    return [
        GridNode(
            np.log(weight) - phi**2 / 2,
            {"phi": phi},
            ["mu"],
            Dynamics(phi, zeros, np.hstack([later, np.hypot(1, np.exp(z)) * first]), later.ravel()),
        )
        for phi in axis
        for z, weight in zip(*_LOG_SIGMA0, strict=True)
    ]


def slope_name(covariate: Covariate) -> str:
    return f"beta_{covariate.name}"


def _regressions(covariates: Sequence[Covariate], years: Ints, axis: Floats) -> list[GridNode]:
    ones, exact = np.ones(len(years)), [each for each in covariates if not each.is_uncertain]
    design = np.column_stack([ones, *(each.at(years, fix=_FIX)[0] for each in exact)])
    free = ["mu", *map(slope_name, exact)]
    if len(exact) == len(covariates):
        return [GridNode(0, {}, free, Dynamics(0, 0 * ones, design, ones))]
    [uncertain] = (each for each in covariates if each.is_uncertain)
    mean, sd = uncertain.at(years, fix=_FIX)
    return [
        GridNode(
            np.log(np.cosh(place)) - slope**2 / 2,
            {slope_name(uncertain): slope},
            free,
            Dynamics(0, slope * mean, np.hstack([design, np.diag(slope * sd)]), ones),
        )
        for place, slope in zip(axis, _SLOPE_SCALE * np.sinh(axis), strict=True)
    ]
