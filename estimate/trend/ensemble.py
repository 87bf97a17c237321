"""A plan's models, fitted to one series side by side, and their weighted mixture."""

from collections.abc import Mapping
from dataclasses import dataclass
from zlib import crc32

import numpy as np

from estimate.arrays import Floats
from estimate.assess.averaging import bootstrap_weights
from estimate.errors import InputError
from estimate.series import AbundanceSeries
from estimate.trend.covariates import Column, Covariate
from estimate.trend.forward import abundance_after
from estimate.trend.mode import Mode
from estimate.trend.observations import LogEstimates
from estimate.trend.plan import AVERAGE, ProjectionPlan, Treatment
from estimate.trend.posterior import Posterior, fit_trend

FEWEST_ESTIMATES = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis:
    """All that decides a fit, to the whole series or to its start."""

    series: AbundanceSeries
    columns: Mapping[str, Column]
    plan: ProjectionPlan
    mode: Mode
    draws: int
    seed: int

    def fit(self, last_year: int) -> "Ensemble":
        """Fit every model to the estimates up to ``last_year``."""
        data = LogEstimates.of(self.series.until(last_year))
        truncated = bool(last_year < self.series.years[-1])
        fits = {
            name: fit_trend(
                model, data, self.covariates(name, truncated), self.draws, self.rng(name, last_year)
            )
            for name, model in self.plan.models.items()
        }
        elpd = np.array([fit.elpd for fit in fits.values()])
        return Ensemble(self, fits, bootstrap_weights(elpd, self.rng(AVERAGE, last_year)))

    def covariates(self, model: str, truncated: bool = False) -> list[Covariate]:
        """Return the covariates of a model, as it sees them."""
        years = np.arange(self.series.years[0], self.series.years[-1] + 1)
        covariates = [
            self.mode.covariate(
                name,
                self.columns,
                self.plan.covariates.get(name, Treatment()),
                years,
                truncated=truncated,
            )
            for name in self.plan.models[model].covariates
        ]
        if len(uncertain := [each.name for each in covariates if each.is_uncertain]) > 1:
            raise InputError(
                f"The model {model} has SEs for {' and '.join(uncertain)}, and can allow for those "
                "of one covariate only. Give each a model of its own, or leave out the lesser SEs."
            )
        return covariates

    def rng(self, model: str, *years: int) -> np.random.Generator:
        """Return a stream of its own, so that a model's draws do not depend on the others."""
        key = (crc32(model.encode()), *years)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The posteriors by model, and their weights. Draws of abundance are (n_draws, n_years)."""

    analysis: Analysis
    fits: dict[str, Posterior]
    weights: Floats

    def smoothed(self) -> dict[str, Floats]:
        """Return the abundance in the fitted years, by model."""
        return self._with_average({name: np.exp(x.log_abundance) for name, x in self.fits.items()})

    def ahead(self, origin: int, harvest: Floats) -> dict[str, Floats]:
        """Return the abundance after ``origin``, a year for each ``harvest``, by model."""
        draws = {}
        for name, fit in self.fits.items():
            first, last = fit.data.years[[0, -1]]
            rng = self.analysis.rng(name, last, origin)
            growth = self.analysis.mode.growth(fit, origin, len(harvest), rng)
            draws[name] = abundance_after(fit.log_abundance[:, origin - first], growth, harvest)
        return self._with_average(draws)

    def _with_average(self, draws: dict[str, Floats]) -> dict[str, Floats]:
        """Add the mixture of several models, in which each has its weight's share of the draws."""
        if len(draws) == 1:
            return draws
        ends = np.rint(np.cumsum([0, *self.weights]) * self.analysis.draws).astype(int)
        shares = map(slice, ends[:-1], ends[1:])
        mixture = [each[share] for each, share in zip(draws.values(), shares, strict=True)]
        return draws | {AVERAGE: np.concatenate(mixture)}
