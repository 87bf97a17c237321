"""Recognising what a user has named, and reading it to a catalog."""

from collections.abc import Collection, Mapping, Sequence, Sized
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from estimate.data import roles
from estimate.data.animals import join_animals, read_animals
from estimate.data.births import read_births
from estimate.data.catalog import Catalog, make_catalog
from estimate.data.dates import Calendar, DateOrder
from estimate.data.formats import read_captures
from estimate.data.hints import Blanks, Hints, Marks
from estimate.data.layouts import parse_captures
from estimate.data.live_dead import as_live_dead
from estimate.data.occasion_table import read_occasions, with_occasions
from estimate.data.occasions import label_from, nest, select, times_from, within
from estimate.data.periods import DAYS_IN, Period, Schedule, TimeUnit
from estimate.data.records import Captures
from estimate.data.tables.reading import Data
from estimate.data.tables.source import open_source
from estimate.data.tables.table import Table, plain_name
from estimate.data.timing import UnevenIntervals
from estimate.data.varying import with_varying
from estimate.data.wording import Caution, option, some
from estimate.data.yearly import parse_yearly, read_yearly
from estimate.errors import InputError

_HISTORIES_FILE, _BIRTHS_FILE, _OCCASIONS_FILE = "histories.csv", "births.csv", "occasions.csv"


def read_catalog(
    data: Data,
    *,
    births: Data | None = None,
    animals: Data | None = None,
    yearly: Data | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    occasion_columns: Sequence[str] = (),
    groups: Sequence[str] = (),
    covariates: Sequence[str] = (),
    year_start: str = "1 January",
    date_order: DateOrder | None = None,
    calves_known: bool = False,
    first_year: int | None = None,
    occasions: Collection[int] | None = None,
    drop_occasions: Collection[int] = (),
    span: tuple[int, int] | None = None,
    intervals: float | Sequence[float] | None = None,
    time_unit: TimeUnit | None = None,
    year_end: str | None = None,
    period: Period | None = None,
    periods: Data | None = None,
    secondary: Period | Sequence[int] | None = None,
    marks: Marks | None = None,
    blanks: Blanks | None = None,
    unmarked: Sequence[str] | None = None,
    ignore: Sequence[str] = (),
    live_dead: bool | None = None,
    encoding: str | None = None,
) -> Catalog:
    """Read and check capture data, and whatever else is known of the animals and the years.

    Parameters
    ----------
    data
        Histories or sightings, as a frame, a text file, a workbook or an R file; a file for MARK or
        E-SURGE; or a folder that holds ``histories.csv``. An ``occasions.csv`` beside that file
        gives the intervals, or the counts of marked and unmarked sightings.
    births
        Calf counts by year. The default is the ``births.csv`` beside a ``histories.csv``.
    animals
        Sex, birth, death, first calving and covariates, by id.
    yearly
        Covariates by year or occasion.
    sheet
        The sheet or the R object of ``data``, if more than one could be meant.
    columns
        The column for each role that is not recognised: ``{"id": "ring", "date": "when"}``.
    occasion_columns
        The columns that hold sightings, in order, if they are not named by year.
    groups, covariates
        Names for the counts and the covariates of an ``.inp`` file. Groups that are named as
        sexes give the sex. ``covariates`` also names the extra columns of a table with no header.
        In a table with one, ``groups`` are columns of counts, and ``covariates`` are columns that
        are no more than that, whatever their names suggest.
    year_start
        The day on which a survey year begins. It is named for the year in which it ends.
    date_order
        ``day-first`` or ``month-first``, if the dates do not show it.
    calves_known
        Every animal first seen as a calf has a birth year, so any other was alive a year earlier.
    first_year
        The label for the first of occasions that are numbered from 1. Other options use the labels.
    occasions, drop_occasions
        The occasions to keep or to drop. Sightings on the others are forgotten.
    span
        The study's first and last year. Sightings outside it still show who was alive.
    intervals
        The time from each occasion to the next, or one for all. The default follows their labels,
        or their dates. With dead recoveries, one more can follow: that after the last occasion.
    time_unit
        That of the intervals, and so of survival: "year", "month", "week" or "day". Numbered
        occasions that have dates too are then placed at their mean dates.
    year_end
        The last day of each year's field season. Sightings outside the season are set aside.
    period
        What an occasion is, in dated sightings: "year", "season", "month", "week" or "day".
    periods
        Your own occasions instead: a table of each one's ``start`` and ``end``.
    secondary
        For a robust design, the surveys within an occasion: a period such as "day", or how many
        of the data's occasions make up each primary one.
    marks
        Whether codes other than 0 and 1 all mean "seen", as counts do, or are "states".
    blanks
        Whether a blank in a history means "not-seen" or "no-survey", if it has zeros too.
    unmarked
        The ids that are no animal, such as "No ID". By default, the evidence decides.
    ignore
        Columns to set aside.
    live_dead
        Whether the histories are MARK's LDLD pairs. By default, their pattern decides.
    encoding
        That of the text files that are not Unicode, such as "cp1251".

    Returns
    -------
    Catalog
        The checked capture histories. Its ``notes`` say how the file was read.

    Raises
    ------
    InputError
        If the data cannot be read, could be read in two ways, or cannot be true.

    Examples
    --------
    >>> import resight
    >>> import pandas as pd
    >>> resight.read_catalog(pd.DataFrame({"ch": ["1101", "0110", "0011"]}), first_year=2021)
    <Catalog of 3 animals, 2021-2024, ...>
    """
    hints = Hints(
        named=roles.check_named(columns or {}),
        occasion_columns=occasion_columns,
        groups=groups,
        covariates=covariates,
        marks=marks,
        blanks=blanks,
        ignore=ignore,
        unmarked=unmarked,
        sheet=sheet,
        live_dead=live_dead,
    )
    _check_hints(hints)
    schedule = Schedule(
        calendar=Calendar.from_options(year_start, date_order, year_end),
        period=period,
        periods=None if periods is None else open_source(periods, encoding),
        secondary=secondary,
        time_unit=time_unit,
    )
    if not isinstance(data, pd.DataFrame):
        data = _data_file(Path(data))
    tables = [] if animals is None else [read_animals(open_source(animals, encoding), hints.named)]
    tables.append(read_captures(open_source(data, encoding), hints))
    _check_found(hints, tables)

    records = parse_captures(tables[-1], hints, schedule)
    records = with_varying(as_live_dead(records, live_dead))
    if animals is not None:
        records = join_animals(records, tables[0], hints, schedule.calendar)
    if secondary is not None and not isinstance(secondary, str):
        records = nest(records, secondary)
    records = _with_occasions_beside(records, data, encoding)
    if first_year is not None:
        records = label_from(records, first_year)
    if calves_known:
        records = _alive_before_first_sighting(records)
    records = select(records, keep=occasions, drop=drop_occasions)
    if span is not None:
        records = within(records, span)

    catalog = make_catalog(records, _births(births, data, encoding))
    catalog = _with_intervals(catalog, intervals, time_unit)
    if yearly is not None:
        table = read_yearly(open_source(yearly, encoding))
        frame, notes = parse_yearly(table, catalog.years, taken=[*catalog.animals])
        catalog = replace(catalog, yearly=frame, notes=catalog.notes + notes)
    return catalog


def _with_intervals(
    catalog: Catalog, intervals: float | Sequence[float] | None, unit: str | None
) -> Catalog:
    """Return the catalog with the user's intervals, or with its own in the user's unit."""
    times, notes, own_unit = catalog.times, catalog.notes, catalog.details.time_unit
    n_occasions, last_interval = len(catalog.years), catalog.details.last_interval
    if intervals is not None:
        # Recoveries go on for an interval after the last occasion, which may be given too.
        n_given = len(intervals) if isinstance(intervals, Sized) else 1
        has_last = n_given == n_occasions and bool(catalog.found_dead.any())
        ends = times_from(intervals, catalog.years[0] + np.arange(n_occasions + has_last))
        times, own_unit = ends[:n_occasions], None
        last_interval = float(ends[-1] - ends[-2]) if has_last else None
        notes = tuple(note for note in notes if not isinstance(note, UnevenIntervals))
    elif own_unit and unit and unit != own_unit:
        times = times[0] + (times - times[0]) * DAYS_IN[own_unit] / DAYS_IN[unit]
        last_interval = last_interval and last_interval * DAYS_IN[own_unit] / DAYS_IN[unit]
    unit = unit or own_unit

    lengths = some(f"{length:.3g}" for length in np.diff(times if intervals is None else ends))
    if intervals is not None:
        notes += (f"The intervals are as given ({lengths}).",)
    elif (times != catalog.years).any():
        notes += (f"The intervals are, in {unit}s, {lengths}.",)
    elif (gaps := np.diff(catalog.years) > 1).any():
        first_gap = catalog.years[gaps.argmax()] + 1
        notes += (f"Some years have no occasion, first {first_gap}: those intervals are longer.",)
    details = replace(catalog.details, time_unit=unit, last_interval=last_interval)
    return replace(catalog, times=times, notes=notes, details=details)


def _data_file(path: Path) -> Path:
    if not path.is_dir():
        return path
    if not (path / _HISTORIES_FILE).exists():
        raise InputError(f"{path}: is a folder without {_HISTORIES_FILE}. Name the data file.")
    return path / _HISTORIES_FILE


def _births(births: Data | None, data: Data, encoding: str | None) -> Table | None:
    if births is not None:
        return read_births(open_source(births, encoding))
    if (beside := _beside(data, _BIRTHS_FILE)) is None:
        return None
    table = read_births(open_source(beside, encoding))
    return replace(table, notes=(f"Found {_BIRTHS_FILE} beside {_HISTORIES_FILE}.", *table.notes))


def _with_occasions_beside(records: Captures, data: Data, encoding: str | None) -> Captures:
    if (beside := _beside(data, _OCCASIONS_FILE)) is None:
        return records
    try:
        table = read_occasions(open_source(beside, encoding))
    except InputError as error:  # A user's own file of that name may be about anything.
        return records.noting(Caution(f"Set aside {_OCCASIONS_FILE}. {error}"))
    return with_occasions(records, table)


def _beside(data: Data, name: str) -> Path | None:
    """Return the file of that name beside the data, if they are a histories.csv."""
    if isinstance(data, Path) and data.name == _HISTORIES_FILE and data.with_name(name).is_file():
        return data.with_name(name)
    return None


def _alive_before_first_sighting(records: Captures) -> Captures:
    year_before = np.where(
        np.isnan(records.trait("birth_year")), records.seen_between()[0] - 1, np.nan
    )
    return records.with_traits(alive_from=np.fmin(records.trait("alive_from"), year_before)).noting(
        "An animal with no birth year was no calf when first seen, and so alive a year earlier."
    )


def _check_hints(hints: Hints) -> None:
    for name in ("occasion_columns", "groups", "covariates", "ignore", "unmarked"):
        value = getattr(hints, name) or ()
        if isinstance(value, str) or not all(isinstance(item, str) and item for item in value):
            raise InputError(f"{option(name)} needs a list of names, not {value!r}.")
    for name, choices in {"marks": get_args(Marks), "blanks": get_args(Blanks)}.items():
        if (value := getattr(hints, name)) not in (None, *choices):
            raise InputError(f"{option(name)} is {' or '.join(choices)}, not {value!r}.")


def _check_found(hints: Hints, tables: Sequence[Table]) -> None:
    """Refuse a column that the user named and no table has."""
    source, columns = tables[-1].source, {name for table in tables for name in table.frame}
    for role, name in hints.named.items():
        if not any(role in table.named for table in tables):
            raise InputError(
                f"{source}: has no column '{name}' to give the {role}. Correct {option('columns')}."
            )
    for kind in ("covariates", "ignore"):
        for name in (x for x in getattr(hints, kind) if plain_name(x) not in columns):
            raise InputError(f"{source}: has no column '{name}'. Correct {option(kind)}.")
