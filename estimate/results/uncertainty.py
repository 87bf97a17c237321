"""The status, standard error and interval of any function of a maximum-likelihood estimate.

Standard errors come from the delta method, and intervals are normal on the scale on which a
quantity is unbounded, logit or log, as in MARK. Where that fails, on a boundary or with weak data,
the interval is that of the profile likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.arrays import Bools, Floats
from estimate.inference.likelihood import Function
from estimate.inference.profile import Limit, Profile, Scalar
from estimate.results.tables import SUMMARY, Z

_SIDES = np.array([-1, 1])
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
_FAR_OUTSIDE = 1.25 * Z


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
    is_predicted
        Which of them are random effects. Those shrink to 0 with their SD, and have no status.
    extra_variance
        On the unbounded scale, from outside the likelihood.
    widest_error
        Above this standard error, an ordinary estimate gets a profile interval too.
    witnesses
        Points known to be in the 95% region. A normal interval treats what is on a boundary as
        known, so one that misses a witness by far gives way to the profile's.
    """

    profile: Profile
    unbounded: Function
    back: Function
    is_linear: bool
    may_profile: bool
    log_size: Floats | float = 0.0
    has_range: Bools | bool = True
    is_predicted: Bools | bool = False
    extra_variance: Floats | float = 0.0
    widest_error: Floats | float = np.inf
    witnesses: Sequence[Floats] = ()
    _on_boundary: dict[int, bool] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def status(self) -> NDArray[np.object_]:
        """For each quantity: "confounded", "boundary", "weak" or blank."""
        return self._status(searched=np.ones(len(self._centre), dtype=bool))

    def having(self, status: str, among: Bools) -> Bools:
        """Return which of some quantities have a status, and spare the others their profiles."""
        return among & (self._status(searched=among & (status != "confounded")) == status)

    def table(self) -> pd.DataFrame:
        """Return the columns of `SUMMARY`, and ``status``."""
        centre, back = self._centre, self.back
        limits = centre + np.outer([-Z, Z], self._error)
        limits[:, self.status != ""] = np.nan
        for rows, ends in self._profiled:
            limits[:, rows] = self._widened(rows[0], np.array([x.value for x in ends]))[:, None]
        stretch = (back(centre + 1e-5) - back(centre - 1e-5)) / 2e-5
        sd = np.where(self._is_flat | self._is_confounded, np.nan, stretch * self._error)
        with np.errstate(over="ignore"):
            columns = (back(centre), sd, back(limits[0]), back(centre), back(limits[1]))
        return pd.DataFrame(dict(zip(SUMMARY, columns, strict=True))).assign(status=self.status)

    @property
    def extremes(self) -> list[Floats]:
        """The points at which the profiled quantities reach their limits."""
        return [limit.point for _, limits in self._profiled for limit in limits]

    @cached_property
    def _profiled(self) -> list[tuple[list[int], list[Limit]]]:
        if not self.may_profile:
            return []
        chosen = np.isin(self.status, ["boundary", "weak"])
        chosen |= (self.status == "") & (self._error > self.widest_error)
        for point in self.witnesses:
            distance = np.abs(self.unbounded(point) - self._centre)
            chosen |= (self.status == "") & (distance > _FAR_OUTSIDE * self._error)
        return [(rows, self._profile_limits(rows[0])) for rows in self._alike(chosen)]

    def _status(self, searched: Bools) -> NDArray[np.object_]:
        """A flat quantity is weak, unless it is ``searched`` and its profile finds a boundary."""
        is_doubtful = self._is_flat | (self.has_range & (self._error > _USELESS_ERROR))
        status = np.where(is_doubtful, "weak", "").astype(object)
        status[self._is_confounded] = "confounded"
        for alike in self._alike(self._is_flat & ~self._is_confounded):
            if searched[alike].any() and alike[0] not in self._on_boundary:
                self._on_boundary[alike[0]] = self._is_on_boundary(alike[0])
            if self._on_boundary.get(alike[0]):
                status[alike] = "boundary"
        return status

    def _is_on_boundary(self, i: int) -> bool:
        """Return whether the estimate is at an end of its range, and fits worse away from it."""
        if not self._is_beyond(i, _ON_BOUNDARY).any():
            return False
        if not self.may_profile:
            return True
        inside = float(np.clip(self._centre[i], *self._range(i, _INSIDE)))
        return not self.profile.drop(self._one(i), inside, is_linear=self.is_linear) < _NO_DROP

    def _profile_limits(self, i: int) -> list[Limit]:
        ends = _SIDES * np.maximum(
            _SIDES * self._range(i, _ENDLESS), _SIDES * self._centre[i] + _INSIDE
        )
        is_there_already = self._is_flat[i] & self._is_beyond(i, _ON_BOUNDARY)
        return [
            Limit(side * np.inf, self.profile.maximum.point)
            if is_there
            else self.profile.limit(self._one(i), end, is_linear=self.is_linear)
            for side, end, is_there in zip(_SIDES, ends, is_there_already, strict=True)
        ]

    def _widened(self, i: int, limits: Floats) -> Floats:
        """Return profile limits with the extra variance added in quadrature."""
        if self.status[i] == "boundary":  # The extra variance vanishes with the count.
            return limits
        centre, extra = self._centre[i], np.broadcast_to(self.extra_variance, self._centre.shape)[i]
        return centre + _SIDES * np.sqrt((limits - centre) ** 2 + Z**2 * extra)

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
        is_free = is_flat(self._gradient, self.profile.maximum.flat) | has_underflowed
        return is_free & np.logical_not(self.is_predicted)

    @cached_property
    def _is_confounded(self) -> Bools:
        return is_confounded(self._ordinary_gradient, self.profile.maximum.confounded)


def is_flat(gradient: Floats, flat: Floats) -> Bools:
    """Return whether each quantity can change without lowering the likelihood from its maximum."""
    return _leans(gradient, flat, 1e-2)


def is_confounded(ordinary_gradient: Floats, confounded: Floats) -> Bools:
    """Return whether each quantity changes in a direction that no data could tell of."""
    return _leans(ordinary_gradient, confounded, 1e-5)


def _leans(gradient: Floats, directions: Floats, least: float) -> Bools:
    """Return whether each quantity changes along any of the directions."""
    along = np.linalg.norm(gradient @ directions, axis=1)
    return along > least * np.linalg.norm(gradient, axis=1) + 1e-7
