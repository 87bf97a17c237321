"""Profile likelihood for any smooth function of the parameters.

A limit of the 95% interval is the function's extreme over the points whose log likelihood is
within 1.92 of the maximum, so one constrained search finds it.

A parameter on a boundary has no gradient, and a search from the maximum would leave it there even
where the profile needs it back. So searches start from a point that is held a little inside.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.special

from estimate.arrays import Floats
from estimate.inference.likelihood import Maximum

Scalar = Callable[[Floats], float]

_DROP = float(scipy.special.chdtri(1, 0.05)) / 2
_SLACK = 1e-3
"""By how much a search may miss its constraint."""
_TETHERS = (0.03, 0.001)
"""How firmly each start is held inside. The second serves where the first one's search fails."""
_SHARE_OF_FLAT = 0.2
"""Of the way to an estimate on a boundary: about where the first tether holds it."""
_NEAR = 0.1
_NUDGE = 1e-6


class Limit(NamedTuple):
    """An end of an interval, and a point within the 95% region that comes nearest to it."""

    value: float
    point: Floats


@dataclass(frozen=True, eq=False)
class Profile:
    """The profiles of one likelihood. A function that ``is_linear`` costs far less."""

    maximum: Maximum
    _made: dict[float, "_Frame"] = field(default_factory=dict, init=False, repr=False)

    def drop(self, function: Scalar, value: float, *, is_linear: bool) -> float:
        """Return the least loss of log likelihood at which ``function`` equals ``value``.

        The search runs to its end even where only a rough answer is wanted. On sparse data it can
        stall well above a loss of 0, and a ridge would then pass for a boundary.
        """
        for frame in self._frames():
            height, slope = frame.follow(function, is_linear)
            found = _minimise(
                frame.loss,
                frame.loss_slope,
                frame.origin,
                [{"type": "eq", "fun": lambda x, f=height: f(x) - value, "jac": slope}],
            )
            if found.success:
                return float(found.fun)
        return np.nan

    def limit(self, function: Scalar, end: float, *, is_linear: bool) -> Limit:
        """Return the interval's limit on the side of ``end``.

        That is infinite if the interval reaches ``end``, and NaN if the search fails.
        """
        side = np.sign(end - function(self.maximum.point))

        def outward(point: Floats) -> float:
            return side * (function(point) - end)

        for frame in self._frames():
            point = frame.furthest(*frame.follow(outward, is_linear))
            if point is not None:
                return Limit(side * np.inf if outward(point) > -_NEAR else function(point), point)
        return Limit(np.nan, self.maximum.point)

    def _frames(self) -> Iterator["_Frame"]:
        """Yield a frame for each tether. The second is seldom needed, so each is made on demand."""
        surface = self.maximum.surface
        for tether in _TETHERS:
            if tether not in self._made:
                centre = surface.climb(surface.ordinary_point, tether, self._step_inside())
                curvatures, directions = np.linalg.eigh(surface.curvature(centre))
                axes = surface.basis @ directions / np.sqrt(curvatures.clip(0) + 0.1)
                self._made[tether] = _Frame(self.maximum, centre, axes)
            yield self._made[tether]

    def _step_inside(self) -> Floats | None:
        """Return the step from the ordinary point to the maximum, cut short where that is flat."""
        surface, flat = self.maximum.surface, self.maximum.flat
        way = self.maximum.point - surface.ordinary_point
        step = np.linalg.solve(surface.basis, way).astype(float)
        step -= (1 - _SHARE_OF_FLAT) * flat @ (step @ flat)
        is_possible = surface.at(surface.ordinary_point + surface.basis @ step)[0] > -np.inf
        return step if is_possible else None


@dataclass(frozen=True, eq=False)
class _Frame:
    """Coordinates about ``centre`` in which the likelihood is roughly round."""

    maximum: Maximum
    centre: Floats
    axes: Floats
    _latest: dict[bytes, tuple[float, Floats]] = field(default_factory=dict, init=False, repr=False)

    @property
    def origin(self) -> Floats:
        return np.zeros(len(self.centre))

    def loss(self, x: Floats) -> float:
        return min(self.maximum.log_likelihood - self._at(x)[0], 1e10)  # The search needs a number.

    def loss_slope(self, x: Floats) -> Floats:
        return -self._at(x)[1] @ self.axes

    def _at(self, x: Floats) -> tuple[float, Floats]:
        """The search asks for the value and the slope at one point in two calls."""
        if (key := x.tobytes()) not in self._latest:
            self._latest.clear()
            self._latest[key] = self.maximum.surface.at(self.centre + self.axes @ x)
        return self._latest[key]

    def follow(
        self, function: Scalar, is_linear: bool
    ) -> tuple[Scalar, Callable[[Floats], Floats]]:
        """Return a function of the parameters, and its gradient, in these coordinates."""

        def height(x: Floats) -> float:
            return function(self.centre + self.axes @ x)

        def slope(x: Floats) -> Floats:
            nudged = np.array([height(x + step) for step in _NUDGE * np.eye(len(x))])
            return (nudged - height(x)) / _NUDGE

        if not is_linear:
            return height, slope
        base = height(self.origin)
        gradient = np.array([height(step) for step in np.eye(len(self.centre))]) - base
        return lambda x: float(base + gradient @ x), lambda _: gradient

    def furthest(self, height: Scalar, slope: Callable[[Floats], Floats]) -> Floats | None:
        """Return the point of the 95% region whose height is nearest to 0, if it is found."""
        within = {
            "type": "ineq",
            "fun": lambda x: _DROP - self.loss(x),
            "jac": lambda x: -self.loss_slope(x),
        }
        # Aiming at a height of 0 keeps the search from running on for ever.
        found = _minimise(
            lambda x: np.hypot(height(x), 1),
            lambda x: height(x) / np.hypot(height(x), 1) * slope(x),
            self.origin,
            [within],
        )
        spare = _DROP - self.loss(found.x)
        has_arrived = found.success or spare < _SLACK or height(found.x) > -_NEAR
        return self.centre + self.axes @ found.x if spare > -_SLACK and has_arrived else None


def _minimise(
    objective: Scalar,
    gradient: Callable[[Floats], Floats],
    start: Floats,
    constraints: list[dict[str, Any]],
) -> scipy.optimize.OptimizeResult:
    with np.errstate(all="ignore"):  # A trial step may go anywhere.
        return scipy.optimize.minimize(  # type: ignore[call-overload]
            objective,
            start,
            jac=gradient,
            constraints=constraints,
            method="SLSQP",
            options={"ftol": 1e-7, "maxiter": 200},
        )
