"""Retrospective evaluation: project years whose estimates are in, and compare."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimate.files import FilePath, save_tables
from estimate.threads import single_threaded
from estimate.trend import tables
from estimate.trend.ensemble import FEWEST_ESTIMATES, Ensemble
from estimate.trend.plan import LAST_ESTIMATE
from estimate.trend.projection import Projection
from resight.shown import Shown

_KEYS = ["fit", "horizon", "model"]


@dataclass(frozen=True, eq=False, repr=False)
class Hindcast(Shown):
    """Projections of past years, beside carrying the ``last_estimate`` forward.

    Attributes
    ----------
    table
        A row for each ``fit``, ``horizon``, ``model`` and target ``year``. It has the columns of
        `Projection.table`, that year's ``estimate``, the ``squared_error`` from it, and its
        ``percentile`` among the draws. A "truncated" fit knew only the estimates up to its origin.
        The "full" fit has seen its targets, so its errors are no measure of skill.
    """

    projection: Projection
    table: pd.DataFrame

    def summary(self, since: int = 0) -> pd.DataFrame:
        """Return a row for each ``fit``, ``horizon`` and ``model``, for the years ``since`` one."""
        table = self.table[self.table["year"] >= since]
        groups = table.assign(closure=table["year"].where(table["closed"])).groupby(
            _KEYS, sort=False
        )
        return groups.agg(
            first_year=("year", "min"),
            last_year=("year", "max"),
            n=("year", "size"),
            mean_squared_error=("squared_error", "mean"),
            mean_percentile=("percentile", "mean"),
            median_percentile=("percentile", "median"),
            mean_p_below_threshold=("p_below_threshold", "mean"),
            median_p_below_threshold=("p_below_threshold", "median"),
            n_closures=("closed", "sum"),
            closure_years=("closure", lambda x: " ".join(f"{year:.0f}" for year in x.dropna())),
        ).reset_index()

    def save(self, folder: FilePath, *, overwrite: bool = False) -> None:
        """Write hindcast.csv and hindcast_summary.csv.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        named = {"hindcast": self.table, "hindcast_summary": self.summary()}
        save_tables(folder, named, overwrite=overwrite)


def hindcast(projection: Projection, *, since: int | None = None) -> Hindcast:
    """Test a projection by repeating it from each earlier estimate, with no harvest.

    Each of those fits needs four estimates. It keeps their part of the covariance, and weighs the
    models anew.

    Parameters
    ----------
    projection
        From `project`. The earlier ones reach as far ahead as it does.
    since
        The first year to project to. The last is always included, if it can be reached.

    Returns
    -------
    Hindcast
        Every past projection as a ``table``, and their errors by ``summary()``.

    Examples
    --------
    >>> from estimate import hindcast, project
    >>> import pandas as pd
    >>> counts = [310, 322, 318, 335, 341, 338, 352, 360]
    >>> table = pd.DataFrame({"year": range(2016, 2024), "estimate": counts, "se": 8})
    >>> past = hindcast(project(table, models="base", draws=1000, seed=1))
    >>> sorted(set(past.summary()["model"]))
    ['base', 'last_estimate']
    """
    full, years = projection._ensemble, projection.series.years
    rows: list[dict[str, Any]] = []
    targets = years[years >= min(since or 0, years[-1])]
    with single_threaded():
        for n_known, origin in enumerate(years.tolist(), start=1):
            near = targets[(targets > origin) & (targets <= origin + len(projection.harvest))]
            if len(near):
                rows += _score("full", full, origin, near.tolist())
            if len(near) and n_known >= FEWEST_ESTIMATES:
                rows += _score("truncated", full.analysis.fit(origin), origin, near.tolist())
    columns = ["fit", "horizon", *projection.table, "estimate", "squared_error", "percentile"]
    table = pd.DataFrame(rows, columns=columns).astype({"year": int, "closed": bool})
    order = table.sort_values(["fit", "horizon"], ascending=[False, True], kind="stable")
    return Hindcast(projection, order.reset_index(drop=True))


def _score(
    fit: str, ensemble: Ensemble, origin: int, targets: list[int]
) -> Iterator[dict[str, Any]]:
    series, plan, n_years = ensemble.analysis.series, ensemble.analysis.plan, targets[-1] - origin
    draws = ensemble.ahead(origin, np.zeros(n_years))
    draws[LAST_ESTIMATE] = tables.carried_forward(series.until(origin), n_years)
    for model, of_model in draws.items():
        point = "median" if model == LAST_ESTIMATE else ensemble.analysis.mode.point
        for year in targets:
            of_year, estimate = of_model[:, year - origin - 1], series.until(year).estimate[-1]
            row = tables.abundance_row(of_year, plan, point)
            yield row | {
                "fit": fit,
                "horizon": year - origin,
                "model": model,
                "year": year,
                "estimate": estimate,
                "squared_error": (row[point] - estimate) ** 2,
                "percentile": np.mean(of_year <= estimate),
            }
