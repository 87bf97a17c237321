"""One trend model's posterior: weigh the grid, draw its points, then draw all the rest exactly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from estimate.arrays import Floats
from estimate.trend import grid
from estimate.trend.covariates import Covariate
from estimate.trend.gaussian import Gaussian
from estimate.trend.observations import LogEstimates
from estimate.trend.plan import TrendModel

_SIGMA = np.exp(grid.LOG_SIGMA)
_MOST_AT_ONE_PLACE = 0.3  # of the posterior. With more, the axis is too coarse for it.
_NEGLIGIBLE = 1e-10
_MOST_GRIDS = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Posterior:
    """Independent draws, along the first axis of each array but ``elpd``.

    Attributes
    ----------
    log_abundance : (n_draws, n_years)
    covariate_errors : (n_draws, n_years - 1)
        Of the uncertain covariate, in SDs. Without one they mean nothing.
    elpd : (n_observed,)
        The exact log density of each estimate, given the others alone.
    """

    model: TrendModel
    data: LogEstimates
    covariates: Sequence[Covariate]
    parameters: dict[str, Floats]
    persistence: Floats
    log_abundance: Floats
    covariate_errors: Floats
    elpd: Floats


def fit_trend(
    model: TrendModel,
    data: LogEstimates,
    covariates: Sequence[Covariate],
    n_draws: int,
    rng: np.random.Generator,
) -> Posterior:
    """Return the posterior of a model, given those covariates that it uses."""
    nodes, gaussians, log_weights = _weigh(model, data, covariates)
    points = rng.choice(log_weights.size, size=n_draws, p=np.exp(log_weights).ravel())
    node_of, sigma = points // len(_SIGMA), _SIGMA[points % len(_SIGMA)]

    x = np.empty((n_draws, len(data.years)))
    b = np.empty((n_draws, nodes[0].dynamics.design.shape[1]))
    for index in np.unique(node_of):
        rows = np.flatnonzero(node_of == index)
        x[rows], b[rows] = gaussians[index].draw(sigma[rows], rng)

    free = nodes[0].free
    fixed = {name: np.array([n.fixed[name] for n in nodes])[node_of] for name in nodes[0].fixed}
    # p(y without t) / p(y) is the posterior mean of 1 / p(y[t] | the others, the grid's point).
    given_others = np.array([gaussian.leave_one_out(_SIGMA) for gaussian in gaussians])
    return Posterior(
        model=model,
        data=data,
        covariates=covariates,
        parameters=dict(zip(free, b.T, strict=False)) | fixed | {"sigma": sigma},
        persistence=np.array([node.dynamics.persistence for node in nodes])[node_of],
        log_abundance=x,
        covariate_errors=b[:, len(free) :],
        elpd=-logsumexp(log_weights[..., None] - given_others, axis=(0, 1)),
    )


def _weigh(
    model: TrendModel, data: LogEstimates, covariates: Sequence[Covariate]
) -> tuple[list[grid.GridNode], list[Gaussian], Floats]:
    """Return the nodes, their Gaussians, and the log posterior (n_nodes, n_sigma).

    Precise estimates can put the whole posterior between two nodes, so the grid closes in on it.
    """
    axis = grid.first_axis(model, covariates)
    for _ in range(_MOST_GRIDS):
        nodes = grid.nodes(model, covariates, data.years[:-1], axis)
        gaussians = [Gaussian(data, node.dynamics) for node in nodes]
        log_weights = np.array([gaussian.log_likelihood(_SIGMA) for gaussian in gaussians])
        log_weights += np.add.outer([node.log_prior for node in nodes], -(grid.LOG_SIGMA**2) / 2)
        log_weights -= logsumexp(log_weights)
        shares = np.exp(log_weights).reshape(len(axis), -1).sum(axis=1)
        if len(axis) == 1 or shares.max() < _MOST_AT_ONE_PLACE:
            break
        held, spacing = axis[shares > _NEGLIGIBLE], axis[1] - axis[0]
        axis = np.linspace(held[0] - spacing, held[-1] + spacing, len(axis))
    return nodes, gaussians, log_weights
