"""The occasion of each row of sightings, or of each column that is headed by a date."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.arrays import Bools, Floats, Ints
from estimate.data.dates import BETWEEN, Days
from estimate.data.details import NO_OCCASION
from estimate.data.periods import DAYS_IN, Schedule, Timeline, natural_unit
from estimate.data.tables import cells
from estimate.data.tables.table import Table
from estimate.data.wording import Caution, option, some
from estimate.errors import InputError

_UNEVEN = 1.5
"""Intervals differ enough to matter if the longest is this many times the shortest."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Timing:
    """When some rows took place, and the ``T`` occasions that they make.

    Attributes
    ----------
    label : (n_rows,)
        Its occasion's, plus `BETWEEN` if it fell after that one's end. NaN if it has no date.
    years : (T,)
        The occasions' labels.
    survey : (n_rows,)
        Under a robust design, numbers that order the surveys within each occasion.
    timeline
        If the occasions are periods other than years.
    how
        Where the occasions came from, in words.
    """

    label: Floats
    years: Ints
    how: str
    survey: Floats | None = None
    timeline: Timeline | None = None
    times: Floats | None = None
    names: NDArray[np.str_] | None = None
    unit: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def occasion(self) -> Ints:
        """The index of each row's occasion, or `NO_OCCASION`."""
        index = pd.Index(self.years.astype(float)).get_indexer(pd.Index(self.label))
        is_unplaced = False if self.survey is None else np.isnan(self.survey)
        return np.where(is_unplaced, NO_OCCASION, index)

    @property
    def is_between(self) -> Bools:
        return self.label % 1 == BETWEEN


def time_rows(table: Table, columns: Mapping[str, str], schedule: Schedule) -> Timing:
    """Return the timing of a table of sightings, whose columns have these roles."""
    if "month" in columns:
        return time_dates(_with_dates(table, columns), "date", schedule)
    if "date" in columns:
        return time_dates(table, columns["date"], schedule)
    column = columns.get("occasion") or columns["year"]
    is_survey_year = "occasion" in columns and schedule.is_yearly and not schedule.calendar.year_end
    if schedule.needs_dates and not (is_survey_year and not isinstance(schedule.secondary, str)):
        raise InputError(
            f"{table.source}: column '{column}' has years or occasions, but the options need whole "
            "dates. Add a column 'date'; or if these are survey years, name it 'survey_year'."
        )
    days = None
    if "other date" in columns:
        with suppress(InputError):  # Dates that nothing calls for cannot stop the read.
            days = schedule.calendar.days(table, columns["other date"])
    timing = _numbered(table, column, days)
    if "secondary" in columns:
        timing = replace(timing, survey=_numbered(table, columns["secondary"], days).label)
    if "occasion" in columns and (caution := _doubt_order(table, columns, timing.label, days)):
        timing = replace(timing, notes=[*timing.notes, caution])
    if days is None or "occasion" not in columns:
        return timing
    return _with_intervals_by_date(timing, days, schedule)


def time_dates(table: Table, column: str, schedule: Schedule, *, each_day: bool = False) -> Timing:
    """Return the timing of a column of dates. By default ``each_day`` is an occasion, or a year."""
    calendar, source = schedule.calendar, f"by the dates in column '{column}'"
    survey = None
    if isinstance(schedule.secondary, str):
        days = calendar.days(table, column)
        survey = schedule.first_days(days, schedule.secondary).astype(float)
    if schedule.is_yearly and not (
        each_day and schedule.period is None and not schedule.needs_dates
    ):
        label = calendar.survey_years(table, column, or_years=False)
        how = f"in {calendar.describe()}, {source}"
        return Timing(label=label, years=_occurring(label), how=how, survey=survey, unit="year")
    days = calendar.days(table, column)
    timeline = schedule.timeline(days)
    if not len(timeline.starts):
        raise InputError(f"{table.source}: no date in column '{column}' is within the season.")
    return Timing(
        label=timeline.labels_of(days),
        years=np.arange(len(timeline.starts)) + 1,
        how=f"with an occasion for each {schedule.period or 'period'}, {source}",
        survey=survey,
        timeline=timeline,
        times=timeline.times,
        names=timeline.names,
        unit=timeline.unit,
    )


def _doubt_order(
    table: Table, columns: Mapping[str, str], label: Floats, days: Days | None
) -> Caution | None:
    """Return a caution if the occasions overlap in years, as when each year has a session 1."""
    if days is not None:
        role, years = "date", pd.Series(days).dt.year
    elif "other year" in columns:
        role, years = "year", pd.Series(cells.texts(table, columns["other year"])).map(cells.number)
    else:
        return None
    by_occasion = years.groupby(label)
    next_begins = by_occasion.min().shift(-1)
    if not (by_occasion.max() > next_begins).any():
        return None
    other = columns[f"other {role}"]
    return Caution(
        f"The occasions in column '{columns['occasion']}' are not in the order of column "
        f"'{other}'. If their numbers begin again each year, number them through the whole "
        f"study, or give {role}={other} with {option('columns')}."
    )


def _occurring(label: Floats) -> Ints:
    return np.unique(label[label % 1 == 0]).astype(np.int64)


def _with_dates(table: Table, columns: Mapping[str, str]) -> Table:
    """Return a table of the dates that columns of years, months and perhaps days spell."""
    year, month = (cells.texts(table, columns[part]) for part in ("year", "month"))
    day = cells.texts(table, columns["day"]) if "day" in columns else np.full(len(year), "15")
    dates = [
        "" if cells.BLANKS & {part.lower() for part in parts} else "-".join(parts)
        for parts in zip(year, month, day, strict=True)
    ]
    return replace(table, frame=pd.DataFrame({"date": dates}, dtype=object))


def _numbered(table: Table, column: str, days: Days | None) -> Timing:
    """Occasions that have names are put in order of date, or else of their first rows."""
    how = f"on the occasions in column '{column}'"
    values, _ = cells.covariate(table, column)
    known = cells.texts(table, column)[pd.notna(values)]
    if 2 * sum(np.isfinite(cells.number(text)) for text in known) >= len(known):
        fix = "Write the number of the occasion, or its year."
        label = cells.whole_numbers(table, column, within=(0, 9999), fix=fix)
        return Timing(label=label, years=_occurring(label), how=how)

    names = pd.Index(pd.unique(values[pd.notna(values)]))
    if days is not None:
        names = pd.Series(days).groupby(values).min().sort_values().index
    elif len({re.sub(r"\d+", "", name) for name in names}) == 1:  # such as S1, S2, S10
        names = pd.Index(sorted(names, key=lambda x: [*map(int, re.findall(r"\d+", x))]))
    label = np.where(pd.isna(values), np.nan, names.get_indexer(pd.Index(values)) + 1)
    order = f"The occasions in column '{column}' were put in this order: {some(names)}."
    return Timing(
        label=label,
        years=_occurring(label),
        how=how,
        names=names.to_numpy(dtype=str),
        notes=[Caution(order) if days is None else order],
    )


def _with_intervals_by_date(timing: Timing, days: Days, schedule: Schedule) -> Timing:
    """Place each numbered occasion at its mean date if asked to, and else say if that matters."""
    numbers = pd.Series(np.where(np.isnat(days), np.nan, days.astype(float)))
    middles = np.asarray(numbers.groupby(timing.label).mean(), dtype=np.float64)
    if len(middles) < 2 or not (np.diff(middles) > 0).all():
        return timing
    if schedule.time_unit or timing.names is not None:
        unit = schedule.time_unit or natural_unit(middles)
        return replace(timing, times=(middles - middles[0]) / DAYS_IN[unit] + 1, unit=unit)
    pace = np.diff(middles) / np.diff(timing.years)
    if pace.max() < _UNEVEN * pace.min():
        return timing
    caution = UnevenIntervals(
        f"By their dates, one step in the occasions' numbers is from {pace.min():.0f} to "
        f"{pace.max():.0f} days, but all count alike. For intervals that follow the dates, give "
        f"{option('time_unit')}."
    )
    return replace(timing, notes=[*timing.notes, caution])


class UnevenIntervals(Caution):
    """A caution that is void once the user gives the intervals."""

    __slots__ = ()
