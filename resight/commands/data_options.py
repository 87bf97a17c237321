"""The options that say how to read capture data, for every command that takes them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from resight.commands.options import DateOrder, parse_list, parse_range
from resight.errors import CommandError

if TYPE_CHECKING:
    from estimate import Catalog

_MOST_LISTED = 10_000  # as many as there are years of four digits


@Parameter(name="*", group="Reading the data", negative=())
@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """How to read the data. A list is one argument, with commas.

    Parameters
    ----------
    births
        A table of the calves counted each year.
    animals
        A table of each animal's sex, birth, death, first calving and covariates.
    yearly
        A table of covariates by year or occasion.
    sheet
        The workbook's sheet or the R object, if more than one could be meant.
    columns
        Columns that are not recognised by name, as in id=ring,date=when.
    occasion_columns
        The columns of sightings, if they are not named by year, as in spring,summer,autumn.
    groups
        The groups of an .inp file, or columns of counts, as in male,female. Names of sexes give
        the sex.
    covariates
        The covariates of an .inp file, the extra columns of a table without a header, or
        columns that are only covariates, whatever their names suggest.
    year_start
        The day on which a survey year begins, as in "1 December".
    date_order
        How to read 01/02/2024, if the other dates do not show it.
    calves_known
        Animals without a birth year were not calves when first seen, so were alive a year before.
    first_year
        The label for the first of occasions that are numbered from 1.
    occasions
        The only occasions to use, as in 1,4,7 or 1995-2010.
    drop_occasions
        Occasions to leave out, with their sightings.
    span
        The study's years, as in 1990-2023. Sightings outside them still show who was alive.
    intervals
        The time from each occasion to the next, as in 1,1,2.5, or one number for all. With dead
        recoveries, one more can follow: the interval after the last occasion.
    time_unit
        The unit of the intervals, and so of survival.
    year_end
        The last day of each year's field season, as in "31 May".
    period
        What an occasion is, in dated sightings. By default, a survey year.
    periods
        A table of your own occasions, with the start and end of each.
    secondary
        The surveys of a robust design: day, week or month, or their numbers, as in 2,2,3.
    marks
        Whether codes other than 0 and 1 all mean seen, as counts do, or are states.
    blanks
        What a blank means in histories that have zeros too.
    unmarked
        The ids that are no animal, as in "No ID,0". By default, the evidence decides.
    ignore
        Columns to set aside.
    encoding
        That of text files that are not Unicode, such as cp1251 or shift_jis.
    live_dead
        Whether the histories are LDLD pairs. By default, their pattern decides.
    """

    births: Path | None = None
    animals: Path | None = None
    yearly: Path | None = None
    sheet: str | None = None
    columns: str | None = None
    occasion_columns: str | None = None
    groups: str | None = None
    covariates: str | None = None
    year_start: str = "1 January"
    date_order: DateOrder | None = None
    calves_known: bool = False
    first_year: int | None = None
    occasions: str | None = None
    drop_occasions: str | None = None
    span: str | None = None
    intervals: str | None = None
    time_unit: Literal["year", "month", "week", "day"] | None = None
    year_end: str | None = None
    period: Literal["year", "season", "month", "week", "day"] | None = None
    periods: Path | None = None
    secondary: str | None = None
    marks: Literal["seen", "states"] | None = None
    blanks: Literal["not-seen", "no-survey"] | None = None
    unmarked: str | None = None
    ignore: str | None = None
    encoding: str | None = None
    live_dead: Annotated[bool | None, Parameter(negative="--no-live-dead")] = None

    @property
    def files(self) -> list[Path]:
        """The tables that are read besides the main data."""
        return [path for path in (self.births, self.animals, self.yearly, self.periods) if path]

    def read(self, data: Path) -> "Catalog":
        from estimate import read_catalog

        return read_catalog(
            data,
            births=self.births,
            animals=self.animals,
            yearly=self.yearly,
            sheet=self.sheet,
            columns=_columns(self.columns),
            occasion_columns=parse_list(self.occasion_columns),
            groups=parse_list(self.groups),
            covariates=parse_list(self.covariates),
            year_start=self.year_start,
            date_order=self.date_order,
            calves_known=self.calves_known,
            first_year=self.first_year,
            occasions=None if self.occasions is None else _occasions("--occasions", self.occasions),
            drop_occasions=_occasions("--drop-occasions", self.drop_occasions),
            span=None if self.span is None else parse_range("--span", self.span),
            intervals=None if self.intervals is None else _intervals(self.intervals),
            time_unit=self.time_unit,
            year_end=self.year_end,
            period=self.period,
            periods=self.periods,
            secondary=_secondary(self.secondary),
            marks=self.marks,
            blanks=self.blanks,
            unmarked=None if self.unmarked is None else parse_list(self.unmarked),
            ignore=parse_list(self.ignore),
            encoding=self.encoding,
            live_dead=self.live_dead,
        )


def _columns(text: str | None) -> dict[str, str]:
    columns = {}
    for item in parse_list(text):
        role, _, name = map(str.strip, item.partition("="))
        if not name or role in columns:
            raise CommandError(
                f"--columns should give each role once, as in id=ring,date=when, got {text!r}"
            )
        columns[role] = name
    return columns


def _occasions(flag: str, text: str | None) -> list[int]:
    ranges = [parse_range(flag, item) for item in parse_list(text)]
    if sum(last - first + 1 for first, last in ranges) > _MOST_LISTED:
        raise CommandError(f"{flag} may list at most {_MOST_LISTED:,} occasions; name each once")
    return [year for first, last in ranges for year in range(first, last + 1)]


def _intervals(text: str) -> list[float]:
    try:
        return [float(item) for item in parse_list(text)]
    except ValueError:
        raise CommandError(f"--intervals should be numbers such as 1,1,2.5, got {text!r}") from None


def _secondary(text: str | None) -> Any:
    """Return the numbers of surveys, or else a period's name for `read_catalog` to judge."""
    items = parse_list(text)
    return [int(item) for item in items] if items and all(map(str.isdecimal, items)) else text
