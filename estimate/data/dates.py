"""From dates, however they are spelled, to survey years."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray

from estimate.data.tables import cells
from estimate.data.tables.table import Table
from estimate.data.wording import option
from estimate.errors import InputError

DateOrder = Literal["day-first", "month-first"]
Days = NDArray[np.datetime64]

BETWEEN = 0.5
"""Added to an occasion's label for a day that falls after its end, and before the next."""

_MONTHS = (  # not the calendar module's, which follow the locale
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_CLOCK = re.compile(r"[t\s]\d{1,2}:\d\d.*")
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_PART = re.compile(r"(\d+)(?:st|nd|rd|th)?|([^\W\d]+)")
_YEAR = re.compile(r"(\d{4})(\.0+)?")
_FIRST_SHORT_YEAR = 1969  # as in POSIX, two digits stand for 1969 to 2068


@dataclass(frozen=True, slots=True, kw_only=True)
class Calendar:
    """How dates are written, and when the survey year turns.

    Attributes
    ----------
    year_start
        The month and day on which a survey year begins. It is named for the year in which it ends.
    year_end
        The month and day on which its field season ends, if that is not the whole year.
    order
        Whether 01/02/2024 is in February or January, if the user has said.
    """

    year_start: tuple[int, int] = (1, 1)
    year_end: tuple[int, int] | None = None
    order: DateOrder | None = None

    @classmethod
    def from_options(
        cls, year_start: str, order: DateOrder | None, year_end: str | None = None
    ) -> Self:
        """Return the calendar whose years start on a day such as ``1 December``."""
        if order not in (None, *get_args(DateOrder)):
            raise InputError(f"{option('date_order')} is day-first or month-first, not {order!r}.")
        start = day_and_month(year_start, "year_start")
        end = None
        if year_end is not None:
            last = day_and_month(year_end, "year_end")
            end = (last.month, last.day if any(map(str.isdigit, year_end)) else 31)
        return cls(year_start=(start.month, start.day), year_end=end, order=order)

    @property
    def is_plain(self) -> bool:
        """Whether survey years are whole calendar years."""
        return self.year_start == (1, 1) and self.year_end is None

    def is_in_season(self, days: Days) -> NDArray[np.bool_]:
        """Return whether each day lies from the start of a survey year to its season's end."""
        distinct, which = np.unique(days, return_inverse=True)
        inside = [day is not None and self._year_of(day) % 1 == 0 for day in distinct.tolist()]
        return np.array(inside, dtype=bool)[which]

    def describe(self) -> str:
        month, day = self.year_start
        end = f" and end in {_MONTHS[self.year_end[0] - 1].title()}" if self.year_end else ""
        return f"survey years that start on {day} {_MONTHS[month - 1].title()}{end}"

    def survey_years(self, table: Table, column: str, *, or_years: bool) -> NDArray[np.float64]:
        """Return the survey year of each date in a column, with NaN for blanks.

        Unless the order is given, both are tried on the whole column. If both can read it, it is
        refused only where they disagree on a survey year. ``or_years`` lets a year stand as it is.
        """
        or_years = or_years or self.is_plain
        return self._read(
            table,
            column,
            lambda text, order: self._survey_year(text, order, or_years),
            lambda one, other: (f"in survey year {_in_words(one)}", _in_words(other)),
        )

    def dates(self, table: Table, column: str) -> Days:
        """Return a column in which every row needs a day."""
        days = self.days(table, column)
        if np.isnat(days).any():
            raise cells.bad_cell(table, column, np.isnat(days), self._fix(""))
        return days

    def days(self, table: Table, column: str) -> Days:
        """Return a column of days, with NaT for blanks. Both orders are tried, as for years."""
        series = table.frame[column]
        if series.dtype.kind == "M":
            return series.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
        days = self._read(
            table, column, self._day_number, lambda *days: [date.fromordinal(int(d)) for d in days]
        )
        return np.datetime64(date.min) + (days - 1).astype("timedelta64[D]")

    def _read(
        self,
        table: Table,
        column: str,
        value: Callable[[str, DateOrder], float],
        in_words: Callable[[float, float], Sequence[object]],
    ) -> NDArray[np.float64]:
        """Return each cell's ``value``, which is infinite if an order cannot read it."""
        spellings, which = cells.distinct(table, column)
        readings = [
            np.array([value(text, order) for text in spellings])[which]
            for order in ([self.order] if self.order else get_args(DateOrder))
        ]
        best = min(readings, key=lambda reading: int(np.isinf(reading).sum()))
        if (unread := np.isinf(best)).any():
            raise cells.bad_cell(
                table, column, unread, self._fix(spellings[which[unread.argmax()]])
            )
        for other in readings:
            if not np.isinf(other).any() and (differs := np.abs(other - best) > 0).any():
                row = int(differs.argmax())
                day_first, month_first = in_words(best[row], other[row])
                raise table.error(
                    row,
                    f"{spellings[which[row]]!r} is {day_first} if the day comes first, "
                    f"and {month_first} if the month does. Say which with "
                    f"{option('date_order')}: day-first or month-first.",
                )
        return best

    def _day_number(self, text: str, order: DateOrder) -> float:
        if text.lower() in cells.BLANKS:
            return np.nan
        day = _date(text, order, short_years=self.order is not None)
        return np.inf if day is None else float(day.toordinal())

    def _survey_year(self, text: str, order: DateOrder, or_year: bool) -> float:
        """Return NaN for a blank, and infinity for what is not a date."""
        if text.lower() in cells.BLANKS:
            return np.nan
        if or_year and (year := _YEAR.fullmatch(text)):
            return float(year[1])
        day = _date(text, order, short_years=self.order is not None)
        if day is None:
            return np.inf
        return self._year_of(day)

    def _year_of(self, day: date) -> float:
        start, today = self.year_start, (day.month, day.day)
        began = day.year - (today < start)
        if self.year_end is None:
            return float(began + (start > (1, 1)))
        ends = began + (self.year_end < start)
        return ends + BETWEEN * ((day.year, today) > (ends, self.year_end))

    def _fix(self, text: str) -> str:
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):
            return "That may be a spreadsheet's count of days: format the column as dates."
        if self.order is None and looks_like_date(text):
            return (
                "Write every date in one order and with its year in full, as in 1995-03-28, "
                f"or give {option('date_order')}."
            )
        return f"Write a {self.order or 'real'} date, or one such as 1995-03-28."


def _in_words(year: float) -> str:
    return f"{year // 1:.0f}" + " but after its season" * bool(year % 1)


def day_and_month(text: str, name: str) -> date:
    """Return a day such as ``1 December``, the value of the option ``name``, in a common year."""
    day = _date(f"{text} 2001", "day-first") or _date(f"1 {text} 2001", "day-first")
    if day is None or not any(map(str.isalpha, str(text))):
        raise InputError(
            f"{option(name)} needs a day and a month's name, such as '1 December', not {text!r}."
        )
    return day


def heading_as_date(name: str) -> str | None:
    """Return the date in a column's plain name, with its month's first day if it names no day."""
    text = re.sub(r"^x(?=\d)|[_t]00_00(_00)?$", "", name).replace("_", "-")
    if month := re.fullmatch(r"(\d{4})-(\w+)|(\w+)-(\d{4})", text):
        text = f"{month[1] or month[4]}-{month[2] or month[3]}-1"
    return text if looks_like_date(text) else None


def looks_like_date(text: str) -> bool:
    """Say whether ``text`` is a date in either order."""
    return any(_date(text, order, short_years=True) for order in get_args(DateOrder))


def _date(text: str, order: DateOrder, *, short_years: bool = False) -> date | None:
    """Return the date as written: a time of day, and so its zone, is ignored."""
    text = _CLOCK.sub("", text.lower())
    if len(text) == len("19950328") and text.isdecimal():
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = [n or word for n, word in _PART.findall(text) if not _WEEKDAY.fullmatch(word)]
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdecimal():
        year, month, day = parts
    elif parts[0].isalpha() or (order == "month-first" and not parts[1].isalpha()):
        month, day, year = parts
    else:
        day, month, year = parts
    if len(month) >= 3:
        month = next((str(n) for n, name in enumerate(_MONTHS, 1) if name.startswith(month)), "")
    with suppress(ValueError, OverflowError):
        if len(year) == 2 and short_years:
            year = str(_FIRST_SHORT_YEAR + (int(year) - _FIRST_SHORT_YEAR) % 100)
        if len(year) == 4:
            return date(int(year), int(month), int(day))
    return None
