"""Leave-one-animal-out cross-validation, by Pareto-smoothed importance sampling.

The method is that of Vehtari, Gelman and Gabry (2017, Statistics and Computing 27:1413). What is
predicted is an animal's whole history: given its first capture under Cormack-Jolly-Seber, and
otherwise given that it was seen at all. Its own effect is integrated out, which keeps the weights
well behaved.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from estimate.arrays import Floats
from estimate.assess.replay import replay
from estimate.families.protocol import Problem
from estimate.results.fit import Fit

_MOST_DRAWS = 4000


class Loo(NamedTuple):
    """For each observation: the log predictive density, its optimism in sample, and Pareto's k."""

    elpd: Floats
    optimism: Floats
    pareto_k: Floats


def leave_one_out(fit: Fit, problem: Problem) -> Loo:
    likelihood = problem.likelihood()
    draws = replay(fit, problem, likelihood, _MOST_DRAWS)
    log_likelihood = np.column_stack([likelihood.pointwise(predictor) for _, predictor in draws])
    return Loo(*(x[problem.record_of_animal] for x in psis(log_likelihood)))


def psis(log_likelihood: Floats) -> Loo:
    """Leave out each row of (n_observations, n_draws) in turn."""
    from arviz_stats.base.array import array_stats  # It takes a second to import.

    log_draws = np.log(log_likelihood.shape[1])
    # An observation that every draw finds equally likely needs no weights.
    log_weights = np.full_like(log_likelihood, -log_draws)
    pareto_k, varies = np.zeros(len(log_likelihood)), np.ptp(log_likelihood, axis=1) > 1e-9
    log_weights[varies], pareto_k[varies] = array_stats.psislw(log_likelihood[varies])
    elpd = logsumexp(log_likelihood + log_weights, axis=1) - logsumexp(log_weights, axis=1)
    in_sample = logsumexp(log_likelihood, axis=1) - log_draws
    return Loo(elpd, in_sample - elpd, pareto_k)
