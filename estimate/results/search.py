"""The search for a problem's maximum: where it starts, in what units, and on which grid."""

import numpy as np

from estimate.arrays import Floats
from estimate.errors import InputError
from estimate.inference.grid import choose_grid
from estimate.inference.likelihood import Maximum, Surface, describe_peak
from estimate.inference.target import Target
from estimate.model.formula import parse_formula
from estimate.results.observables import observable, observed

_STARTS_FOR_HETEROGENEITY = 6
_GRID_TOLERANCE = 1e-4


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
    start, basis = target.start(), _even_basis(target)
    shift = basis @ rng.normal(0, 0.3, len(start))
    while target.at(start + shift)[0] == -np.inf:
        shift /= 2
    surface = Surface(target, basis, ordinary_point=start + shift)

    # Heterogeneity can give a likelihood several peaks.
    several = target.has_animal_effect or "detection_class_2" in target.names
    shifts = rng.normal(0, 0.7, (_STARTS_FOR_HETEROGENEITY if several else 1, len(start)))
    shifts[0] = 0
    confounded = _confounded(target, surface, rng)
    starts = [x for x in start + shifts @ basis.T if target.at(x)[0] > -np.inf]
    point = max(map(surface.climb, starts), key=lambda x: target.at(x)[0])
    for _ in range(3):
        if choose_grid(target, point[None], _GRID_TOLERANCE)[0] <= _GRID_TOLERANCE:
            break
        point = surface.climb(point)
    return describe_peak(surface, point, confounded)


def _confounded(target: Target, surface: Surface, rng: np.random.Generator) -> Floats:
    """Return the directions that no history could tell of. Those in hand often rule out all."""
    directions = surface.unobservable(lambda point: observed(target, point))
    if not directions.size:
        return directions
    try:
        return surface.unobservable(observable(target, rng))
    except InputError:  # The model has no value for other histories, as where a covariate has gaps.
        return directions


def _even_basis(target: Target) -> Floats:
    """Return directions in which the linear predictors move equally fast."""
    linear = target.priors.lower == -np.inf
    matrix = target.problem.matrix[:, linear].toarray()
    scale = np.linalg.norm(matrix, axis=0).clip(1e-12)
    values, vectors = np.linalg.eigh((matrix / scale).T @ (matrix / scale))
    scale[scale <= 1e-12], values[values < 1e-11] = 1, 1  # These move no predictor at all.
    basis = np.eye(len(linear))
    basis[np.ix_(linear, linear)] = vectors / np.sqrt(values) / scale[:, None]
    return basis
