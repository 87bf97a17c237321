"""The one reader of an abundance series: a table, a fit, or a simulation's truth."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Floats, Ints
from estimate.data.tables import cells
from estimate.data.tables.reading import Data, read_table
from estimate.data.tables.source import open_source
from estimate.data.tables.table import Table, TableKind
from estimate.data.wording import some
from estimate.data.year_tables import YEAR, by_year, column_for, has_role
from estimate.errors import InputError
from estimate.model.reported import ALL
from estimate.results.fit import Fit
from estimate.results.storage import load_fit
from estimate.results.tables import log_normal_limits
from resight.shown import Shown

# The names of each role, in the ranks that `column_for` takes.
ESTIMATE = [
    ["estimate"],
    ["abundance", "n_hat", "n_est", "est", "abundance_estimate", "population_estimate"],
    ["n", "mean", "population", "population_size", "pop", "pop_size"],
    ["median"],
]
SE = [
    ["se"],
    ["std_error", "std_err", "standard_error", "se_n", "n_se", "se_n_hat", "n_hat_se"],
    ["estimate_se", "se_estimate", "abundance_se", "se_abundance"],
    ["sd", "std", "std_dev", "standard_deviation", "sd_n", "n_sd"],
]
_CV = [["cv"], ["cv_n", "n_cv", "cv_n_hat", "coefficient_of_variation"]]
_TRUTH = "truth.csv"
_ABSURD_CV = 10

_LAYOUT = TableKind(
    name="abundance",
    wanted="a column 'year' and one of estimates, as in 'year,estimate,se' or 'year,N,CV'",
    is_header=lambda names: has_role(names, YEAR) and has_role(names, ESTIMATE),
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AbundanceSeries(Shown):
    """Estimates of one population's size, in ascending years that may have gaps.

    Attributes
    ----------
    se : (n_years,)
        NaN where none is given. It is 0 only for a count that a fit or a simulation knows exactly.
    covariance : (n_years, n_years)
        Of the estimates, or None if it is not known.
    others
        The table's other columns, by year: as numbers, if they hold nothing else.
    notes
        How the source was read, and what was set aside.
    warnings
        Those of the fit that made the estimates.
    """

    years: Ints
    estimate: Floats
    se: Floats
    covariance: Floats | None = None
    others: pd.DataFrame
    source: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """The lower and upper limits of each estimate's log-normal 95% interval."""
        return log_normal_limits(self.estimate, self.se)

    def until(self, year: int) -> Self:
        """Return the series without the years after ``year``."""
        n = int(np.searchsorted(self.years, year, side="right"))
        return replace(
            self,
            years=self.years[:n],
            estimate=self.estimate[:n],
            se=self.se[:n],
            covariance=None if self.covariance is None else self.covariance[:n, :n],
            others=self.others.loc[:year],
        )


def read_series(
    data: Data | Fit, *, needs_se: bool = True, encoding: str | None = None
) -> AbundanceSeries:
    """Read a series of estimates of abundance.

    Parameters
    ----------
    data
        A fit or its folder, a simulation's folder, or a table with a year, an estimate and its SE
        or CV. Of a column ``group``, and of a ``state`` beside it, only ``all`` is read.
    needs_se
        Whether to refuse a table without standard errors.
    encoding
        That of a file which is not Unicode, such as "cp1251".

    Returns
    -------
    AbundanceSeries
        From a posterior, it has the covariance of the draws as well.

    Raises
    ------
    InputError
        If a year is repeated, an estimate or SE is not positive, or an SE is needed and lacking.

    Examples
    --------
    >>> from estimate import read_series
    >>> import pandas as pd
    >>> counts = [310, 322, 318, 335, 341, 338, 352, 360]
    >>> table = pd.DataFrame({"year": range(2016, 2024), "estimate": counts, "se": 8})
    >>> read_series(table).until(2018).estimate.tolist()
    [310.0, 322.0, 318.0]
    """
    if not isinstance(data, str | PathLike | pd.DataFrame):
        return _from_fit(data, f"the {data.model.name} fit", needs_se)
    if not isinstance(data, pd.DataFrame) and Path(data).is_dir():
        return _from_folder(Path(data), needs_se, encoding)
    table = read_table(open_source(data, encoding), _LAYOUT, label="the abundance table")
    if Path(table.source).name == _TRUTH and not has_role(table.frame.columns.tolist(), SE + _CV):
        series = _from_table(table, needs_se=False)
        note = f"{table.source} is taken for a simulation's truth, which has no error."
        return replace(series, se=np.zeros(len(series.years)), notes=(note,))
    return _from_table(table, needs_se=needs_se)


def _from_folder(folder: Path, needs_se: bool, encoding: str | None) -> AbundanceSeries:
    if (folder / "fit.json").exists():
        return _from_fit(load_fit(folder), str(folder), needs_se)
    for name in ("abundance.csv", _TRUTH):
        if (folder / name).exists():
            return read_series(folder / name, needs_se=needs_se, encoding=encoding)
    raise InputError(
        f"{folder}: holds no abundance. Name a table, or a folder that `resight fit` or "
        "`resight simulate` wrote."
    )


def _from_fit(fit: Fit, source: str, needs_se: bool) -> AbundanceSeries:
    if fit.abundance.empty:
        raise InputError(
            f"{source}: {fit.model.name} estimates no abundance. Fit a model such as jolly-seber."
        )
    table = read_table(fit.abundance, _LAYOUT, label=source)
    series = _from_table(table, needs_se=needs_se and fit.posterior is None)
    series = replace(series, warnings=tuple(f"The fit warned: {text}" for text in fit.warnings))
    if fit.posterior is None:
        return series
    draws = fit.posterior["abundance"].sel(group="all", year=series.years).to_numpy()
    covariance = np.atleast_2d(np.cov(draws.reshape(-1, len(series.years)), rowvar=False))
    return replace(series, se=np.sqrt(covariance.diagonal()), covariance=covariance)


def _from_table(table: Table, *, needs_se: bool) -> AbundanceSeries:
    table, years = by_year(_whole_population(_all_states(table)))
    column = column_for(table, ESTIMATE) or "estimate"
    estimate = cells.numbers(table, column)
    if "status" in table.frame:  # Maximum likelihood gives these no usable value.
        estimate[np.isin(cells.texts(table, "status"), ["confounded", "weak"])] = np.nan
    if (estimate <= 0).any():
        fix = "An estimate must be above 0. Leave it blank for a year without one."
        raise cells.bad_cell(table, column, estimate <= 0, fix)
    if not (known := ~np.isnan(estimate)).any():
        raise InputError(f"{table.source}: column '{column}' holds no estimate. Give at least one.")
    se, se_column = _standard_errors(table, estimate, needed=known & needs_se)

    notes = [*table.notes, f"The estimates are column '{column}' of {table.source}."]
    if se_column:
        notes[-1] += f" Their errors are from '{se_column}'."
    if not known.all():
        notes.append(f"There is no usable estimate for {some(np.sort(years[~known]))}.")
    rest = [name for name in table.frame.columns.tolist() if name not in (column, se_column)]
    others = pd.DataFrame({name: _as_given(table, name) for name in rest}, index=years)
    order = np.flatnonzero(known)[np.argsort(years[known])]
    return AbundanceSeries(
        years=years[order],
        estimate=estimate[order],
        se=se[order],
        others=others.sort_index().rename_axis("year"),
        source=table.source,
        notes=tuple(notes),
    )


def _all_states(table: Table) -> Table:
    """Return a fit's table without its counts by state. In others, a state may be a place."""
    if "group" not in table.frame or "state" not in table.frame:
        return table
    rows = [row for row, state in enumerate(cells.texts(table, "state")) if state == ALL]
    return (
        _of_rows(replace(table, frame=table.frame.drop(columns="state")), rows) if rows else table
    )


def _whole_population(table: Table) -> Table:
    if "group" not in table.frame:
        return table
    groups = [group.lower() for group in cells.texts(table, "group")]
    rows = [row for row, group in enumerate(groups) if group == "all"]
    if len(set(groups)) == 1:
        return table
    if not rows:
        raise InputError(
            f"{table.source}: has the groups {some(dict.fromkeys(groups))}, and none called 'all'. "
            "Keep the rows of one group."
        )
    return _of_rows(table, rows)


def _of_rows(table: Table, rows: list[int]) -> Table:
    lines = None if table.lines is None else [table.lines[row] for row in rows]
    return replace(table, frame=table.frame.iloc[rows], lines=lines)


def _standard_errors(table: Table, estimate: Floats, *, needed: Bools) -> tuple[Floats, str | None]:
    """Return each row's SE, and the column that gave it or its CV."""
    column = column_for(table, SE) or column_for(table, _CV)
    table.refuse_repeated([column] if column else [])
    if column is None:
        if needed.any():
            raise InputError(f"{table.source}: has no standard errors. Add a column 'se' or 'cv'.")
        return np.full(len(estimate), np.nan), None
    values = cells.numbers(table, column)
    if (wrong := (values < 0) | (needed & ~(values > 0))).any():
        raise cells.bad_cell(table, column, wrong, "Give each estimate an error above 0.")
    if has_role([column], SE):
        if _mostly(swamped := values > _ABSURD_CV * estimate):
            fix = "That dwarfs the estimate. Check their units, and write 1.200 animals as 1200."
            raise cells.bad_cell(table, column, swamped, fix)
        return values, column
    if _mostly(values > 1):
        fix = "These look like percentages. Write a CV of 5% as 0.05, or give a column 'se'."
        raise cells.bad_cell(table, column, values > 1, fix)
    return values * estimate, column


def _mostly(is_so: Bools) -> bool:
    return bool(is_so.mean() > 0.5)


def _as_given(table: Table, column: str) -> cells.Covariate:
    """Return a column that nobody may need, and that therefore must not stop the reading."""
    try:
        return cells.covariate(table, column)[0]
    except InputError:
        return table.frame[column].to_numpy(dtype=object)
