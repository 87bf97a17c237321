"""Yearly covariates of growth: reading them, and putting them on the scale that a model wants."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from estimate.arrays import Floats, Ints
from estimate.data.tables import cells
from estimate.data.tables.reading import Data, read_table
from estimate.data.tables.table import Table, TableKind, plain_name
from estimate.data.wording import some
from estimate.data.year_tables import YEAR, by_year, column_for, has_role
from estimate.errors import InputError
from estimate.series import ESTIMATE, SE
from estimate.trend.observations import log_moments
from estimate.trend.plan import Treatment

_LARGEST = 1000  # Beyond it a slope's N(0, 1) prior is absurd, and the algebra loses digits.
_LAYOUT = TableKind(
    name="covariates",
    wanted="a column 'year' and one for each covariate, as in 'year,strandings'",
    is_header=lambda names: len(names) >= 2 and has_role(names, YEAR),
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Covariate:
    """The ``mean`` and ``sd`` of a covariate in the ascending ``years`` in which it is known."""

    name: str
    source: str
    years: Ints
    mean: Floats
    sd: Floats

    @property
    def is_uncertain(self) -> bool:
        return bool(self.sd.any())

    def at(self, years: Sequence[int] | Ints, *, fix: str) -> tuple[Floats, Floats]:
        """Return the mean and SD in each of ``years``, or refuse with the ``fix``."""
        if len(lacking := np.setdiff1d(years, self.years)):
            raise InputError(
                f"{self.source}: has no {self.name} for {some(lacking)}, and the growth to "
                f"{lacking[0] + 1} depends on it. {fix}"
            )
        rows = np.searchsorted(self.years, years)
        return self.mean[rows], self.sd[rows]

    def logged(self) -> Self:
        if (wrong := self.mean <= 0).any():
            raise InputError(
                f"{self.source}: {self.name} is not above 0 in {some(self.years[wrong])}, so it "
                "has no log. Correct it, or set log = false in the plan."
            )
        mean, sd = log_moments(self.mean, self.sd)
        return replace(self, mean=mean, sd=sd)

    def interpolated(self) -> Self:
        years = np.arange(self.years[0], self.years[-1] + 1)
        mean, sd = (np.interp(years, self.years, known) for known in (self.mean, self.sd))
        return replace(self, years=years, mean=mean, sd=sd)

    def standardised(self, over: Ints) -> Self:
        values = self.mean[np.isin(self.years, over)]
        if len(np.unique(values)) < 2:
            raise InputError(
                f"{self.source}: {self.name} needs values that vary from {over[0]} to {over[-1]}. "
                "Check its years, or leave out the models that use it."
            )
        centre, scale = values.mean(), values.std(ddof=1)
        return replace(self, mean=(self.mean - centre) / scale, sd=self.sd / scale)


@dataclass(frozen=True, eq=False)
class Column:
    """Where a covariate is in a table. It is interpreted only if some model uses it."""

    table: Table
    years: Ints
    values: str
    errors: str | None

    def read(self, name: str) -> Covariate:
        self.table.refuse_repeated(filter(None, [self.values, self.errors]))
        mean = cells.numbers(self.table, self.values)
        if not (known := ~np.isnan(mean)).any():
            raise InputError(f"{self.table.source}: column '{self.values}' is blank. Fill it in.")
        sd = np.zeros(len(mean))
        if self.errors is not None:
            sd = cells.numbers(self.table, self.errors)
            if (wrong := known & ~(sd >= 0)).any():
                raise cells.bad_cell(self.table, self.errors, wrong, "Give an SE of 0 or more.")
        rows = np.flatnonzero(known)[np.argsort(self.years[known])]
        source = self.table.source
        return Covariate(
            name=name, source=source, years=self.years[rows], mean=mean[rows], sd=sd[rows]
        )


def find_covariates(tables: Iterable[Data]) -> dict[str, Column]:
    """Return the covariates in some tables by name. A column ``x_se`` is the SE of ``x``.

    A file with nothing but a year, an estimate and its SE is one covariate, named as the file is.
    """
    found: dict[str, Column] = {}
    for data in tables:
        table, years = by_year(read_table(data, _LAYOUT, label="the covariate table"))
        names = [name for name in table.frame.columns.tolist() if not name.startswith("unnamed_")]
        errors = {name: f"{name}_se" for name in names if f"{name}_se" in names}
        columns = {
            name: Column(table, years, name, errors.get(name))
            for name in names
            if name not in errors.values()
        }
        if len(names) == 2 and has_role(names, ESTIMATE) and has_role(names, SE):
            estimate = column_for(table, ESTIMATE) or names[0]
            name = estimate if isinstance(data, pd.DataFrame) else plain_name(Path(data).stem)
            columns = {name: Column(table, years, estimate, column_for(table, SE))}
        for name in columns.keys() & found.keys():
            raise InputError(
                f"{table.source}: {name} is in {found[name].table.source} too. Rename one."
            )
        found |= columns
    return found


def treat(covariate: Covariate, treatment: Treatment, *, over: Ints) -> Covariate:
    """Return a covariate as a model sees it. Its values ``over`` some years standardise it."""
    if treatment.log:
        covariate = covariate.logged()
    if treatment.interpolate:
        covariate = covariate.interpolated()
    if treatment.standardise:
        return covariate.standardised(over)
    if (largest := max(abs(covariate.mean).max(), covariate.sd.max())) > _LARGEST:
        raise InputError(
            f"{covariate.source}: {covariate.name} reaches {largest:g}, too large to use as it is. "
            "Give it in larger units, or set standardise = true in the plan."
        )
    return covariate
