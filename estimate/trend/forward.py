"""Running a posterior forward from one of its years."""

import numpy as np

from estimate.arrays import Floats
from estimate.trend.grid import slope_name
from estimate.trend.posterior import Posterior

_LOG_CEILING = 200.0  # A rare draw explodes. This keeps it, and its square, finite.
_FIX = "Give a value, project fewer years, or choose models that do without it."


def growth_after(fit: Posterior, origin: int, n_years: int, rng: np.random.Generator) -> Floats:
    """Return (n_draws, n_years): new growth rates for the steps from the year ``origin`` on."""
    # The first year has no growth behind it, so its own stands in.
    rates = [fitted_growth(fit, max(origin - 1, fit.data.years[0]))]
    for year in range(origin, origin + n_years):
        rates.append(next_growth(fit, rates[-1], year, rng))
    return np.column_stack(rates[1:])


def fitted_growth(fit: Posterior, year: int) -> Floats:
    """Return the draws of the growth from ``year`` to the next, both within the series."""
    t = year - fit.data.years[0]
    return fit.log_abundance[:, t + 1] - fit.log_abundance[:, t]


def next_growth(fit: Posterior, previous: Floats, year: int, rng: np.random.Generator) -> Floats:
    """Draw the growth that follows ``previous``, under the covariates of ``year``."""
    growth = rng.normal(fit.parameters.get("mu", 0), fit.parameters["sigma"])
    for covariate in fit.covariates:
        value, sd = covariate.at([year], fix=_FIX)
        if covariate.is_uncertain and year < fit.data.years[-1]:
            value = value + sd * fit.covariate_errors[:, year - fit.data.years[0]]
        elif covariate.is_uncertain:
            value = rng.normal(value, sd, len(growth))
        growth += fit.parameters[slope_name(covariate)] * value
    return growth + fit.persistence * previous


def abundance_after(log_start: Floats, growth: Floats, harvest: Floats) -> Floats:
    """Return (n_draws, n_years): the animals left after each year's growth and then its harvest."""
    abundance, log_now = np.empty_like(growth), log_start
    for t, taken in enumerate(harvest):
        grown = np.exp(np.minimum(log_now + growth[:, t], _LOG_CEILING))
        abundance[:, t] = np.maximum(grown - taken, 0)
        with np.errstate(divide="ignore"):
            log_now = np.log(abundance[:, t])
    return abundance
