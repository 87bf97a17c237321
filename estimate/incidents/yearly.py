"""Each year's cases, and the two numbers of animals that turn them into rates."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from estimate.arrays import Bools, Floats, Ints
from estimate.data.tables import cells
from estimate.data.tables.reading import Data, read_table
from estimate.data.tables.source import open_source
from estimate.data.tables.table import Table, TableKind
from estimate.data.wording import option, some
from estimate.data.year_tables import YEAR, by_year, column_for, has_role
from estimate.errors import InputError
from estimate.incidents.cases import CASES_FILE, CaseList
from estimate.series import AbundanceSeries

PER_CAPITA, PER_OBSERVED = "per_capita", "per_observed"

_IDENTIFIED = [
    ["identified"],
    ["n_identified", "individuals_identified", "identified_individuals", "observed_individuals"],
    ["individuals"],
]
_LAYOUT = TableKind(
    name="identified",
    wanted="the columns 'year' and 'identified'",
    is_header=lambda names: has_role(names, YEAR) and has_role(names, _IDENTIFIED),
)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class CaseRate:
    """Cases over an ``exposure``, in those ``years`` that have one."""

    name: str
    years: Ints
    cases: Floats
    exposure: Floats


def find_identified(
    given: Data | None, series: AbundanceSeries, cases: CaseList, encoding: str | None
) -> Table | None:
    """Return the table of animals identified: as given, with the abundance, or beside the cases."""
    if given is None:
        if has_role(series.others.columns.tolist(), _IDENTIFIED):
            return Table(frame=series.others.reset_index(), source=series.source)
        source = Path(cases.table.source)
        given = source.with_name("identified.csv")
        if source.name != CASES_FILE or not given.is_file():
            return None
    return read_table(
        open_source(given, encoding), _LAYOUT, label="the table of animals identified"
    )


def study_years(span: tuple[int, int] | None, cases: CaseList, series: AbundanceSeries) -> Ints:
    """Return the years of ``span``, or else all from the first case to the last."""
    first, last = (cases.years.min(), cases.years.max()) if span is None else span
    if not 0 <= first <= last <= 9999:
        raise InputError(
            f"{option('span')} needs a first and a last year, up to 9999, not {first}-{last}."
        )
    years = np.arange(first, last + 1)
    if not np.isin(series.years, years).any():
        raise InputError(
            f"{series.source}: has no abundance for {first}-{last}, the years of the cases, "
            f"but for {some(series.years)}. Give estimates for those years, or correct "
            f"{option('span')}."
        )
    return years


def tabulate(
    years: Ints, cases: CaseList, series: AbundanceSeries, identified: Table | None
) -> dict[str, Floats]:
    """Return the columns of the yearly table. A year without a case has 0."""
    inside = (cases.years >= years[0]) & (cases.years <= years[-1])

    def total(values: Bools | Floats) -> Floats:
        return np.bincount(cases.years[inside] - years[0], values[inside], len(years)).astype(float)

    columns = {
        "reported": total(inside).astype(int),
        "excluded": total(~cases.counted).astype(int),
        "weighted": total(cases.weight),
        "abundance": _align(years, series.years, series.estimate),
        "abundance_se": _align(years, series.years, series.se),
    }
    columns[PER_CAPITA] = columns["weighted"] / columns["abundance"]
    if identified is not None and "found_by_survey" in cases.columns:
        found = total(cases.counted & cases.found_by_survey).astype(int)
        seen = _align(years, *_counts(identified))
        rate = found / np.where(seen > 0, seen, np.nan)
        columns |= {"found_by_survey": found, "identified": seen, PER_OBSERVED: rate}
    return columns


def rates(years: Ints, columns: dict[str, Floats]) -> Iterator[CaseRate]:
    """Yield each rate that the yearly table has."""
    for name, cases, exposure in (
        (PER_CAPITA, "weighted", "abundance"),
        (PER_OBSERVED, "found_by_survey", "identified"),
    ):
        if name in columns:
            has = ~np.isnan(columns[name])
            yield CaseRate(
                name=name,
                years=years[has],
                cases=columns[cases][has],
                exposure=columns[exposure][has],
            )


def _counts(identified: Table) -> tuple[Ints, Floats]:
    table, years = by_year(identified)
    fix = "Write the number of animals identified as a whole number, or leave it blank."
    column = column_for(table, _IDENTIFIED) or "identified"
    return years, cells.whole_numbers(table, column, within=(0, 10**9), fix=fix)


def _align(years: Ints, listed: Ints, values: Floats) -> Floats:
    """Return the value of each of the consecutive ``years``, or NaN if it is not ``listed``."""
    aligned, inside = np.full(len(years), np.nan), (listed >= years[0]) & (listed <= years[-1])
    aligned[listed[inside] - years[0]] = values[inside]
    return aligned
