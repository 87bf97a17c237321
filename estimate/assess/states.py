"""The state that each animal was in, as far as a fit can tell."""

import numpy as np
import pandas as pd

from estimate.arrays import Floats
from estimate.assess.replay import replay
from estimate.errors import InputError
from estimate.families import build
from estimate.families.protocol import DEAD, NOT_ENTERED, Likelihood, Problem
from estimate.inference.density import LogDensity
from estimate.inference.grid import choose_grid
from estimate.results.fit import Fit

_NEAREST_TO_A_BOUND = 1e-12


def state_probabilities(fit: Fit, *, draws: int = 100) -> pd.DataFrame:
    """Return the probability of each animal's state on each occasion, given its whole history.

    Parameters
    ----------
    fit
        That of a model with states.
    draws
        How many of a posterior's draws to average over. A fit by mle is taken at its estimates.

    Returns
    -------
    pandas.DataFrame
        The columns ``id``, ``year``, ``state`` and ``probability``. The states are the model's,
        "dead", and with entry "not entered". An animal has no rows after it was lost on capture,
        nor, in a model without entry, before its first capture.

    Examples
    --------
    >>> import resight
    >>> import pandas as pd
    >>> sites = pd.DataFrame({"ch": ["AAB", "A0A", "BB0", "0BA", "B0B"], "freq": 10})
    >>> fitted = resight.fit(resight.read_catalog(sites), "multistate", method="mle")
    >>> sorted(set(resight.state_probabilities(fitted)["state"]))
    ['A', 'B', 'dead']
    """
    if not fit.model.states:
        raise InputError(f'{fit.model.name} has no states. See the family "states".')
    if draws < 1:
        raise InputError(f"draws must be at least 1, not {draws}.")
    problem = build(fit.catalog, fit.model)
    likelihood, catalog = problem.likelihood(), problem.catalog
    if fit.posterior is None:
        predictors = [_at_the_maximum(fit, problem, likelihood)]
    else:
        predictors = [predictor for _, predictor in replay(fit, problem, likelihood, draws)]
    total = sum(map(likelihood.state_probabilities, predictors), np.zeros(1))

    t, is_open = np.arange(len(catalog.years)), bool(problem.groups)
    is_gone = catalog.animals["removed"].to_numpy()[:, None] & (t > catalog.last_alive[:, None])
    animal, occasion = np.nonzero((is_open | (t >= catalog.first_seen[:, None])) & ~is_gone)
    states = [*fit.model.states, DEAD, *[NOT_ENTERED] * is_open]
    chances = total[problem.record_of_animal[animal], occasion, : len(states)] / len(predictors)
    return pd.DataFrame(
        {
            "id": catalog.animals["id"].to_numpy()[animal].repeat(len(states)),
            "year": catalog.years[occasion].repeat(len(states)),
            "state": np.tile(np.array(states, dtype=object), len(animal)),
            "probability": chances.ravel().clip(0, 1),
        }
    )


def _at_the_maximum(fit: Fit, problem: Problem, likelihood: Likelihood) -> Floats:
    """Return the predictors at a fit's estimates, and give the likelihood a grid to suit them."""
    density = LogDensity(problem.predictors, likelihood, with_priors=False)
    values = fit.parameters.set_index("parameter").loc[density.names, "mean"].to_numpy(float)
    lower, upper = density.priors.lower, density.priors.upper
    point = density.point_of(values.clip(lower + _NEAREST_TO_A_BOUND, upper - _NEAREST_TO_A_BOUND))
    choose_grid(density, point[None], tolerance=0.01)
    return density.predictors_at(point)
