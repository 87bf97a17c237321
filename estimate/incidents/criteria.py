"""Which cases count, and for how much."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from estimate.arrays import Bools, Floats
from estimate.data.dates import day_and_month
from estimate.data.tables.table import plain_name
from estimate.data.wording import option
from estimate.errors import InputError

_CODES = {
    "core_areas": ("core", "Gulf", "Gulf of Maine", "GOM"),
    "outside_areas": ("outside", "south", "south of the Gulf"),
    "counted_gear": ("commercial", "unknown"),
    "excluded_gear": ("non-commercial", "recreational", "foreign", "Canadian"),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class CaseCriteria:
    """The codes of a case list, and each case's chance of belonging to the population.

    The defaults are those of Robbins and Pace (2018) for Gulf of Maine humpbacks.

    Attributes
    ----------
    season
        The first and last day of the peak season, which may span the new year.
    in_season_weight, off_season_weight
        The weight of a case from the core area, in and out of that season.
    outside_weight
        The weight of a case from outside the core area.
    exempt_matched
        Whether an animal matched to the catalog has weight 1 wherever and whenever it was found.
    core_areas, outside_areas, counted_gear, excluded_gear
        Further codes, which take precedence over the built-in ones.
    """

    season: tuple[str, str] = ("22 June", "7 October")
    in_season_weight: float = 1.0
    off_season_weight: float = 2 / 3
    outside_weight: float = 0.455
    exempt_matched: bool = True
    core_areas: Sequence[str] = ()
    outside_areas: Sequence[str] = ()
    counted_gear: Sequence[str] = ()
    excluded_gear: Sequence[str] = ()

    def __post_init__(self) -> None:
        if len(self.season) != 2:
            raise InputError(
                f"{option('season')} needs a first and a last day, such as '22 June' and "
                f"'7 October', not {self.season!r}."
            )
        for day in self.season:
            day_and_month(day, "season")
            if not any(map(str.isdecimal, day)):  # as an end, "October" would be its first day
                raise InputError(f"{option('season')} needs a day of {day}, such as '1 {day}'.")
        for name in ("in_season_weight", "off_season_weight", "outside_weight"):
            weight = getattr(self, name)
            if not isinstance(weight, Real) or not 0 <= float(weight) <= 1:
                raise InputError(f"{option(name)} is a chance from 0 to 1, not {weight!r}.")
        for name in _CODES:
            if isinstance(codes := getattr(self, name), str):
                raise InputError(f"{name} is a list of codes. Write [{codes!r}].")
        meanings(self, "core_areas", "outside_areas")
        meanings(self, "counted_gear", "excluded_gear")


def code_key(code: str) -> str:
    """Spell a code without its letter case, spaces and punctuation."""
    return plain_name(code).replace("_", "") or code.strip()


def meanings(criteria: CaseCriteria, yes: str, no: str) -> Mapping[str, bool]:
    """Say of each code's key whether it is in the list called ``yes`` or in that called ``no``."""
    built_in = {code_key(code): name == yes for name in (yes, no) for code in _CODES[name]}
    given = {code_key(code): True for code in getattr(criteria, yes)}
    for code in getattr(criteria, no):
        if given.setdefault(code_key(code), False):
            raise InputError(f"{code!r} is in both {option(yes)} and {option(no)}. Choose one.")
    return built_in | given


def code_advice(yes: str, no: str) -> str:
    """Say what to do about a code that is in neither of two lists."""
    codes = ", ".join((*_CODES[yes], *_CODES[no]))
    return f"Write one of {codes}; or list the code in {option(yes)} or {option(no)}."


def is_in_season(criteria: CaseCriteria, dates: NDArray[np.datetime64]) -> Bools:
    """Say which dates fall in the season, its first and last day included."""
    months = dates.astype("datetime64[M]")
    day = 100 * (months.astype(int) % 12 + 1) + (dates - months).astype(int) + 1
    ends = (day_and_month(end, "season") for end in criteria.season)
    first, last = (100 * end.month + end.day for end in ends)
    return (day >= first) & (day <= last) if first <= last else (day >= first) | (day <= last)


def weigh(criteria: CaseCriteria, *, core: Bools, in_season: Bools, matched: Bools) -> Floats:
    """Return each case's chance of belonging to the population."""
    return np.select(
        [matched & criteria.exempt_matched, ~core, in_season],
        [1.0, criteria.outside_weight, criteria.in_season_weight],
        criteria.off_season_weight,
    )
