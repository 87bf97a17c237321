"""The likelihood with its random effects integrated out, by Laplace's approximation.

Let f(x, u) be the log density of the data and of m effects u, given the parameters x. Let û(x) be
its peak over u, and H(x) its curvature there. The marginal log likelihood is close to

    L(x) = f(x, û) + c(x),    where    c(x) = m/2 log 2π - 1/2 log det H(x).

The surface here is f(x, u) + c(x), over parameters and effects together. Its peak over u is L(x),
so it has L's maximum and L's profiles. The inverse of its curvature holds the covariance V of the
parameters and, for the effects, inv(H) + J V J' with J = dû/dx: what is unknown of them given the
parameters, and what they inherit from the parameters. Standard errors need no code of their own.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import scipy.optimize
import scipy.special

from estimate.arrays import Floats
from estimate.inference.density import LogDensity
from estimate.inference.likelihood import Function, Surface

_NUDGE, _WIDE_NUDGE = 1e-4, 1e-2
"""For first and for second differences of the gradient."""
_AT_MODE = 1e-9
"""In the effects' own standard errors."""
_LEVEL = 1e-5
"""A gradient that counts as none."""
_NOISE = 1e-7
"""In the marginal log likelihood, from its finite differences."""
_NO_SD = -15.0
"""The log of an SD that stands for 0."""
_TRIAL_SDS = (0.01, 0.03, 0.1, 0.3, 1.0)
_N_NODES = 15


class _Peak(NamedTuple):
    """The peak over the effects, at given parameters.

    Attributes
    ----------
    axes : (n_effects, n_coordinates)
        Steps in the effects along which the density falls as a standard normal's does.
    correction, correction_slope
        c(x), and its gradient, which is 0 for the effects.
    """

    point: Floats
    axes: Floats
    correction: float
    correction_slope: Floats


class _Laplace:
    """The function f(x, u) + c(x). It is -inf where the effects have no peak."""

    def __init__(self, joint: LogDensity) -> None:
        self.joint, self.is_effect = joint, joint.is_effect
        self._effect_axes = np.eye(len(joint.names))[joint.is_effect]
        self._last_mode = np.zeros(len(self._effect_axes))
        self._peak_at = lru_cache(maxsize=4)(self._find_peak)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        values, gradients = self.joint(points)
        for i, point in enumerate(points):
            if values[i] > -np.inf and (peak := self.peak(point)):
                values[i] += peak.correction
                gradients[i] += peak.correction_slope
            else:
                values[i], gradients[i] = -np.inf, 0.0
        return values, gradients

    def peak(self, point: Floats) -> _Peak | None:
        """Return the peak over the effects at this point's parameters, if there is one."""
        return self._peak_at(tuple(np.where(self.is_effect, 0.0, point)))

    def at_mode(self, point: Floats) -> Floats:
        """Return the point with its effects moved to their peak, if they have one."""
        peak = self.peak(point)
        return point if peak is None else peak.point

    def _find_peak(self, without_effects: tuple[float, ...]) -> _Peak | None:
        starts = np.array([without_effects, without_effects])
        starts[1, self.is_effect] = self._last_mode
        point = starts[self.joint(starts)[0].argmax()]
        for _ in range(50):
            bend = self._bend(point)
            curvature = bend[:, self.is_effect]
            curvatures, directions = np.linalg.eigh((curvature + curvature.T) / 2)
            axes = (directions / np.sqrt(abs(curvatures).clip(1e-8))).T @ self._effect_axes
            if np.abs(axes @ self.joint.at(point)[1]).max() < 100 * _AT_MODE:
                break
            point = self._ascend(point, axes)
        else:
            return None
        if curvatures[0] <= 0:
            return None
        self._last_mode = point[self.is_effect]
        correction = float(np.log(2 * np.pi / curvatures).sum() / 2)
        return _Peak(point, axes, correction, self._correction_slope(point, axes, bend))

    def _bend(self, point: Floats) -> Floats:
        """Return minus the second derivatives, (n_effects, n_coordinates)."""
        steps = _NUDGE * self._effect_axes
        return (self.joint(point - steps)[1] - self.joint(point + steps)[1]) / (2 * _NUDGE)

    def _ascend(self, point: Floats, axes: Floats) -> Floats:
        """Take Newton's steps with one curvature, for as long as it serves well."""
        value, gradient = self.joint.at(point)
        for _ in range(20):
            slope = axes @ gradient
            for length in 0.5 ** np.arange(20):
                trial = point + length * slope @ axes
                new_value, gradient = self.joint.at(trial)
                if new_value > value - _NOISE:
                    break
            else:
                return point
            point, value, left = trial, new_value, np.abs(axes @ gradient).max()
            if not _AT_MODE < left < np.abs(slope).max() / 2:
                break
        return point

    def _correction_slope(self, point: Floats, axes: Floats, bend: Floats) -> Floats:
        """Return the gradient of c.

        inv(H) is the sum of v v' over the axes v, so d log det H is the sum of v' dH v: minus the
        second difference of f's gradient along each axis. The peak moves too, by -inv(H) bend.
        """
        steps = _WIDE_NUDGE * axes
        either_side = self.joint(point + steps)[1] + self.joint(point - steps)[1]
        partial = (either_side - 2 * self.joint.at(point)[1]).sum(axis=0) / (2 * _WIDE_NUDGE**2)
        through_peak = axes @ partial @ axes[:, self.is_effect] @ bend
        return np.where(self.is_effect, 0.0, partial - through_peak)


class _AtPeak(_Laplace):
    """The function L(x), whatever effects a point has."""

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        values, gradients = super().__call__(np.array([self.at_mode(x) for x in points]))
        return values, np.where(self.is_effect, 0.0, gradients)


@dataclass(frozen=True, eq=False)
class MarginalSurface(Surface):
    """A marginal log likelihood, over parameters and effects. Its basis must keep them apart."""

    log_likelihood: _Laplace

    @classmethod
    def of(cls, joint: LogDensity, basis: Floats, ordinary_point: Floats) -> Self:
        """Return the surface of a density that has the effects' priors and no others."""
        return cls(_Laplace(joint), basis, ordinary_point)

    @property
    def n_integrated(self) -> int:
        return int(self.log_likelihood.is_effect.sum())

    def climb(self, start: Floats, tether: float = 0.0, step: Floats | None = None) -> Floats:
        """Return the peak above ``start``. Only the parameters are held by the ``tether``."""
        point = self._search(start, tether, step)
        if tether:
            return point
        # The log of an SD has no slope near 0, so a search can stall there, or stop short of it.
        for i in np.flatnonzero(self.log_likelihood.joint.is_sd):
            trials = np.tile(point, (1 + len(_TRIAL_SDS), 1))
            trials[:, i] = _NO_SD, *np.log(_TRIAL_SDS)
            gains = np.array([self._marginal(x)[0] for x in trials]) - self._marginal(point)[0]
            if gains[1:].max() > max(gains[0], 0) + _NOISE:
                point = self._search(trials[gains.argmax()], tether)
            elif gains[0] > -_NOISE:
                point = self._search(trials[0], tether)
        return point

    def unobservable(self, observables: Function) -> Floats:
        """Return the directions among the fixed effects that change none of the outputs."""
        joint = self.log_likelihood.joint
        is_held = joint.is_effect | joint.is_sd
        is_held[[law.correlation for law in joint.laws if law.correlation is not None]] = True
        return super().unobservable(lambda x: np.append(observables(x), x[is_held]))

    def approximation_error(self, point: Floats) -> float:
        """Return roughly how far the true log likelihood lies above Laplace's.

        Each effect in turn is integrated by quadrature, with those after it following along. The
        sum of the errors is the whole error if the effects are independent given the data.
        """
        laplace = self.log_likelihood
        if (peak := laplace.peak(point)) is None:
            return np.inf
        nodes, weights = scipy.special.roots_hermitenorm(_N_NODES)
        top, error = laplace.joint.at(peak.point)[0], 0.0
        for axis in np.linalg.qr(peak.axes, mode="r"):
            excess = laplace.joint(peak.point + np.outer(nodes, axis))[0] - top + nodes**2 / 2
            error += float(scipy.special.logsumexp(excess, b=weights / weights.sum()))
        return error

    def of_parameters(self) -> Self:
        """Return the surface L(x), level along the effects, on which x is easier to profile."""
        return replace(self, log_likelihood=_AtPeak(self.log_likelihood.joint))

    def _marginal(self, point: Floats) -> tuple[float, Floats]:
        """Return L and its gradient, whatever effects the point has."""
        return self.at(self.log_likelihood.at_mode(point))

    def _search(self, start: Floats, tether: float, first: Floats | None = None) -> Floats:
        """Climb by quasi-Newton steps, since a curvature costs a peak for every parameter."""
        is_free = ~self.log_likelihood.is_effect
        basis = self.basis[:, is_free]
        first = np.zeros(basis.shape[1]) if first is None else first[is_free]

        def objective(step: Floats) -> tuple[float, Floats]:
            value, gradient = self._marginal(start + basis @ step)
            depth = min(tether * float(step @ step) / 2 - value, 1e12)  # The search needs a number.
            return depth, tether * step - gradient @ basis

        with np.errstate(all="ignore"):  # A trial step may go anywhere.
            found = scipy.optimize.minimize(objective, first, jac=True, method="BFGS", tol=_LEVEL)
        return self.log_likelihood.at_mode(start + basis @ found.x)
