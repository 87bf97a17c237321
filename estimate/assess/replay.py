"""Put a posterior's draws back into its likelihood, whether the fit is fresh or was loaded."""

from collections.abc import Iterator

import numpy as np

from estimate.arrays import Floats
from estimate.errors import InputError
from estimate.families.protocol import Problem
from estimate.inference.density import LogDensity, LogLikelihood
from estimate.inference.grid import choose_grid, sd_index
from estimate.results.draws import rate_draws
from estimate.results.fit import Fit

_ROUNDING = 1e-5
"""More than a probability can change by being written to a table."""


def parameter_draws(fit: Fit, problem: Problem) -> Floats:
    """Return the draws of the problem's parameters, (n_draws, n_parameters).

    A fit that another version saved is refused if its draws mean something else to this one.
    """
    if fit.posterior is None:
        raise InputError(f"This needs a posterior, and {fit.model.name} was fitted by mle.")
    names = [parameter.name for parameter in problem.parameters]
    stems = tuple(f"{rate}_" for rate in problem.model.rate_formulas)
    coefficients = {
        str(name)
        for name, x in fit.posterior.items()
        if x.ndim == 2 and str(name).startswith(stems)
    }
    for name in (name for name in names if name not in fit.posterior):
        raise _outdated(fit, f"it has no draws of {name}")
    for name in sorted(coefficients - set(names)):
        raise _outdated(fit, f"{name} is not a parameter of the model")
    values = np.column_stack([fit.posterior[name].to_numpy().ravel() for name in names])

    labels, rates = problem.rates.labels, rate_draws(problem, values)
    both = fit.rates.merge(labels.assign(replayed=rates.mean(axis=1)), on=list(labels))
    for rate in both["rate"][(both["mean"] - both["replayed"]).abs() > _ROUNDING]:
        raise _outdated(fit, f"its draws do not give the {rate} that it reports")
    return values


def replay(
    fit: Fit, problem: Problem, likelihood: LogLikelihood, most: int
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the values and the predictors of up to ``most`` evenly spaced draws.

    The likelihood is first given a grid that is fine enough for them all.
    """
    values, density = parameter_draws(fit, problem), LogDensity(problem.predictors, likelihood)
    values = values[np.linspace(0, len(values) - 1, min(most, len(values))).astype(int)]
    points = np.array([density.point_of(draw) for draw in values])
    if (sd := sd_index(density)) is not None:
        choose_grid(density, points[[points[:, sd].argmax()]], tolerance=0.01)
    for draw, point in zip(values, points, strict=True):
        yield draw, density.predictors_at(point)


def _outdated(fit: Fit, reason: str) -> InputError:
    return InputError(
        f"The draws of {fit.model.name} cannot be reused: {reason}. It was fitted by a version of "
        "resight that reads the model differently, or its files were edited. Fit it again."
    )
