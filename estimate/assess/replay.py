"""Put a posterior's draws back into the kernel, whether the fit is fresh or was loaded."""

import numpy as np

from estimate.arrays import Floats
from estimate.errors import InputError
from estimate.inference.grid import choose_grid
from estimate.inference.target import Target
from estimate.model.build import Problem
from estimate.results.draws import rate_draws
from estimate.results.fit import Fit

_OF_FORMULAS = ("survival_", "detection_", "entry_")
_ROUNDING = 1e-5
"""More than a probability can change by being written to a table."""


def parameter_draws(fit: Fit, problem: Problem) -> Floats:
    """Return the draws of the problem's parameters, (n_draws, n_parameters).

    A fit that another version saved is refused if its draws mean something else to this one.
    """
    if fit.posterior is None:
        raise InputError(f"This needs a posterior, and {fit.model.name} was fitted by mle.")
    names = [parameter.name for parameter in problem.parameters]
    coefficients = {str(name) for name in fit.posterior if str(name).startswith(_OF_FORMULAS)}
    for name in (name for name in names if name not in fit.posterior):
        raise _outdated(fit, f"it has no draws of {name}")
    for name in sorted(coefficients - set(names)):
        raise _outdated(fit, f"{name} is not a parameter of the model")
    values = np.column_stack([fit.posterior[name].to_numpy().ravel() for name in names])

    labels, rates = rate_draws(problem, values)
    both = fit.rates.merge(labels.assign(replayed=rates.mean(axis=1)), on=list(labels))
    for rate in both["rate"][(both["mean"] - both["replayed"]).abs() > _ROUNDING]:
        raise _outdated(fit, f"its draws do not give the {rate} that it reports")
    return values


def target_and_points(fit: Fit, problem: Problem, most: int) -> tuple[Target, Floats]:
    """Return an unpooled target, and up to ``most`` evenly spaced draws in its coordinates."""
    values, target = parameter_draws(fit, problem), Target(problem, pooled=False)
    chosen = np.linspace(0, len(values) - 1, min(most, len(values))).astype(int)
    points = np.array([target.point_of(draw) for draw in values[chosen]])
    if "sd_detection_animal" in target.names:
        widest = points[:, target.names.index("sd_detection_animal")].argmax()
        choose_grid(target, points[[widest]], tolerance=0.01)
    return target, points


def _outdated(fit: Fit, reason: str) -> InputError:
    return InputError(
        f"The draws of {fit.model.name} cannot be reused: {reason}. It was fitted by a version of "
        "resight that reads the model differently, or its files were edited. Fit it again."
    )
