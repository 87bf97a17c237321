"""A season of the calendar, and dates within or outside it."""

import re
from contextlib import suppress
from functools import cache
from typing import Annotated, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import AfterValidator

from simulate.settings import Listed


@cache
def _month_and_day(text: str) -> int:
    """Return ``22 June`` as 622, a number that sorts as the days of any year do."""
    if re.fullmatch(r"\d{1,2} [A-Za-z]+", text):
        with suppress(ValueError):
            day = pd.Timestamp(f"{text} 2001")
            return 100 * day.month + day.day
    raise ValueError(f'should hold days such as "22 June", got {text!r}')


def _days_of(year: int) -> NDArray[np.datetime64]:
    return np.arange(f"{year:04}", f"{year + 1:04}", dtype="datetime64[D]")


def _is_within(days: NDArray[np.datetime64], season: tuple[str, ...]) -> NDArray[np.bool_]:
    first, last = map(_month_and_day, season)
    months = days.astype("datetime64[M]")
    day = 100 * (months.astype(int) % 12 + 1) + (days - months).astype(int) + 1
    return (day >= first) & (day <= last) if first <= last else (day >= first) | (day <= last)


def _check_season(season: tuple[str, ...]) -> tuple[str, ...]:
    if len(season) != 2:
        raise ValueError('should be its first and last day, as in ["22 June", "7 October"]')
    if _is_within(_days_of(2001), season).all():
        raise ValueError("covers the whole year; leave at least a day outside it")
    return season


Season: TypeAlias = Annotated[Listed[str], AfterValidator(_check_season)]
"""Its first and last day. It may span the new year."""


def draw_dates(
    years: NDArray[np.int64],
    in_season: NDArray[np.bool_],
    season: tuple[str, ...],
    rng: np.random.Generator,
) -> NDArray[np.datetime64]:
    """Return a day in each of ``years``, uniform over the season or over the rest of the year."""
    dates = np.empty(len(years), dtype="datetime64[D]")
    for year in np.unique(years):
        days = _days_of(year)
        within = _is_within(days, season)
        for wanted in (True, False):
            rows = (years == year) & (in_season == wanted)
            dates[rows] = rng.choice(days[within == wanted], size=rows.sum())
    return dates
