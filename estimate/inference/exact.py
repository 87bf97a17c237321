"""A likelihood that knows its second derivatives, where predictors are linear in the coordinates.

Nothing here is compiled, so the commonest analysis of all starts at once.
"""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from estimate.arrays import Floats
from estimate.inference.density import LogDensity, LogLikelihood
from estimate.inference.likelihood import Surface
from estimate.model.predictors import Predictors
from estimate.model.transforms import Values

_STEPS_PER_CURVATURE = 16


@runtime_checkable
class Differentiable(LogLikelihood, Protocol):
    """Its derivatives are by the coefficients of its predictors."""

    def information(self, predictor: Floats) -> Floats:
        """Return minus the second derivatives of the log likelihood."""

    def observable_slopes(self, predictor: Floats) -> Floats:
        """Return the first derivatives of the log of each record's expected frequency."""


def is_linear(predictors: Predictors) -> bool:
    """Return whether every parameter is its own coordinate, and its own coefficient."""
    return not predictors.effects and all(
        p.support == (-np.inf, np.inf) for p in predictors.parameters
    )


class LinearDensity(LogDensity):
    """The log likelihood, with no priors, of predictors that `is_linear`."""

    likelihood: Differentiable

    def __init__(self, predictors: Predictors, likelihood: Differentiable) -> None:
        super().__init__(predictors, likelihood, with_priors=False)
        self._transposed = predictors.matrix.T

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        values, slopes = self.likelihood(self.predictors_at(points))
        gradients = (self._transposed @ slopes.T).T
        is_possible = np.isfinite(values) & np.isfinite(gradients).all(axis=1)
        return np.where(is_possible, values, -np.inf), np.where(is_possible[:, None], gradients, 0)

    def predictors_at(self, points: Floats) -> Floats:
        return (self.predictors.matrix @ points.T).T + self.predictors.offset

    def normal_values(self, points: Floats) -> Values:
        return Values(points.copy(), points.copy(), np.ones_like(points))


@dataclass(frozen=True, eq=False)
class ExactSurface(Surface):
    """One whose curvature costs only a few gradients."""

    log_likelihood: LinearDensity

    @property
    def steps_per_curvature(self) -> int:
        return _STEPS_PER_CURVATURE

    def rough_curvature(self, point: Floats) -> Floats:
        return self.curvature(point)

    def curvature(self, point: Floats) -> Floats:
        density = self.log_likelihood
        information = density.likelihood.information(density.predictors_at(point))
        return self.basis.T @ information @ self.basis
