"""Drawing parameters from their priors."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import special, stats

from estimate.model.blocks import Parameter
from estimate.model.priors import Prior, prior_for
from estimate.model.spec import Model
from estimate.posterior.parts import Density


def with_priors(parameters: Iterable[Parameter], model: Model) -> list[Parameter]:
    """Return the parameters with the model's priors, each cut to its possible values."""
    return [
        p if p.sd else replace(p, prior=prior_for(p.name, model.priors).within(*p.support, p.name))
        for p in parameters
    ]


def draw_values(parameters: Iterable[Parameter], rng: np.random.Generator) -> dict[str, float]:
    """Return a value for each parameter. A random effect must come after its SD."""
    values: dict[str, float] = {}
    for p in parameters:
        values[p.name] = rng.normal(0, values[p.sd]) if p.sd else quantile(p.prior, rng.random())
    return values


def quantile(prior: Prior, share: float) -> float:
    """Return the value below which ``share`` of a prior lies."""
    first, second, bounds = prior.first, prior.second, np.array([prior.lower, prior.upper])
    weights = np.array([1 - share, share])
    if prior.is_fixed:
        return prior.lower
    match prior.density:
        case Density.NORMAL:
            lower, upper = (bounds - first) / second
            return float(stats.truncnorm.ppf(share, lower, upper, first, second))
        case Density.LOGISTIC:
            below = weights @ special.expit((bounds - first) / second)
            return float(first + second * special.logit(below))
        case Density.BETA:
            return float(special.betaincinv(first, second, share))
        case _:
            return float(weights @ bounds)
