"""Drawing parameters from their priors."""

from collections.abc import Iterable

import numpy as np
from scipy import special, stats

from estimate.model.blocks import Parameter
from estimate.model.pooling import PooledSeries
from estimate.model.priors import Prior
from estimate.model.transforms import Density


def draw_values(
    parameters: Iterable[Parameter], pooled: Iterable[PooledSeries], rng: np.random.Generator
) -> dict[str, float]:
    """Return a value for each parameter. An effect must come after its SD and correlation."""
    values = {name: value for series in pooled for name, value in series.draw(rng).items()}
    for p in parameters:
        if p.law:
            if p.name not in values:
                effects = values[p.law.sd] * p.law.draw_scores(values, rng)
                values |= zip(p.law.names, effects.tolist(), strict=True)
        elif p.sd:
            values[p.name] = rng.normal(0, values[p.sd])
        elif p.name not in values:
            values[p.name] = quantile(p.prior, rng.random())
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
        case Density.LOG_UNIFORM:
            return float(np.exp(weights @ np.log(bounds + first)) - first)
        case _:
            return float(weights @ bounds)
