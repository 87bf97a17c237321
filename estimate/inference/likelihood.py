"""Maximum likelihood, and which parameters the data can tell apart.

The likelihood is flat in two kinds of direction. Along one, parameters are *confounded*: no values
of them could be told apart, and they count as fewer. The other leads to a *boundary*, such as a
survival of 1: that parameter was estimated, and counts. Only the first kind is still flat at an
arbitrary point, which is how they are told apart (Gimenez et al. 2004, Animal Biodiversity and
Conservation 27:561).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.optimize

from estimate.arrays import Floats
from estimate.errors import InputError
from estimate.inference.grid import choose_grid
from estimate.inference.target import Target
from estimate.model.formula import parse_formula
from estimate.posterior.parts import Unseen

_NUDGE = 1e-4
_FLAT = 1e-4
"""A curvature below this is none: it would mean a standard error of 100 logits."""
_STARTS_FOR_HETEROGENEITY = 6
_GRID_TOLERANCE = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Maximum:
    """The maximum of a likelihood.

    Attributes
    ----------
    basis : (n_parameters, n_parameters)
        Directions in which the linear predictors move equally fast, whatever the covariates'
        units. The matrices below are in this basis.
    covariance
        Zero along flat directions.
    flat, confounded : (n_parameters, n_directions)
        The directions that are flat at the maximum, and those that are flat at ``ordinary_point``.
    """

    target: Target
    point: Floats
    log_likelihood: float
    converged: bool
    basis: Floats
    covariance: Floats
    flat: Floats
    ordinary_point: Floats
    confounded: Floats

    @property
    def n_parameters(self) -> int:
        return len(self.point) - self.confounded.shape[1]


def maximise(target: Target, rng: np.random.Generator) -> Maximum:
    """Maximise an unpooled target that has no priors."""
    model = target.problem.model
    if any(
        parse_formula(f).year_effect for f in (model.survival, model.detection, model.entry_formula)
    ):
        raise InputError(
            f"{model.name} has random year effects, which maximum likelihood cannot fit here. "
            "Write time in place of (1|year), or use the method mcmc."
        )
    start = target.start()
    basis = _even_basis(target, start)
    ordinary = start + basis @ rng.normal(0, 0.3, len(start))
    confounded = _null_space(slopes(lambda x: _observables(target, x), ordinary, basis))

    # Heterogeneity can give a likelihood several peaks.
    several = target.has_animal_effect or "detection_class_2" in target.names
    shifts = rng.normal(0, 0.7, (_STARTS_FOR_HETEROGENEITY if several else 1, len(start)))
    shifts[0] = 0
    starts = [x for x in start + shifts @ basis.T if target.at(x)[0] > -np.inf]
    point = max((_climb(target, x, basis) for x in starts), key=lambda x: target.at(x)[0])
    for _ in range(3):
        if choose_grid(target, point[None], _GRID_TOLERANCE)[0] <= _GRID_TOLERANCE:
            break
        point = _climb(target, point, basis)

    curvatures, directions = np.linalg.eigh(_curvature(target, point, basis))
    is_flat = (curvatures < _FLAT) | (np.arange(len(point)) < confounded.shape[1])
    curved = directions[:, ~is_flat]
    covariance = curved / curvatures[~is_flat] @ curved.T
    log_likelihood, gradient = target.at(point)
    return Maximum(
        target=target,
        point=point,
        log_likelihood=log_likelihood,
        converged=bool(np.abs(gradient @ basis).max() < 1e-3 and curvatures[0] > -1e-3),
        basis=basis,
        covariance=covariance,
        flat=directions[:, is_flat],
        ordinary_point=ordinary,
        confounded=confounded,
    )


def slopes(function: Callable[[Floats], Floats], point: Floats, basis: Floats) -> Floats:
    """Return a function's derivatives (n_outputs, n_directions), by central differences."""
    rises = [function(point + step) - function(point - step) for step in _NUDGE * basis.T]
    return np.column_stack(rises) / (2 * _NUDGE)


def _even_basis(target: Target, point: Floats) -> Floats:
    linear = target.priors.lower == -np.inf
    matrix = target.problem.matrix[:, linear].toarray()
    scale = np.linalg.norm(matrix, axis=0).clip(1e-12)
    values, vectors = np.linalg.eigh((matrix / scale).T @ (matrix / scale))
    scale[scale <= 1e-12], values[values < 1e-11] = 1, 1  # These move no predictor at all.
    basis = np.eye(len(point))
    basis[np.ix_(linear, linear)] = vectors / np.sqrt(values) / scale[:, None]
    return basis


def _climb(target: Target, start: Floats, basis: Floats) -> Floats:
    def objective(x: Floats) -> tuple[float, Floats]:
        value, gradient = target.at(start + basis @ x)
        return -value, -gradient @ basis

    # A trace of curvature keeps the search from sliding far along a ridge.
    ridge = 1e-6 * np.eye(len(start))
    found = scipy.optimize.minimize(  # type: ignore[call-overload]
        objective,
        np.zeros(len(start)),
        jac=True,
        hess=lambda x: _curvature(target, start + basis @ x, basis) + ridge,
        method="trust-exact",
        options={"gtol": 1e-6, "max_trust_radius": 10, "maxiter": 300},
    )
    return start + basis @ found.x


def _curvature(target: Target, point: Floats, basis: Floats) -> Floats:
    above, below = (target(point + sign * _NUDGE * basis.T)[1] for sign in (1, -1))
    curvature = (below - above) @ basis / (2 * _NUDGE)
    return (curvature + curvature.T) / 2


def _observables(target: Target, point: Floats) -> Floats:
    """Return all that the data can tell of: the log of each record's expected frequency."""
    log_record, log_seen = target.log_records(point)
    design, population = target.problem.design, target.problem.population
    if population.unseen == Unseen.CONDITIONED:
        return log_record - log_seen[target.problem.stratum_of_record]
    if population.unseen == Unseen.IGNORED:
        return log_record
    # The number seen also tells of the records that did not occur.
    if population.unseen == Unseen.COUNTED:
        never_seen = target.machine.scratch.predictor[design.size : design.recovery]
        log_size = np.log(population.caught + never_seen)
        log_record, log_seen = (
            log_record + log_size[target.problem.stratum_of_record],
            log_seen + log_size,
        )
    return np.concatenate([log_record, log_seen])


def _null_space(jacobian: Floats) -> Floats:
    _, values, directions = np.linalg.svd(np.linalg.qr(jacobian, mode="r"))
    return directions[np.count_nonzero(values > 1e-7 * max(values[0], 1)) :].T
