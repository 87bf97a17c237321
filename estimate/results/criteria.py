"""The figures by which MARK ranks models, by its conventions."""

import math

from estimate.families.protocol import Conventions
from estimate.inference.likelihood import Maximum


def criteria(conventions: Conventions, maximum: Maximum) -> dict[str, float]:
    """Return -2lnL, both counts of parameters, the effective sample size, AICc and the deviance."""
    neg2loglik = conventions.constant - 2 * maximum.log_likelihood
    return {
        "neg2loglik": neg2loglik,
        "n_parameters": maximum.n_parameters,
        "sample_size": conventions.sample_size,
        "aicc": aicc(neg2loglik, maximum.n_parameters, conventions.sample_size),
        "deviance": neg2loglik - conventions.saturated,
        "rank": maximum.rank,
    }


def aicc(neg2loglik: float, k: float, sample_size: float) -> float:
    """Return Akaike's criterion with its small-sample correction; infinite for too few data."""
    spare = sample_size - k - 1
    return neg2loglik + 2 * k + 2 * k * (k + 1) / spare if spare > 0 else math.inf
