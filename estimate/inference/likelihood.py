"""The maximum of a log likelihood, and the directions in which it is flat.

A likelihood can be flat for three reasons. Parameters are *confounded* if no data from this design
could tell them apart: the Jacobian of all that could be observed then lacks full rank, even at an
arbitrary point (Gimenez et al. 2004, Animal Biodiversity and Conservation 27:561). Otherwise the
flatness belongs to the data in hand, which put the maximum on a *boundary* or are *weak*. Only a
profile tells those two apart.

Nothing here knows what the parameters mean.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.optimize

from estimate.arrays import Floats

ValueAndGradient = Callable[[Floats], tuple[Floats, Floats]]
"""From points (n_points, n_parameters) to their log likelihoods and gradients."""
Function = Callable[[Floats], Floats]
Objective = Callable[[Floats], tuple[float, Floats]]

_NUDGE = 1e-4
_FLAT = 1e-4
"""A curvature below this is none: it would mean a standard error of 100 logits."""
_MANY_PARAMETERS = 20
"""From so many on, a curvature costs too many gradients to be measured at every step."""
_MOST_STEPS, _MOST_CHEAP_STEPS = 300, 1000


@dataclass(frozen=True, eq=False)
class Surface:
    """A log likelihood over unbounded coordinates.

    Attributes
    ----------
    basis : (n_parameters, n_parameters)
        Directions in which a step of 1 is of moderate size, whatever the parameters' units.
    ordinary_point
        A plausible point with nothing special about it: on no boundary, with no two values equal.
    """

    log_likelihood: ValueAndGradient
    basis: Floats
    ordinary_point: Floats

    @property
    def n_integrated(self) -> int:
        """How many of the coordinates are random effects, which count as no parameters."""
        return 0

    @property
    def steps_per_curvature(self) -> int:
        """How far a search with many parameters goes before it measures the curvature again."""
        return len(self.basis)

    def at(self, point: Floats) -> tuple[float, Floats]:
        """Return the log likelihood, and its gradient by the coordinates."""
        value, gradient = self.log_likelihood(point[None])
        return float(value[0]), gradient[0]

    def curvature(self, point: Floats) -> Floats:
        """Return the observed information, in the basis."""
        steps = _NUDGE * self.basis.T
        above, below = self.log_likelihood(point + steps)[1], self.log_likelihood(point - steps)[1]
        curvature = (below - above) @ self.basis / (2 * _NUDGE)
        return (curvature + curvature.T) / 2

    def rough_curvature(self, point: Floats) -> Floats:
        """Return it at half the cost, and well enough to guide a search."""
        steps = np.vstack([_NUDGE * self.basis.T, np.zeros(len(point))])
        gradients = self.log_likelihood(point + steps)[1] @ self.basis
        curvature = (gradients[-1] - gradients[:-1]) / _NUDGE
        return (curvature + curvature.T) / 2

    def slopes(self, function: Function, point: Floats) -> Floats:
        """Return a function's derivatives (n_outputs, n_directions), by central differences."""
        rises = [function(point + step) - function(point - step) for step in _NUDGE * self.basis.T]
        return np.column_stack(rises) / (2 * _NUDGE)

    def climb(self, start: Floats, tether: float = 0.0, step: Floats | None = None) -> Floats:
        """Return the peak above ``start``, with a penalty of ``tether`` / 2 per squared step.

        The search begins with any ``step``, in the basis, that is thought to lead near the peak.
        """

        def objective(step: Floats) -> tuple[float, Floats]:
            value, gradient = self.at(start + self.basis @ step)
            return tether * float(step @ step) / 2 - value, tether * step - gradient @ self.basis

        # A trace of curvature keeps the search from sliding far along a ridge.
        ridge = (tether + 1e-6) * np.eye(len(start))
        step = np.zeros(len(start)) if step is None else step
        if len(start) >= _MANY_PARAMETERS:
            secant = _Secant(
                lambda x: self.rough_curvature(start + self.basis @ x) + ridge,
                self.steps_per_curvature,
            )
            found = _descend(secant.watching(objective), secant, step, _MOST_CHEAP_STEPS)
            if found.success:
                return start + self.basis @ found.x
            step = found.x
        found = _descend(
            objective, lambda x: self.curvature(start + self.basis @ x) + ridge, step, _MOST_STEPS
        )
        return start + self.basis @ found.x

    def unobservable(self, observables: Function) -> Floats:
        """Return the directions (n_parameters, n_directions) that change none of the outputs."""
        return unchanging(self.slopes(observables, self.ordinary_point))


def unchanging(slopes: Floats) -> Floats:
    """Return the directions, as columns, in which outputs with these slopes do not change."""
    _, values, directions = np.linalg.svd(np.linalg.qr(slopes, mode="r"))
    return directions[np.count_nonzero(values > 1e-7 * max(values[0], 1)) :].T


def _descend(
    objective: Objective, curvature: Function, start: Floats, most_steps: int
) -> scipy.optimize.OptimizeResult:
    """Minimise by steps within a trust region, so that none leaps onto a flat boundary."""
    return scipy.optimize.minimize(
        objective,
        start,
        jac=True,
        hess=curvature,
        method="trust-exact",
        options={"gtol": 1e-6, "max_trust_radius": 10, "maxiter": most_steps},
    )


class _Secant:
    """A curvature that is measured now and then, and in between learns from each new gradient.

    The update is that of Broyden, Fletcher, Goldfarb and Shanno, which needs no more gradients.
    """

    def __init__(self, measure: Function, n_updates: int) -> None:
        self._measure, self._n_updates, self._updates_left = measure, n_updates, 0
        self._matrix = np.zeros((0, 0))
        self._last: tuple[Floats, Floats] | None = None

    def __call__(self, point: Floats) -> Floats:
        if self._updates_left <= 0:
            values, vectors = np.linalg.eigh(self._measure(point))
            self._matrix, self._updates_left = vectors * abs(values) @ vectors.T, self._n_updates
        return self._matrix

    def watching(self, objective: Objective) -> Objective:
        """Return the objective, made to report its gradients here."""

        def watched(point: Floats) -> tuple[float, Floats]:
            value, gradient = objective(point)
            if np.isfinite(value):
                if self._last is not None and self._matrix.size:
                    self._update(point - self._last[0], gradient - self._last[1])
                self._last = point.copy(), gradient
            return value, gradient

        return watched

    def _update(self, step: Floats, change: Floats) -> None:
        expected = self._matrix @ step
        self._updates_left -= 1
        if step @ change > 0 and step @ expected > 0:
            learnt = np.outer(change, change) / (step @ change)
            self._matrix = self._matrix + learnt - np.outer(expected, expected) / (step @ expected)


@dataclass(frozen=True, kw_only=True, eq=False)
class Maximum:
    """The maximum of a likelihood. Its matrices are in the surface's basis.

    Attributes
    ----------
    covariance
        Zero along flat directions.
    flat, confounded : (n_parameters, n_directions)
        The directions that are flat at the maximum, and those that no data could tell of.
    """

    surface: Surface
    point: Floats
    log_likelihood: float
    converged: bool
    covariance: Floats
    flat: Floats
    confounded: Floats

    @property
    def n_stated(self) -> int:
        """The parameters in the model, whether or not they can be estimated."""
        return len(self.point) - self.surface.n_integrated

    @property
    def n_parameters(self) -> int:
        """Those that some data from this design could tell apart."""
        return self.n_stated - self.confounded.shape[1]

    @property
    def rank(self) -> int:
        """The numerical rank of the information: what is on a boundary or a ridge is left out."""
        return self.n_stated - self.flat.shape[1]


def describe_peak(surface: Surface, point: Floats, confounded: Floats) -> Maximum:
    """Return the maximum at ``point``, given the surface's unobservable directions."""
    curvatures, directions = np.linalg.eigh(surface.curvature(point))
    is_flat = (curvatures < _FLAT) | (np.arange(len(point)) < confounded.shape[1])
    curved = directions[:, ~is_flat]
    log_likelihood, gradient = surface.at(point)
    return Maximum(
        surface=surface,
        point=point,
        log_likelihood=log_likelihood,
        converged=bool(np.abs(gradient @ surface.basis).max() < 1e-3 and curvatures[0] > -1e-3),
        covariance=curved / curvatures[~is_flat] @ curved.T,
        flat=directions[:, is_flat],
        confounded=confounded,
    )
