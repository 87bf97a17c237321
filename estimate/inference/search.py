"""The search for a density's highest peak: where it starts, in what units, and on which grid."""

from collections.abc import Callable

import numpy as np
import scipy.optimize

from estimate.arrays import Bools, Floats
from estimate.inference.density import LogDensity
from estimate.inference.grid import choose_grid
from estimate.inference.likelihood import Maximum, Surface, describe_peak
from estimate.inference.marginal import MarginalSurface

_GRID_TOLERANCE = 1e-4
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
    return describe_peak(surface, point, confounded)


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
    matrix = density.predictors.matrix[:, linear].toarray()
    scale = np.linalg.norm(matrix, axis=0).clip(1e-12)
    values, vectors = np.linalg.eigh((matrix / scale).T @ (matrix / scale))
    scale[scale <= 1e-12], values[values < 1e-11] = 1, 1  # These move no predictor at all.
    basis = np.eye(len(linear))
    basis[np.ix_(linear, linear)] = vectors / np.sqrt(values) / scale[:, None]
    return basis
