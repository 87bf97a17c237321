"""Checking what a projection is given, before any work is done."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

import numpy as np

from estimate.arrays import Floats
from estimate.data.tables.reading import Data
from estimate.data.tables.source import open_source
from estimate.data.wording import excerpt, option, some
from estimate.errors import InputError
from estimate.results.fit import Fit
from estimate.series import AbundanceSeries, read_series
from estimate.trend.covariance import Matrix, well_conditioned, with_covariance
from estimate.trend.ensemble import FEWEST_ESTIMATES
from estimate.trend.plan import ProjectionPlan

_LONGEST_SERIES = 150  # years
_MOST_MODELS = 100
_MOST_COVARIATES = 50  # of one model
_MOST_NUMBERS = 250_000_000  # draws x years x models, which are all in memory at once: 2 GB


def check_count(name: str, value: int, least: int, most: int) -> None:
    """Refuse an option that is not a whole number within its limits."""
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(
            f"{option(name)} must be a whole number from {least} to {most:,}, not {value!r}."
        )


def check_size(plan: ProjectionPlan, series: AbundanceSeries, years: int, draws: int) -> None:
    """Refuse a projection whose parts are each allowed, but too large together."""
    if len(plan.models) > _MOST_MODELS:
        raise InputError(
            f"There are {len(plan.models):,} trend models to fit, over the limit of "
            f"{_MOST_MODELS}. Choose some with --model (models= in Python)."
        )
    for name, model in plan.models.items():
        if len(model.covariates) > _MOST_COVARIATES:
            raise InputError(
                f"The model {excerpt(name)} has {len(model.covariates):,} covariates, over the "
                f"limit of {_MOST_COVARIATES}. Leave some out."
            )
    n_years = int(series.years[-1] - series.years[0]) + 1 + years
    most_draws = _MOST_NUMBERS // (n_years * len(plan.models))
    if draws > most_draws:
        raise InputError(
            f"{option('draws')} can be at most {most_draws:,} for {len(plan.models)} models over "
            f"{n_years} years, not {draws:,}: draws x years x models is limited to "
            f"{_MOST_NUMBERS:,}."
        )


def checked_harvest(harvest: float | Sequence[float], years: int) -> Floats:
    """Return the harvest of each projected year."""
    taken = np.atleast_1d(np.asarray(harvest, dtype=float))
    if taken.shape not in ((1,), (years,)) or not (np.isfinite(taken) & (taken >= 0)).all():
        raise InputError(
            f"{option('harvest')} must be a number of animals, 0 or more, or one for each of the "
            f"{years} projected years, not {some(taken)}."
        )
    return np.broadcast_to(taken, years)


def checked_series(
    abundance: AbundanceSeries | Fit | Data, covariance: Matrix | bool, encoding: str | None
) -> AbundanceSeries:
    """Return a series that can be fitted, with the covariance that is to be used."""
    series = (
        abundance
        if isinstance(abundance, AbundanceSeries)
        else read_series(abundance, encoding=encoding)
    )
    first, last = series.years[[0, -1]] if len(series.years) else (0, 0)
    if len(series.years) < FEWEST_ESTIMATES:
        raise InputError(
            f"{series.source}: is too short for a trend. Give estimates for at least "
            f"{FEWEST_ESTIMATES} years; it has {len(series.years)}."
        )
    if last - first >= _LONGEST_SERIES:
        raise InputError(
            f"{series.source}: runs from {first} to {last}, and the limit is {_LONGEST_SERIES} "
            "years. Look for a mistyped year, or leave out the earliest."
        )
    if (lacking := np.isnan(series.se)).any():
        raise InputError(f"{series.source}: needs an SE for {some(series.years[lacking])}.")
    if isinstance(covariance, str | PathLike):
        covariance = open_source(covariance, encoding)
    if covariance is False:
        return replace(series, covariance=None)
    return well_conditioned(series if covariance is True else with_covariance(series, covariance))
