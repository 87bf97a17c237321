"""The three choices in which the source departs from its own models, and how we make them."""

from collections.abc import Mapping

import numpy as np

from estimate.arrays import Floats, Ints
from estimate.trend.covariates import Column, Covariate, treat
from estimate.trend.forward import growth_after
from estimate.trend.plan import Treatment
from estimate.trend.posterior import Posterior


class Mode:
    """The corrected mode. `estimate.trend.published` has the only other."""

    point = "median"
    """The summary that is the point estimate. The mean of a projection is infinite in theory."""

    warnings: tuple[str, ...] = ()

    def covariate(
        self,
        name: str,
        columns: Mapping[str, Column],
        treatment: Treatment,
        years: Ints,
        *,
        truncated: bool,
    ) -> Covariate:
        """Return a covariate on one scale for all fits, set by the whole series' ``years``."""
        return treat(columns[name].read(name), treatment, over=years)

    def growth(self, fit: Posterior, origin: int, n_years: int, rng: np.random.Generator) -> Floats:
        """Return (n_draws, n_years): the growth in each step from the year ``origin`` on."""
        return growth_after(fit, origin, n_years, rng)
