"""Profile likelihood for any smooth function of the parameters.

A limit of the 95% interval is the function's extreme over the points whose log likelihood is
within 1.92 of the maximum, so one constrained search usually finds it.

A parameter on a boundary has no gradient, and a search from the maximum would leave it there even
where the profile needs it back. So searches start from a point that is held a little inside.

With several flat directions the region has long arms, and a search can end in the wrong one or leap
out altogether. But any point of the region shows that the limit is at least that far out. So there
are then several searches, and the furthest point that any of them meets is kept.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.special

from estimate.arrays import Floats
from estimate.inference.likelihood import Function, Maximum

Scalar = Callable[[Floats], float]

_DROP = float(scipy.special.chdtri(1, 0.05)) / 2
_SLACK = 1e-3
"""By how much a search may miss its constraint."""
_TETHERS = (0.03, 0.001)
"""How firmly each start is held inside."""
_SHARE_OF_FLAT = 0.2
"""Of the way to an estimate on a boundary: about where the first tether holds it."""
_NEAR = 0.1
_NUDGE = 1e-6
_MOST_DOUBLINGS = 10
_AGREEMENT = 0.01
"""Two points whose heights differ by less than this give the same limit."""


class _LostError(Exception):
    """A search has not converged."""


class Limit(NamedTuple):
    """An end of an interval, and a point within the 95% region that comes nearest to it."""

    value: float
    point: Floats


class _Reached(NamedTuple):
    """The furthest that one search came within the region, and whether it converged there."""

    height: float
    point: Floats
    has_converged: bool = False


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
            with suppress(_LostError):
                return frame.loss(frame.best_at(*frame.follow(function, is_linear), value))
        return np.nan

    def limit(self, function: Scalar, end: float, *, is_linear: bool) -> Limit:
        """Return the interval's limit on the side of ``end``.

        That is infinite if the interval reaches ``end``, and NaN if every search fails.
        """
        side = np.sign(end - function(self.maximum.point))

        def outward(point: Floats) -> float:
            return side * (function(point) - end)

        fewest_searches = len(_TETHERS) if self.maximum.flat.shape[1] > 1 else 1
        searches: list[_Reached] = []
        for search in self._searches(outward, is_linear):
            searches.append(search)
            best = max(searches, key=lambda each: each.height)
            if best.height > -_NEAR:
                return Limit(side * np.inf, best.point)
            agreeing = [each for each in searches if each.height > best.height - _AGREEMENT]
            is_confirmed = len(agreeing) > 1 or any(each.has_converged for each in agreeing)
            if is_confirmed and len(searches) >= fewest_searches:
                return Limit(function(best.point), best.point)
        has_converged = any(each.has_converged for each in searches)
        return Limit(function(best.point) if has_converged else np.nan, best.point)

    def _searches(self, outward: Scalar, is_linear: bool) -> Iterator[_Reached]:
        """Yield one from each start, and as a last resort one that costs five times as much."""
        for frame in self._frames():
            yield frame.furthest(*frame.follow(outward, is_linear))
        frame = next(self._frames())
        with suppress(_LostError):
            yield frame.traced(*frame.follow(outward, is_linear))

    def _frames(self) -> Iterator["_Frame"]:
        """Yield a frame for each tether, made on demand as the second may not be needed."""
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
            self._latest[key] = self.maximum.surface.at(self._point(x))
        return self._latest[key]

    def follow(self, function: Scalar, is_linear: bool) -> tuple[Scalar, Function]:
        """Return a function of the parameters, and its gradient, in these coordinates."""

        def height(x: Floats) -> float:
            return function(self._point(x))

        def slope(x: Floats) -> Floats:
            nudged = np.array([height(x + step) for step in _NUDGE * np.eye(len(x))])
            return (nudged - height(x)) / _NUDGE

        if not is_linear:
            return height, slope
        base = height(self.origin)
        gradient = np.array([height(step) for step in np.eye(len(self.centre))]) - base
        return lambda x: float(base + gradient @ x), lambda _: gradient

    def best_at(self, height: Scalar, slope: Function, level: float) -> Floats:
        """Return the likeliest point whose height is ``level``."""
        at_level = {"type": "eq", "fun": lambda x: height(x) - level, "jac": slope}
        found = _minimise(self.loss, self.loss_slope, self.origin, [at_level])
        if not found.success:
            raise _LostError
        return np.asarray(found.x)

    def furthest(self, height: Scalar, slope: Function) -> _Reached:
        """Look for the point of the 95% region whose height is nearest to 0, in one search."""
        met = [_Reached(-np.inf, self.maximum.point)]

        def distance(x: Floats) -> float:
            """Aiming at a height of 0 keeps the search from running on for ever."""
            here = height(x)
            if here > met[-1].height and self._is_within(x):
                met.append(_Reached(here, self._point(x)))
            return float(np.hypot(here, 1))

        def distance_slope(x: Floats) -> Floats:
            here = height(x)
            return np.asarray(here / np.hypot(here, 1) * slope(x))

        within = {
            "type": "ineq",
            "fun": lambda x: _DROP - self.loss(x),
            "jac": lambda x: -self.loss_slope(x),
        }
        found = _minimise(distance, distance_slope, self.origin, [within])
        end = _Reached(height(found.x), self._point(found.x), has_converged=True)
        is_sound = found.success and self._is_within(found.x)
        return end if is_sound and end.height > met[-1].height - _AGREEMENT else met[-1]

    def traced(self, height: Scalar, slope: Function) -> _Reached:
        """Follow the profile in steps that double, and find the limit between the last two."""
        best = cache(lambda level: self.best_at(height, slope, level))

        def excess(level: float) -> float:
            return self.loss(best(level)) - _DROP

        level = min(height(self.origin), 0.0)
        starts_within = excess(level) < 0
        for step in 2.0 ** np.arange(_MOST_DOUBLINGS):
            last, level = level, min(level + step, 0.0) if starts_within else level - step
            if (excess(level) < 0) != starts_within:
                level = scipy.optimize.brentq(excess, last, level, xtol=1e-4)
                break
        if not self._is_within(best(level)):
            raise _LostError
        return _Reached(level, self._point(best(level)), has_converged=True)

    def _is_within(self, x: Floats) -> bool:
        return self.loss(x) < _DROP + _SLACK

    def _point(self, x: Floats) -> Floats:
        return self.centre + self.axes @ x


def _minimise(
    objective: Scalar,
    gradient: Function,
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
