"""The search for a likelihood's maximum: where it starts, in what units, and on which grid."""

from collections.abc import Callable

import numpy as np

from estimate.arrays import Floats
from estimate.inference.density import LogDensity
from estimate.inference.grid import choose_grid
from estimate.inference.likelihood import Maximum, Surface, describe_peak

_GRID_TOLERANCE = 1e-4


def maximise(
    density: LogDensity,
    rng: np.random.Generator,
    n_starts: int,
    unobservable: Callable[[Surface], Floats],
) -> Maximum:
    """Maximise a density that has no priors, from its own start and ``n_starts - 1`` others.

    ``unobservable`` returns the directions of a surface that no data could tell of.
    """
    start, basis = density.start(), _even_basis(density)
    shift = basis @ rng.normal(0, 0.3, len(start))
    while density.at(start + shift)[0] == -np.inf:
        shift /= 2
    surface = Surface(density, basis, ordinary_point=start + shift)

    shifts = rng.normal(0, 0.7, (n_starts, len(start)))
    shifts[0] = 0
    confounded = unobservable(surface)
    starts = [x for x in start + shifts @ basis.T if density.at(x)[0] > -np.inf]
    point = max(map(surface.climb, starts), key=lambda x: density.at(x)[0])
    for _ in range(3):
        if choose_grid(density, point[None], _GRID_TOLERANCE)[0] <= _GRID_TOLERANCE:
            break
        point = surface.climb(point)
    return describe_peak(surface, point, confounded)


def _even_basis(density: LogDensity) -> Floats:
    """Return directions in which the linear predictors move equally fast."""
    linear = density.priors.lower == -np.inf
    matrix = density.predictors.matrix[:, linear].toarray()
    scale = np.linalg.norm(matrix, axis=0).clip(1e-12)
    values, vectors = np.linalg.eigh((matrix / scale).T @ (matrix / scale))
    scale[scale <= 1e-12], values[values < 1e-11] = 1, 1  # These move no predictor at all.
    basis = np.eye(len(linear))
    basis[np.ix_(linear, linear)] = vectors / np.sqrt(values) / scale[:, None]
    return basis
