"""The linear Gaussian model that remains once a few parameters are fixed, solved exactly.

Log abundance x grows by r[t] = x[t+1] - x[t], and its first value has a flat prior. Every model is

    r[t] - persistence * r[t-1] = offset[t] + design[t] @ b + sigma * noisy[t] * w[t]

with b and w standard normal. The left side is a matrix G times x. The estimates are y = x + e, so
G y is Gaussian, with a mean and covariance that can be read off. This does a Kalman filter's work,
and unlike one it lets the errors e have any covariance. Three things make it fast and stable:

- G only takes differences, so nothing grows like persistence ** t, even where that explodes.
- A year without an estimate is an unknown in G y, and is projected out.
- The covariance is A + sigma ** 2 * B. One basis makes both diagonal, and serves every sigma.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from estimate.arrays import Floats
from estimate.trend.observations import LogEstimates, log_density_given_others

_TYPICAL_VARIANCE = 0.05**2
"""Of growth. The basis is found here, and not at 0, where exact estimates would be singular."""


class Dynamics(NamedTuple):
    """The terms of the equation above: ``design`` is (n_steps, n_b), and the rest (n_steps,)."""

    persistence: float
    offset: Floats
    design: Floats
    noisy: Floats


class Gaussian:
    """The observations under some dynamics, for any ``sigma``, which is always a vector."""

    def __init__(self, data: LogEstimates, dynamics: Dynamics) -> None:
        self._data, self._dynamics = data, dynamics
        steps = np.diff(np.eye(len(data.years)), axis=0)
        steps[1:] -= dynamics.persistence * steps[:-1]
        self._of_observed, of_missing = steps[:, data.observed], steps[:, ~data.observed]

        n_missing = of_missing.shape[1]
        basis, triangle = np.linalg.qr(of_missing, mode="complete")
        self._to_missing = np.linalg.solve(triangle[:n_missing], basis[:, :n_missing].T)
        contrasts = basis[:, n_missing:].T

        fixed = contrasts @ np.hstack([dynamics.design, self._of_observed @ data.root])
        scaled = (contrasts * dynamics.noisy) @ contrasts.T
        self._rates, vectors = scipy.linalg.eigh(
            scaled, fixed @ fixed.T + _TYPICAL_VARIANCE * scaled, check_finite=False
        )
        self._decorrelate = vectors.T @ contrasts
        self._residuals = self._decorrelate @ (self._of_observed @ data.values - dynamics.offset)
        self._log_jacobian = np.linalg.slogdet(vectors)[1] - np.log(abs(triangle.diagonal())).sum()

    def log_likelihood(self, sigma: Floats) -> Floats:
        """Return the log density of the estimates, with x and b integrated out."""
        variances = self._variances(sigma)
        terms = np.log(2 * np.pi * variances) + self._residuals**2 / variances
        return self._log_jacobian - terms.sum(axis=1) / 2

    def leave_one_out(self, sigma: Floats) -> Floats:
        """Return (n_sigma, n_observed): the log density of each estimate given the others."""
        loadings, precisions = self._decorrelate @ self._of_observed, 1 / self._variances(sigma)
        score = (precisions * self._residuals) @ loadings
        return log_density_given_others(score, precisions @ loadings**2)

    def draw(self, sigma: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a joint posterior draw of x and b for each ``sigma``, a row for each.

        A draw from the prior is moved by the regression on what it leaves unexplained, which makes
        it one from the posterior (Durbin and Koopman 2002).
        """
        data, (_, offset, design, noisy) = self._data, self._dynamics
        spread = sigma[:, None] * noisy
        b = rng.standard_normal((len(sigma), design.shape[1]))
        noise = spread * rng.standard_normal(spread.shape)
        errors = rng.standard_normal((len(sigma), len(data.values))) @ data.root.T

        explained = (b @ design.T + noise + errors @ self._of_observed.T) @ self._decorrelate.T
        pull = ((self._residuals - explained) / self._variances(sigma)) @ self._decorrelate
        b += pull @ design
        noise += pull * spread**2
        errors += pull @ (self._of_observed @ data.covariance)

        x = np.empty((len(sigma), len(data.years)))
        x[:, data.observed] = observed = data.values - errors
        left_over = offset + b @ design.T + noise - observed @ self._of_observed.T
        x[:, ~data.observed] = left_over @ self._to_missing.T
        return x, b

    def _variances(self, sigma: Floats) -> Floats:
        return 1 + np.outer(sigma**2 - _TYPICAL_VARIANCE, self._rates)
