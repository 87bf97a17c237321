"""Project abundance past the last estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Literal

import numpy as np
import pandas as pd

from estimate.data.tables.reading import Data
from estimate.data.tables.source import open_source
from estimate.errors import InputError
from estimate.files import FilePath, save_tables
from estimate.fitting import as_seed
from estimate.results.fit import Fit
from estimate.series import AbundanceSeries
from estimate.threads import single_threaded
from estimate.trend import tables
from estimate.trend.arguments import check_count, check_size, checked_harvest, checked_series
from estimate.trend.covariance import Matrix
from estimate.trend.covariates import find_covariates
from estimate.trend.ensemble import Analysis, Ensemble
from estimate.trend.mode import Mode
from estimate.trend.plan import LAST_ESTIMATE, ProjectionPlan, load_plan
from estimate.trend.published import Published
from estimate.trend.remarks import covariate_notes, doubts
from estimate.trend.selection import select_models
from resight.shown import Shown

_MODES = {"corrected": Mode(), "published": Published()}
_FURTHEST_AHEAD = 50  # years
_FEWEST_DRAWS, _MOST_DRAWS = 100, 1_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Projection(Shown):
    """Trend models fitted to a series, and run past its end.

    Attributes
    ----------
    series
        As it was fitted: with a covariance only if that was used.
    plan
        With only the models that were fitted.
    skipped
        The plan's other models, each with the covariates that it lacked.
    point
        The column that is held against the plan's threshold: "median", or as published "mean".
    table
        A row for each ``model`` and projected ``year``: ``mean``, ``median``, the 95% limits
        ``lower`` and ``upper``, ``nmin``, ``closed``, and the chance of being below each threshold.
        With several models, the last rows are their ``average``.
    """

    series: AbundanceSeries
    plan: ProjectionPlan
    skipped: dict[str, tuple[str, ...]]
    harvest: tuple[float, ...]
    point: str
    seed: int
    table: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _ensemble: Ensemble = field(repr=False)

    @property
    def answer(self) -> pd.DataFrame:
        """The rows of `table` to act on: those of the average, or of the only model."""
        return tables.answer_rows(self.table)

    @cached_property
    def carried_forward(self) -> pd.DataFrame:
        """Rows like `table`'s that repeat the last estimate and its error, with no harvest."""
        draws = {LAST_ESTIMATE: tables.carried_forward(self.series, len(self.harvest))}
        return tables.abundance_table(draws, self.series.years[-1] + 1, self.plan, "median")

    @cached_property
    def trend(self) -> pd.DataFrame:
        """The abundance under each ``model`` in every ``year`` up to the last estimate."""
        draws, first = self._ensemble.smoothed(), self.series.years[0]
        return tables.abundance_table(draws, first, self.plan, self.point).loc[:, :"nmin"]

    @cached_property
    def models(self) -> pd.DataFrame:
        """Each ``model``'s ``weight``, and its leave-one-out ``elpd``: exact, and by PSIS."""
        return tables.score_table(self._ensemble)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """A row for each ``model`` and ``parameter``, with 95% limits and with 90% ones."""
        return tables.parameter_table(self._ensemble)

    def save(self, folder: FilePath, *, overwrite: bool = False) -> None:
        """Write projection.csv, trend.csv, models.csv and parameters.csv.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        others = {name: getattr(self, name) for name in ("trend", "models", "parameters")}
        save_tables(folder, {"projection": self.table, **others}, overwrite=overwrite)


def project(
    abundance: AbundanceSeries | Fit | Data,
    *,
    covariates: Data | Sequence[Data] = (),
    plan: ProjectionPlan | FilePath = "gray-whale",
    models: str | Sequence[str] | None = None,
    years: int = 2,
    harvest: float | Sequence[float] = 0,
    covariance: Matrix | bool = True,
    mode: Literal["corrected", "published"] = "corrected",
    draws: int = 20_000,
    seed: int | np.random.SeedSequence | None = None,
    encoding: str | None = None,
) -> Projection:
    """Fit trend models to estimates of abundance, and project ``years`` past the last.

    Parameters
    ----------
    abundance
        A series, or anything that `read_series` reads.
    covariates
        Tables by year. That of year t acts on the growth from t to t + 1.
    plan
        The models and the closure rule. The default's thresholds are those of gray whales.
    models
        Some of the plan's, or covariates as in "ice+prey". By default, all that can be fitted.
    years
        How far to project, up to 50.
    harvest
        The animals taken after each year's growth: one number, or one for each year.
    covariance
        The covariances or correlations of the estimates, as a table by year or an array. True uses
        those of a fit's posterior, if there is one, and False takes the estimates as independent.
    mode
        "published" repeats the errors of the source, to reproduce its tables.
    draws
        Posterior draws of each model, from 100 to 1,000,000.
    seed
        By default a fresh one, which the result records.
    encoding
        The encoding of text files that are not Unicode, such as cp1251 or shift_jis.

    Returns
    -------
    Projection
        Its ``answer`` has a row for each projected year.

    Raises
    ------
    InputError
        If the series is too short, a model lacks a covariate in a year for which it needs one, or
        a size is over the limit that docs/reference/projection.md gives.

    Examples
    --------
    >>> import resight
    >>> import pandas as pd
    >>> counts = [310, 322, 318, 335, 341, 338, 352, 360]
    >>> table = pd.DataFrame({"year": range(2016, 2024), "estimate": counts, "se": 8})
    >>> resight.project(table, years=2, seed=1).answer["year"].tolist()
    [2024, 2025]
    """
    if mode not in _MODES:
        raise InputError(f"mode must be one of {', '.join(_MODES)}, not {mode!r}.")
    check_count("years", years, 1, _FURTHEST_AHEAD)
    check_count("draws", draws, _FEWEST_DRAWS, _MOST_DRAWS)
    taken, series = checked_harvest(harvest, years), checked_series(abundance, covariance, encoding)
    if isinstance(covariates, str | PathLike | pd.DataFrame):
        covariates = [covariates]
    columns = find_covariates(open_source(table, encoding) for table in covariates)
    plan, skipped = select_models(
        plan if isinstance(plan, ProjectionPlan) else load_plan(plan, encoding=encoding),
        columns,
        [models] if isinstance(models, str) else models,
    )
    check_size(plan, series, years, draws)
    analysis = Analysis(
        series=series,
        columns=columns,
        plan=plan,
        mode=_MODES[mode],
        draws=draws,
        seed=as_seed(seed),
    )
    last, point = int(series.years[-1]), analysis.mode.point
    with single_threaded():
        ensemble = analysis.fit(last)
    table = tables.abundance_table(ensemble.ahead(last, taken), last + 1, plan, point)
    return Projection(
        series=series,
        plan=plan,
        skipped=skipped,
        harvest=tuple(taken.tolist()),
        point=point,
        seed=analysis.seed,
        table=table,
        notes=(*series.notes, *covariate_notes(ensemble)),
        warnings=(*series.warnings, *analysis.mode.warnings, *doubts(table, analysis)),
        _ensemble=ensemble,
    )
