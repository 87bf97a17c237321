"""A series of estimates as the models see it: Gaussian observations of log abundance."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.linalg

from estimate.arrays import Bools, Floats, Ints
from estimate.series import AbundanceSeries
from estimate.trend.covariance import correlation_of

_SE_OF_A_COUNT = 12**-0.5
"""That of rounding. It stands in where a count is known exactly, so that it has a density."""


@dataclass(frozen=True, kw_only=True, eq=False)
class LogEstimates:
    """Log estimates, and the covariance of their errors.

    Attributes
    ----------
    years, observed : (n_years,)
        Every year from the first estimate to the last, and whether it has one.
    values : (n_observed,)
    covariance, root : (n_observed, n_observed)
        The second is the first's Cholesky factor.
    """

    years: Ints
    observed: Bools
    values: Floats
    covariance: Floats
    root: Floats

    @classmethod
    def of(cls, series: AbundanceSeries) -> Self:
        """Return the observations of a series whose covariance, if any, is positive definite."""
        years = np.arange(series.years[0], series.years[-1] + 1)
        values, sd = log_moments(
            series.estimate, np.where(series.se > 0, series.se, _SE_OF_A_COUNT)
        )
        covariance = correlation_of(series) * np.outer(sd, sd)
        return cls(
            years=years,
            observed=np.isin(years, series.years),
            values=values,
            covariance=covariance,
            root=scipy.linalg.cholesky(covariance, lower=True),
        )

    def log_densities(self, log_abundance: Floats) -> Floats:
        """Return (n_observed, n_draws): each value's density given the states and the others.

        The others matter only where errors are correlated (Bürkner, Gabry and Vehtari 2021).
        """
        precision = scipy.linalg.inv(self.covariance)
        errors = self.values - log_abundance[:, self.observed]
        return log_density_given_others(errors @ precision, precision.diagonal()).T


def log_moments(mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Return the mean and SD of the log of a lognormal variable."""
    variance = np.log1p((sd / mean) ** 2)
    return np.log(mean) - variance / 2, np.sqrt(variance)


def log_density_given_others(score: Floats, precision: Floats) -> Floats:
    """Return the log density of each element of a Gaussian vector, given all the other elements.

    With precision matrix P, ``score`` is P times the residuals and ``precision`` is P's diagonal.
    """
    return (np.log(precision / (2 * np.pi)) - score**2 / precision) / 2
