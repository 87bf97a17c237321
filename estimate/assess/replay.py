"""Put a posterior's draws back into the kernel, whether the fit is fresh or was loaded."""

import numpy as np

from estimate.arrays import Floats
from estimate.errors import InputError
from estimate.inference.grid import choose_grid
from estimate.inference.target import Target
from estimate.model.build import Problem
from estimate.results.fit import Fit


def parameter_draws(fit: Fit, problem: Problem) -> Floats:
    """Return the draws of the problem's parameters, (n_draws, n_parameters)."""
    if fit.posterior is None:
        raise InputError(f"This needs a posterior, and {fit.model.name} was fitted by mle.")
    return np.column_stack([fit.posterior[p.name].to_numpy().ravel() for p in problem.parameters])


def target_and_points(fit: Fit, problem: Problem, most: int) -> tuple[Target, Floats]:
    """Return an unpooled target, and up to ``most`` evenly spaced draws in its coordinates."""
    values, target = parameter_draws(fit, problem), Target(problem, pooled=False)
    chosen = np.linspace(0, len(values) - 1, min(most, len(values))).astype(int)
    points = np.array([target.point_of(draw) for draw in values[chosen]])
    if "sd_detection_animal" in target.names:
        widest = points[:, target.names.index("sd_detection_animal")].argmax()
        choose_grid(target, points[[widest]], tolerance=0.01)
    return target, points
