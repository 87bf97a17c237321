"""From draws to the rows of the tables: abundance and its closure, parameters, and scores."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from estimate.arrays import Floats
from estimate.assess.loo import psis
from estimate.results.tables import SUMMARY
from estimate.series import AbundanceSeries
from estimate.trend.ensemble import Ensemble
from estimate.trend.observations import log_moments
from estimate.trend.plan import ProjectionPlan

_NORMAL_SCORES = ndtri(np.arange(1, 20_000) / 20_000)


def abundance_row(draws: Floats, plan: ProjectionPlan, point: str) -> dict[str, Any]:
    """Summarise one year's draws, and apply the rule with ``point`` as the estimate."""
    levels = {"median": 0.5, "lower": 0.025, "upper": 0.975, "nmin": plan.nmin_quantile, "q80": 0.8}
    quantiles = np.quantile(np.sort(draws), list(levels.values()))  # Sorting first is faster.
    row = {"mean": draws.mean(), **dict(zip(levels, quantiles, strict=True))}
    q80 = row.pop("q80")
    return row | {
        "closed": bool(row[point] < plan.threshold or row["nmin"] < plan.nmin_threshold),
        "q80": q80,
        "threshold": plan.threshold,
        "p_below_threshold": np.mean(draws < plan.threshold),
        "nmin_threshold": plan.nmin_threshold,
        "p_below_nmin_threshold": np.mean(draws < plan.nmin_threshold),
    }


def abundance_table(
    draws: Mapping[str, Floats], first_year: int, plan: ProjectionPlan, point: str
) -> pd.DataFrame:
    """Return a row for each model and year of some draws, (n_draws, n_years) by model."""
    return pd.DataFrame(
        {"model": name, "year": year, **abundance_row(of_year, plan, point)}
        for name, of_model in draws.items()
        for year, of_year in enumerate(of_model.T, start=first_year)
    )


def answer_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the last model, which is the average if there are several."""
    return table[table["model"] == table["model"].iloc[-1]].reset_index(drop=True)


def carried_forward(series: AbundanceSeries, n_years: int) -> Floats:
    """Return even "draws" of the last estimate, lognormal with it as the median, for each year."""
    _, sd = log_moments(series.estimate[-1:], series.se[-1:])
    return np.tile(series.estimate[-1] * np.exp(sd * _NORMAL_SCORES)[:, None], n_years)


def parameter_table(ensemble: Ensemble) -> pd.DataFrame:
    """Return a row for each model and parameter."""
    rows = [
        (name, parameter, x.mean(), x.std(ddof=1), *_quantiles(x, [0.025, 0.5, 0.975, 0.05, 0.95]))
        for name, fit in ensemble.fits.items()
        for parameter, x in fit.parameters.items()
    ]
    return pd.DataFrame(rows, columns=["model", "parameter", *SUMMARY, "q05", "q95"])


def score_table(ensemble: Ensemble) -> pd.DataFrame:
    """Return a row for each model, the best by exact leave-one-out first."""
    best = max((fit.elpd for fit in ensemble.fits.values()), key=np.sum)
    rows = []
    for (name, fit), weight in zip(ensemble.fits.items(), ensemble.weights, strict=True):
        smoothed = psis(fit.data.log_densities(fit.log_abundance))
        rows.append(
            {
                "model": name,
                "weight": weight,
                **_total("elpd", fit.elpd),
                **_total("difference", fit.elpd - best),
                "p_loo": (smoothed.elpd + smoothed.optimism - fit.elpd).sum(),
                "looic": -2 * fit.elpd.sum(),
                **_total("psis_elpd", smoothed.elpd),
                "psis_p_loo": smoothed.optimism.sum(),
                "max_pareto_k": smoothed.pareto_k.max(),
            }
        )
    return pd.DataFrame(rows).sort_values("elpd", ascending=False, ignore_index=True)


def _total(name: str, terms: Floats) -> dict[str, float]:
    return {name: terms.sum(), f"{name}_se": np.sqrt(len(terms)) * terms.std(ddof=1)}


def _quantiles(draws: Floats, levels: Sequence[float]) -> Floats:
    """Return quantiles that fall between the nodes where the draws lie on a grid."""
    values, counts = np.unique(draws, return_counts=True)
    return np.interp(levels, (counts.cumsum() - counts / 2) / len(draws), values)
