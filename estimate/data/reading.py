"""Recognising what a user has named, and reading it to a catalog."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from estimate.data import roles
from estimate.data.animals import join_animals, read_animals
from estimate.data.births import read_births
from estimate.data.catalog import Catalog, make_catalog
from estimate.data.dates import Calendar, DateOrder
from estimate.data.formats import read_captures
from estimate.data.hints import Hints
from estimate.data.layouts import parse_captures
from estimate.data.live_dead import as_live_dead
from estimate.data.occasions import label_from, select, times_from, within
from estimate.data.records import Records
from estimate.data.tables.reading import Data
from estimate.data.tables.table import Table
from estimate.data.varying import with_varying
from estimate.data.wording import option, some
from estimate.data.yearly import parse_yearly, read_yearly
from estimate.errors import InputError

_HISTORIES_FILE, _BIRTHS_FILE = "histories.csv", "births.csv"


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
    live_dead: bool | None = None,
) -> Catalog:
    """Read and check capture data, and whatever else is known of the animals and the years.

    Parameters
    ----------
    data
        Histories or sightings, as a frame, a text file or a workbook; a MARK ``.inp`` file; a
        folder that holds ``histories.csv``; or one of NOAA's ``.Rdata`` files.
    births
        Calf counts by year. The default is the ``births.csv`` beside a ``histories.csv``.
    animals
        Sex, birth, death, first calving and covariates, by id.
    yearly
        Covariates by year or occasion.
    sheet
        The sheet of ``data``, if more than one could be meant.
    columns
        The column for each role that is not recognised: ``{"id": "ring", "date": "when"}``.
    occasion_columns
        The columns that hold sightings, in order, if they are not named by year.
    groups, covariates
        Names for the counts and the covariates of an ``.inp`` file. Groups that are named as
        sexes give the sex. ``covariates`` also names the extra columns of a table with no header.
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
        The time from each occasion to the next, or one for all. The default follows their labels.

    Raises
    ------
    InputError
        If the data cannot be read, could be read in two ways, or cannot be true.
    """
    _check_names(occasion_columns=occasion_columns, groups=groups, covariates=covariates)
    calendar = Calendar.from_options(year_start, date_order)
    named = roles.check_named(columns or {})
    if not isinstance(data, pd.DataFrame):
        data = _data_file(Path(data))
    tables = [] if animals is None else [read_animals(animals, named)]

    hints = Hints(
        named=named,
        occasion_columns=occasion_columns,
        groups=groups,
        covariates=covariates,
        sheet=sheet,
        live_dead=live_dead,
    )
    tables.append(read_captures(data, hints))
    records = parse_captures(tables[-1], calendar, occasion_columns=occasion_columns)
    records = with_varying(as_live_dead(records, live_dead))
    _check_found(named, tables, records.source)

    if animals is not None:
        records = join_animals(records, tables[0], calendar)
    if first_year is not None:
        records = label_from(records, first_year)
    if calves_known:
        records = _alive_before_first_sighting(records)
    records = select(records, keep=occasions, drop=drop_occasions)
    if span is not None:
        records = within(records, span)

    catalog = make_catalog(records, _births(births, data))
    if intervals is not None:
        times = times_from(intervals, catalog.years)
        note = f"The intervals are as given ({some(f'{length:g}' for length in np.diff(times))})."
        catalog = replace(catalog, times=times, notes=(*catalog.notes, note))
    elif (gaps := np.diff(catalog.years) > 1).any():
        first_gap = catalog.years[gaps.argmax()] + 1
        note = f"Some years have no occasion, first {first_gap}: those intervals are longer."
        catalog = replace(catalog, notes=(*catalog.notes, note))
    if yearly is not None:
        frame, notes = parse_yearly(read_yearly(yearly), catalog.years, taken=[*catalog.animals])
        catalog = replace(catalog, yearly=frame, notes=catalog.notes + notes)
    return catalog


def _data_file(path: Path) -> Path:
    if not path.is_dir():
        return path
    if not (path / _HISTORIES_FILE).exists():
        raise InputError(f"{path}: is a folder without {_HISTORIES_FILE}. Name the data file.")
    return path / _HISTORIES_FILE


def _births(births: Data | None, data: Path | pd.DataFrame) -> Table | None:
    if births is not None:
        return read_births(births)
    if not isinstance(data, Path) or data.name != _HISTORIES_FILE:
        return None
    if not (beside := data.with_name(_BIRTHS_FILE)).is_file():
        return None
    table = read_births(beside)
    return replace(table, notes=(f"Found {_BIRTHS_FILE} beside {_HISTORIES_FILE}.", *table.notes))


def _alive_before_first_sighting(records: Records) -> Records:
    year_before = np.where(
        np.isnan(records.trait("birth_year")), records.seen_between()[0] - 1, np.nan
    )
    return records.with_traits(alive_from=np.fmin(records.trait("alive_from"), year_before)).noting(
        "An animal with no birth year was no calf when first seen, and so alive a year earlier."
    )


def _check_names(**options: Sequence[str]) -> None:
    for name, value in options.items():
        if isinstance(value, str) or not all(isinstance(item, str) and item for item in value):
            raise InputError(f"{option(name)} needs a list of names, not {value!r}.")


def _check_found(named: Mapping[str, str], tables: Sequence[Table], source: str) -> None:
    for role, name in named.items():
        if not any(role in table.named for table in tables):
            raise InputError(
                f"{source}: has no column '{name}' to give the {role}. Correct {option('columns')}."
            )
