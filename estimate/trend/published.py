"""The computations of Mahoney and Brandon (December 2024) where they depart from their models.

They are here only to reproduce its tables. docs/findings/validation.md says what each one changes.
"""

from collections.abc import Mapping

import numpy as np

from estimate.arrays import Floats, Ints
from estimate.trend.covariates import Column, Covariate, treat
from estimate.trend.forward import fitted_growth, growth_after, next_growth
from estimate.trend.mode import Mode
from estimate.trend.plan import Treatment
from estimate.trend.posterior import Posterior


class Published(Mode):
    """The published mode."""

    point = "mean"
    warnings = (
        "The published mode repeats known errors of its source, so as to reproduce its tables. "
        "Do not use it for a decision.",
    )

    def covariate(
        self,
        name: str,
        columns: Mapping[str, Column],
        treatment: Treatment,
        years: Ints,
        *,
        truncated: bool,
    ) -> Covariate:
        """Prefer a column ``_as_published``. Standardise by all of it, and in a full fit only."""
        covariate = columns.get(f"{name}_as_published", columns[name]).read(name)
        if truncated:
            treatment = treatment.model_copy(update={"standardise": False})
        return treat(covariate, treatment, over=covariate.years)

    def growth(self, fit: Posterior, origin: int, n_years: int, rng: np.random.Generator) -> Floats:
        """Past the data, read covariates a year late. Move persistent growth on twice a year."""
        is_last = bool(origin == fit.data.years[-1])
        if fit.model.growth == "independent":
            late = range(origin + is_last, origin + is_last + n_years)
            return np.column_stack([next_growth(fit, np.zeros(1), year, rng) for year in late])
        rate = growth_after(fit, origin, 1, rng)[:, 0] if is_last else fitted_growth(fit, origin)
        steps = []
        for year in range(origin, origin + n_years):
            rate = next_growth(fit, rate, year, rng)
            steps.append(next_growth(fit, rate, year, rng))
        return np.column_stack(steps)
