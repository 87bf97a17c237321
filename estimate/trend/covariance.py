"""The covariance of a series' estimates: reading one, and making it safe to use."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from estimate.arrays import Floats
from estimate.data.tables import cells
from estimate.data.tables.reading import Data, read_table
from estimate.data.tables.table import TableKind
from estimate.data.wording import some
from estimate.data.year_tables import listed_years
from estimate.errors import InputError
from estimate.series import AbundanceSeries

Matrix = Data | Floats

_LEAST_EIGENVALUE = 1e-3  # of the correlations
_ROUNDING = 0.05  # how far a printed matrix may be from symmetric, definite or true to the SEs
_YEAR = re.compile(r"x?(\d{1,4})")  # R writes the column of 2002 as X2002.
_LAYOUT = TableKind(
    name="covariance",
    wanted="a column 'year' and a column for each year, as in 'year,2002,2003'",
    is_header=lambda names: sum(bool(_YEAR.fullmatch(name)) for name in names) > 2,
)


def with_covariance(series: AbundanceSeries, given: Matrix) -> AbundanceSeries:
    """Return the series with a matrix of covariances or correlations, checked against its SEs."""
    if isinstance(given, np.ndarray):
        matrix, source = given.astype(float), "the covariance matrix"
    else:
        matrix, source = _read(given, series)
    n = len(series.years)
    if matrix.shape != (n, n) or not np.isfinite(matrix).all():
        raise InputError(f"{source}: needs a number for every pair of the {n} estimates.")

    sd = np.sqrt(matrix.diagonal().clip(0))
    if not np.allclose(sd, 1) and (wrong := ~(abs(sd - series.se) < _ROUNDING * series.se)).any():
        t = wrong.argmax()
        raise InputError(
            f"{source}: the variance for {series.years[t]} is {matrix[t, t]:.4g}, but its SE of "
            f"{series.se[t]:.4g} makes that {series.se[t] ** 2:.4g}. Give the covariances of the "
            "estimates themselves, not of their logs, or give their correlations."
        )
    correlation = matrix / np.outer(sd, sd)
    if (lopsided := abs(correlation - correlation.T) > _ROUNDING).any():
        pair = " and ".join(map(str, series.years[np.argwhere(lopsided)[0]]))
        raise InputError(f"{source}: has two different values for {pair}. Make it symmetric.")
    correlation = (correlation + correlation.T) / 2
    if np.linalg.eigvalsh(correlation)[0] < -_ROUNDING:
        raise InputError(
            f"{source}: no errors could have these correlations (the matrix is not positive "
            "semidefinite). Look for a mistyped value, or give more digits."
        )
    return _with_correlation(series, correlation, f"Their covariance is from {source}.")


def well_conditioned(series: AbundanceSeries) -> AbundanceSeries:
    """Return the series with its correlations shrunk just enough to be clear of singular.

    A singular matrix claims that some contrast of the years is known without error. That comes of
    rounding or of too few draws, and one such contrast would outweigh all the rest.
    """
    correlation = correlation_of(series)
    if (least := np.linalg.eigvalsh(correlation)[0]) >= _LEAST_EIGENVALUE:
        return series
    shrinkage = (_LEAST_EIGENVALUE - least) / (1 - least)
    shrunk = (1 - shrinkage) * correlation + shrinkage * np.eye(len(correlation))
    note = f"The covariance is nearly singular, so its correlations were cut by {shrinkage:.2%}."
    return _with_correlation(series, shrunk, note)


def correlation_of(series: AbundanceSeries) -> Floats:
    """Return the correlations of the errors. An exact count is correlated with nothing."""
    if series.covariance is None:
        return np.eye(len(series.years))
    sd = np.where(series.se > 0, series.se, np.inf)
    correlation = series.covariance / np.outer(sd, sd)
    np.fill_diagonal(correlation, 1)
    return correlation


def _with_correlation(series: AbundanceSeries, correlation: Floats, note: str) -> AbundanceSeries:
    covariance = correlation * np.outer(series.se, series.se)
    return replace(series, covariance=covariance, notes=(*series.notes, note))


def _read(data: Data, series: AbundanceSeries) -> tuple[Floats, str]:
    """Return the rows and columns of a table that belong to the series' years, and its name."""
    if isinstance(data, pd.DataFrame) and data.shape[0] == data.shape[1]:
        data = data.rename_axis("year")  # Its years are in the index, as `DataFrame.cov` has them.
    table = read_table(data, _LAYOUT, label="the covariance table")
    names = table.frame.columns.tolist()
    listed = listed_years(table, "year" if "year" in names else names[0])
    columns = {int(match[1]): name for name in names if (match := _YEAR.fullmatch(name))}
    if lacking := [year for year in series.years if year not in listed or year not in columns]:
        raise InputError(f"{table.source}: needs a row and a column for {some(lacking)}.")
    rows = pd.Index(listed).get_indexer(pd.Index(series.years))
    matrix = np.column_stack([cells.numbers(table, columns[year])[rows] for year in series.years])
    for row, column in np.argwhere(np.isnan(matrix)):
        problem = f"the column of {series.years[column]} is blank. Fill in the whole matrix."
        raise table.error(rows[row], problem)
    return matrix, table.source
