"""The status, standard error and interval of any function of a maximum-likelihood estimate.

Standard errors come from the delta method, and intervals are normal on the scale on which a
quantity is unbounded, logit or log, as in MARK. Where that fails, on a boundary or with weak data,
the interval is that of the profile likelihood.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.arrays import Bools, Floats
from estimate.inference.likelihood import Transform
from estimate.inference.profile import Profile, Scalar
from estimate.results.estimates import SUMMARY, Z

# Distances on the unbounded scale:
_INSIDE = 4.0
"""A probability of 0.98: near a boundary, but clearly off it."""
_ON_BOUNDARY = 6.0
_ENDLESS = 12.0
"""An interval that reaches this far runs to the boundary."""
_USELESS_ERROR = 5.0
"""With this standard error, a normal interval holds nearly every possible value."""
_NO_DROP = 2e-4
"""A profile that falls by less than this is flat."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Quantities:
    """The quantities ``back(unbounded(point))``, where ``back`` acts on each element and rises.

    Attributes
    ----------
    is_linear
        Whether ``unbounded`` is.
    may_profile
        If not, boundary and weak estimates have no interval.
    log_size
        For the logs of counts: that of a large but ordinary count.
    has_range
        Which of them have a bound. Only their standard errors can be called too large.
    extra_variance
        On the unbounded scale, from outside the likelihood.
    """

    profile: Profile
    unbounded: Transform
    back: Transform
    is_linear: bool
    may_profile: bool
    log_size: Floats | float = 0.0
    has_range: Bools | bool = True
    extra_variance: Floats | float = 0.0

    @cached_property
    def status(self) -> NDArray[np.object_]:
        """For each quantity: "confounded", "boundary", "weak" or blank."""
        is_doubtful = self._is_flat | (self.has_range & (self._error > _USELESS_ERROR))
        status = np.where(is_doubtful, "weak", "").astype(object)
        status[self._is_confounded] = "confounded"
        for alike in self._alike(self._is_flat & ~self._is_confounded):
            if self._is_on_boundary(alike[0]):
                status[alike] = "boundary"
        return status

    def table(self) -> pd.DataFrame:
        """Return the columns of `SUMMARY`, and ``status``."""
        centre, back = self._centre, self.back
        limits = centre + np.outer([-Z, Z], self._error)
        limits[:, self.status != ""] = np.nan
        if self.may_profile:
            for alike in self._alike(np.isin(self.status, ["boundary", "weak"])):
                limits[:, alike] = self._profile_interval(alike[0])[:, None]
        stretch = (back(centre + 1e-5) - back(centre - 1e-5)) / 2e-5
        sd = np.where(self._is_flat | self._is_confounded, np.nan, stretch * self._error)
        with np.errstate(over="ignore"):
            columns = (back(centre), sd, back(limits[0]), back(centre), back(limits[1]))
        return pd.DataFrame(dict(zip(SUMMARY, columns, strict=True))).assign(status=self.status)

    def _is_on_boundary(self, i: int) -> bool:
        """Return whether the estimate is at an end of its range, and fits worse away from it."""
        if not self._is_beyond(i, _ON_BOUNDARY).any():
            return False
        if not self.may_profile:
            return True
        inside = float(np.clip(self._centre[i], *self._range(i, _INSIDE)))
        return not self.profile.drop(self._one(i), inside, is_linear=self.is_linear) < _NO_DROP

    def _profile_interval(self, i: int) -> Floats:
        centre, sides = self._centre[i], np.array([-1, 1])
        ends = sides * np.maximum(sides * self._range(i, _ENDLESS), sides * centre + _INSIDE)
        limits = sides * np.inf
        for side in np.flatnonzero(~(self._is_flat[i] & self._is_beyond(i, _ON_BOUNDARY))):
            limits[side] = self.profile.limit(self._one(i), ends[side], is_linear=self.is_linear)
        if self.status[i] == "boundary":  # The extra variance vanishes with the count.
            return limits
        extra = np.broadcast_to(self.extra_variance, self._centre.shape)[i]
        return centre + sides * np.sqrt((limits - centre) ** 2 + Z**2 * extra)

    def _range(self, i: int, reach: float) -> Floats:
        return np.array([-reach, np.broadcast_to(self.log_size, self._centre.shape)[i] + reach])

    def _is_beyond(self, i: int, reach: float) -> Bools:
        lowest, highest = self._range(i, reach)
        return np.array([self._centre[i] < lowest, self._centre[i] > highest])

    def _one(self, i: int) -> Scalar:
        return lambda point: float(self.unbounded(point)[i])

    def _alike(self, chosen: Bools) -> list[list[int]]:
        """Gather the chosen rows that are one quantity, as a constant rate is in every year."""
        ordinary = self.unbounded(self.profile.maximum.surface.ordinary_point)
        gathered: dict[tuple[float, float], list[int]] = {}
        for i in np.flatnonzero(chosen).tolist():
            gathered.setdefault((round(ordinary[i], 10), round(self._centre[i], 6)), []).append(i)
        return list(gathered.values())

    @cached_property
    def _centre(self) -> Floats:
        return self.unbounded(self.profile.maximum.point)

    @cached_property
    def _gradient(self) -> Floats:
        maximum = self.profile.maximum
        return maximum.surface.slopes(self.unbounded, maximum.point)

    @cached_property
    def _ordinary_gradient(self) -> Floats:
        surface = self.profile.maximum.surface
        if self.is_linear:
            return self._gradient
        return surface.slopes(self.unbounded, surface.ordinary_point)

    @cached_property
    def _error(self) -> Floats:
        variance = (self._gradient @ self.profile.maximum.covariance * self._gradient).sum(axis=1)
        return np.sqrt(variance.clip(0) + self.extra_variance)

    @cached_property
    def _is_flat(self) -> Bools:
        has_underflowed = ~self._gradient.any(axis=1) & self._ordinary_gradient.any(axis=1)
        return _leans(self._gradient, self.profile.maximum.flat, 1e-2) | has_underflowed

    @cached_property
    def _is_confounded(self) -> Bools:
        return _leans(self._ordinary_gradient, self.profile.maximum.confounded, 1e-5)


def _leans(gradient: Floats, directions: Floats, least: float) -> Bools:
    """Return whether each quantity changes along any of the directions."""
    along = np.linalg.norm(gradient @ directions, axis=1)
    return along > least * np.linalg.norm(gradient, axis=1) + 1e-7
