"""Occasions that are not survey years: days, weeks, months, seasons or a user's own periods."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from estimate.arrays import Floats
from estimate.data import roles
from estimate.data.dates import BETWEEN, Calendar, Days
from estimate.data.tables import cells
from estimate.data.tables.reading import Data, read_table
from estimate.data.tables.table import Table, TableKind
from estimate.data.wording import option
from estimate.errors import InputError

Period = Literal["year", "season", "month", "week", "day"]
TimeUnit = Literal["year", "month", "week", "day"]

DAYS_IN = {"year": 365.25, "month": 365.25 / 12, "week": 7.0, "day": 1.0}
_ENDS: roles.Spellings = {
    "start": ["from", "first", "begin", "start_date"],
    "end": ["to", "last", "until", "stop", "end_date"],
}
_LAYOUT = TableKind(
    name="periods",
    wanted="the first and last day of each period, as in 'name,start,end'",
    is_header=lambda names: all(roles.has(names, {x: _ENDS[x]}, {}) for x in _ENDS),
)
_A_MONDAY = np.datetime64("2001-01-01")


@dataclass(frozen=True, kw_only=True, eq=False)
class Timeline:
    """Occasions, labelled from 1, that each run from a first day to a last.

    Attributes
    ----------
    times
        When each took place, in ``unit``.
    """

    calendar: Calendar
    starts: Days
    ends: Days
    names: NDArray[np.str_]
    times: Floats
    unit: str

    def labels_of(self, days: Days) -> Floats:
        """Return the occasion of each day, plus `BETWEEN` if it fell after that one's end.

        Before the first occasion the labels count down, in steps of the usual interval.
        """
        started = np.searchsorted(self.starts, days, side="right")
        is_inside = (days <= self.ends[started - 1]) & self.calendar.is_in_season(days)
        step = np.median(np.diff(self.starts).astype(float)) if len(self.starts) > 1 else 1.0
        earlier = np.ceil((self.starts[0] - days).astype(float) / step)
        labels = np.where(started > 0, started + BETWEEN * ~is_inside, BETWEEN - earlier)
        return np.where(np.isnat(days), np.nan, labels)


@dataclass(frozen=True, kw_only=True, eq=False)
class Schedule:
    """How the user wants dates to become occasions. `read_catalog` describes each option."""

    calendar: Calendar = field(default_factory=Calendar)
    period: Period | None = None
    periods: Data | None = None
    secondary: Period | Sequence[int] | None = None
    time_unit: TimeUnit | None = None

    def __post_init__(self) -> None:
        choices = {"period": get_args(Period), "time_unit": get_args(TimeUnit)}
        if isinstance(self.secondary, str):
            choices["secondary"] = get_args(Period)[1:]
        for name, allowed in choices.items():
            if (given := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"{option(name)} is one of {', '.join(allowed)}, not {given!r}.")
        if self.period and self.periods is not None:
            raise InputError(f"Give either {option('period')} or {option('periods')}.")

    @property
    def is_yearly(self) -> bool:
        """Whether an occasion is a survey year, or a field season that comes once in one."""
        is_once_a_year = self.period == "season" and self.calendar.year_end is not None
        return self.periods is None and (self.period in (None, "year") or is_once_a_year)

    @property
    def needs_dates(self) -> bool:
        return not self.is_yearly or isinstance(self.secondary, str) or not self.calendar.is_plain

    def timeline(self, days: Days) -> Timeline:
        """Return the user's periods, or else those in which any of the days falls."""
        if self.periods is not None:
            return _own_periods(
                read_table(self.periods, _LAYOUT, label="the periods"), self.calendar
            )
        period = self.period or "day"
        days = days[~np.isnat(days) & self.calendar.is_in_season(days)]
        starts = np.unique(self.first_days(days, period))
        if period in ("month", "season"):
            months = starts.astype("datetime64[M]")
            last = months + (2 if period == "season" else 0)
            ends, times, unit = (
                (last + 1).astype("datetime64[D]") - 1,
                months.astype(float),
                "month",
            )
            names = [
                a if a == b else f"{a} to {b}"
                for a, b in zip(*map(_texts, (months, last)), strict=True)
            ]
        else:
            unit = self.period or natural_unit(starts.astype(float))
            ends, names = starts + (6 if period == "week" else 0), _texts(starts)
            times = starts.astype(float) / DAYS_IN[unit]
        return Timeline(
            calendar=self.calendar,
            starts=starts,
            ends=ends,
            names=np.array(names),
            times=times - times[:1] + 1,
            unit=unit,
        )

    def first_days(self, days: Days, period: str) -> Days:
        """Return the first day of the period that each day is in.

        A week begins on Monday. Seasons are three months each, from that in which the survey year
        begins, or else from December.
        """
        if period in ("day", "week"):
            return days - (days - _A_MONDAY).astype(np.int64) % (7 if period == "week" else 1)
        months = days.astype("datetime64[M]")
        if period == "season":
            first = 12 if self.calendar.is_plain else self.calendar.year_start[0]
            months = months - (months.astype(np.int64) - (first - 1)) % 3
        return months.astype("datetime64[D]")


def natural_unit(days: Floats) -> str:
    """Return the unit in which the usual interval between these times is a handy number."""
    usual = np.median(np.diff(days)) if len(days) > 1 else 0
    return "year" if usual >= 150 else "month" if usual >= 20 else "day"


def _own_periods(table: Table, calendar: Calendar) -> Timeline:
    """Each period takes place at its midpoint."""
    columns = table.find({**_ENDS, "name": ["period", "occasion", "session", "label"]})
    starts, ends = (calendar.dates(table, columns[end]) for end in _ENDS)
    order = np.argsort(starts)
    if (backwards := ends < starts).any():
        raise table.error(int(backwards.argmax()), "the period ends before it starts. Correct it.")
    if (overlaps := starts[order[1:]] <= ends[order[:-1]]).any():
        earlier, later = order[overlaps.argmax() :][:2].tolist()
        raise table.error(later, f"the period overlaps that in {table.place(earlier)}. Part them.")
    names = cells.texts(table, columns["name"]) if "name" in columns else np.array(_texts(starts))
    middles = (starts.astype(float) + ends.astype(float))[order] / 2
    unit = natural_unit(middles)
    return Timeline(
        calendar=calendar,
        starts=starts[order],
        ends=ends[order],
        names=names[order].astype(str),
        times=(middles - middles[0]) / DAYS_IN[unit] + 1,
        unit=unit,
    )


def _texts(dates: NDArray[np.datetime64]) -> list[str]:
    return [str(date) for date in dates]
