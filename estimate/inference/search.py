"""The search for a density's highest peak: where it starts, in what units, and on which grid."""

from collections.abc import Callable

import numpy as np
import scipy.optimize

from estimate.arrays import Bools, Floats
from estimate.inference.density import LogDensity
from estimate.inference.exact import ExactSurface, LinearDensity
from estimate.inference.grid import choose_grid
from estimate.inference.likelihood import Maximum, Surface, describe_peak
from estimate.inference.marginal import MarginalSurface
from estimate.model.predictors import Predictors

_GRID_TOLERANCE = 1e-4
_LEAST_GAIN = 1e-5
_NEARLY_AS_HIGH = 3.0
"""A peak of a posterior matters if its log density is within this of the highest."""
_VALLEY = 1.0
"""Two peaks are apart if the log density between them falls this far below the lower."""


def maximise(
    density: LogDensity,
    rng: np.random.Generator,
    n_starts: int,
    unobservable: Callable[[Surface], Floats],
) -> Maximum:
    """Maximise a density that has no priors, from its own start and ``n_starts - 1`` others.

    Any random effects are integrated out. ``unobservable`` returns the directions of a surface
    that no data could tell of.
    """
    start, basis = density.start(), _even_basis(density, without=density.is_effect)
    shift = basis @ rng.normal(0, 0.3, len(start))
    while density.at(start + shift)[0] == -np.inf:
        shift /= 2
    surface: Surface
    if isinstance(density, LinearDensity):
        surface = ExactSurface(density, basis, start + shift)
    else:
        kind = MarginalSurface.of if density.is_effect.any() else Surface
        surface = kind(density, basis, start + shift)

    shifts = rng.normal(0, 0.7, (n_starts, len(start)))
    shifts[0] = 0
    confounded = unobservable(surface)
    starts = [x for x in start + shifts @ basis.T if density.at(x)[0] > -np.inf]
    point = max(map(surface.climb, starts), key=lambda x: surface.at(x)[0])
    for _ in range(3):
        if choose_grid(density, point[None], _GRID_TOLERANCE)[0] <= _GRID_TOLERANCE:
            break
        point = surface.climb(point)
    maximum = describe_peak(surface, point, confounded)
    for _ in range(3):
        if (higher := _off_a_false_boundary(maximum)) is None:
            break
        maximum = describe_peak(surface, surface.climb(higher), confounded)
    return maximum


def _off_a_false_boundary(maximum: Maximum) -> Floats | None:
    """Return a higher point along a flat direction and nearer to 0, if there is one.

    A probability near 0 or 1 has no slope on its logit, so a search can stay there by mistake.
    """
    surface, flat = maximum.surface, maximum.flat
    if flat.shape[1] == maximum.confounded.shape[1] or surface.n_integrated:
        return None
    distances = np.linalg.solve(surface.basis, -maximum.point) @ flat
    ways_back = (surface.basis @ flat * distances).T
    trials = maximum.point + np.vstack([share * ways_back for share in (0.4, 0.6, 0.8)])
    gains = surface.log_likelihood(trials)[0] - maximum.log_likelihood
    return trials[gains.argmax()] if gains.max() > _LEAST_GAIN else None


def start_at_highest_peak(density: LogDensity, rng: np.random.Generator, n_starts: int) -> bool:
    """Climb a posterior from several starts, and make the best the density's own start.

    Return whether a separate peak is nearly as high. The SDs of random effects stay where they
    start, since a joint mode would take them to 0.
    """
    start, basis, sds = density.start(), _even_basis(density), density.priors.sd_index
    basis[sds[sds >= 0]] = 0

    def depth(shift: Floats) -> tuple[float, Floats]:
        value, gradient = density.at(start + basis @ shift)
        return min(-value, 1e12), -gradient @ basis

    shifts = rng.normal(0, 0.7, (n_starts, len(start)))
    shifts[0] = 0
    climbs = [
        scipy.optimize.minimize(depth, x, jac=True, method="L-BFGS-B", options={"ftol": 1e-7})
        for x in shifts
    ]
    best, *others = sorted(climbs, key=lambda climb: climb.fun)
    density.known_start = start + basis @ best.x
    return any(
        other.fun < best.fun + _NEARLY_AS_HIGH
        and depth((best.x + other.x) / 2)[0] > other.fun + _VALLEY
        for other in others
    )


def _even_basis(density: LogDensity, without: Bools | bool = False) -> Floats:
    """Return directions in which the linear predictors move equally fast.

    The coordinates that it does ``without`` keep their own axes.
    """
    linear = (density.priors.lower == -np.inf) & np.logical_not(without)
    products = _products(density.predictors)[np.ix_(linear, linear)]
    scale = np.sqrt(np.diag(products)).clip(1e-12)
    values, vectors = np.linalg.eigh(products / np.outer(scale, scale))
    scale[scale <= 1e-12], values[values < 1e-11] = 1, 1  # These move no predictor at all.
    basis = np.eye(len(linear))
    basis[np.ix_(linear, linear)] = vectors / np.sqrt(values) / scale[:, None]
    return basis


def _products(predictors: Predictors) -> Floats:
    """Return the design's cross-products, with a rate's rows counting as one for each parameter.

    Where each animal has a rate of its own, a step would otherwise be shared among hundreds.
    """
    matrix, weights = predictors.matrix, np.ones(len(predictors.offset))
    for rows in predictors.sections.values():
        ends = matrix.indptr[rows.start : rows.stop + 1]
        n_parameters = np.count_nonzero(np.bincount(matrix.indices[ends[0] : ends[-1]]))
        weights[rows] = n_parameters / np.max([np.count_nonzero(np.diff(ends)), n_parameters, 1])
    return (matrix.T @ (matrix * weights[:, None])).toarray()
