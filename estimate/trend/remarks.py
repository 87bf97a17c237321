"""What the reader of a projection should be told besides its numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimate.data.wording import some
from estimate.trend.ensemble import Analysis, Ensemble
from estimate.trend.tables import answer_rows

_SHORT = 10  # estimates


def covariate_notes(ensemble: Ensemble) -> Iterator[str]:
    """Say where each covariate came from, what was filled in, and which were not used."""
    columns = ensemble.analysis.columns
    used = {each.name: each for fit in ensemble.fits.values() for each in fit.covariates}
    for name, covariate in used.items():
        filled = np.setdiff1d(covariate.years, columns[name].read(name).years)
        gaps = f" It is filled in for {some(filled)}." if len(filled) else ""
        yield f"The covariate {name} is from {covariate.source}.{gaps}"
    if unused := [name for name in columns if name not in used]:
        yield f"No model uses {some(unused)}. To use a covariate, name it as a model."


def doubts(table: pd.DataFrame, analysis: Analysis) -> Iterator[str]:
    """Warn of a short series, and of a decision that another seed could reverse."""
    if (n := len(analysis.series.years)) < _SHORT:
        yield (
            f"{n} estimates say little of how much growth varies between years, so the wide prior "
            "on that sets much of the intervals and of Nmin."
        )
    # A quantile is below its threshold just when more than its share of the draws are.
    answer = answer_rows(table)
    limits = np.array([0.5, analysis.plan.nmin_quantile])
    shares = answer[["p_below_threshold", "p_below_nmin_threshold"]].to_numpy()
    excess = (shares - limits) / np.sqrt(limits * (1 - limits) / analysis.draws)
    if (is_close := abs(excess.max(axis=1)) < 3).any():
        yield (
            f"The decision for {some(answer['year'][is_close])} is within Monte Carlo error of a "
            "threshold, so another seed could reverse it. More draws may settle it."
        )
