"""Interpreting a table with a row for each sighting, which has a date or an occasion."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data import roles
from estimate.data.dates import Calendar
from estimate.data.histories import SIGHTING_CODES, SIGHTING_MEND
from estimate.data.limits import check_study_size
from estimate.data.records import Records
from estimate.data.tables import cells
from estimate.data.tables.table import Table
from estimate.data.traits import KNOWN_TRAITS, Traits, loose_id, parse_ids, parse_traits
from estimate.data.wording import option, some
from estimate.errors import InputError

WHEN: roles.Spellings = {**roles.OCCASION, **roles.DATE, **roles.YEAR}  # in order of preference


def has_sightings(names: Sequence[str], named: Mapping[str, str]) -> bool:
    """Say whether a header has columns for who was seen, and when."""
    return roles.has(names, roles.ID, named) and roles.has(names, WHEN, named)


def parse_sightings(table: Table, calendar: Calendar) -> Records:
    """Return the animals of a table of sightings, in the order of their first rows."""
    columns = table.find({**roles.ID, **WHEN, **roles.OUTCOME})
    row_ids = parse_ids(table, columns["id"])
    table = replace(table, subject=lambda row: f"animal {row_ids[row]}")
    animal, ids = pd.factorize(row_ids)
    if len(ids) == len(row_ids) and not WHEN.keys() & table.named.keys():
        raise InputError(
            f"{table.source}: seems to have a row for each sighting, but no id comes twice. If a "
            "row is an animal, name its occasions by year, as in 'id,1990,1991', or with "
            f"{option('occasion_columns')}."
        )
    row_years, how = _years(table, columns, calendar)
    years, occasion = np.unique(row_years.astype(np.int64), return_inverse=True)
    check_study_size(len(ids), len(years), table.source)

    seen = np.ones(len(animal))
    if "seen" in columns:
        seen = cells.coded(table, columns["seen"], SIGHTING_CODES, mend=SIGHTING_MEND)
    row_traits, notes = parse_traits(table, calendar, besides=columns.values())
    if "dead" in columns:
        mend = "Write 1 where the animal was found dead, and 0 or nothing elsewhere."
        dead = cells.coded(table, columns["dead"], cells.YES_NO_OR_BLANK, mend=mend) == 1
        seen[dead] = 0
        row_traits["death_year"] = np.where(dead, row_years, row_traits.get("death_year", np.nan))
        notes["dead"] = f"Column '{columns['dead']}' marks carcasses: deaths, and not sightings."
    if "removed" in row_traits:
        row_traits["removed"] = _removals(
            table, row_traits["removed"] == 1, animal, row_years, seen
        )

    sightings = np.zeros((len(ids), len(years)))
    for outcome, rows in [(np.nan, np.isnan(seen)), (1, seen == 1)]:
        sightings[animal[rows], occasion[rows]] = outcome
    traits = _by_animal(table, row_traits, animal)
    for name in row_traits:
        if name not in traits:
            notes[name] = f"Set aside column '{name}', which varies within an animal."
    if alike := _ids_alike(ids):
        notes["id"] = f"These ids count as different animals, but may be one: {some(alike)}."
    first_rows = np.unique(animal, return_index=True)[1]
    return Records(
        years=years,
        ids=ids,
        sightings=sightings,
        traits=traits,
        source=table.source,
        place=lambda index: table.place(first_rows[index]),
        notes=(*table.notes, f"Read {(seen == 1).sum()} sightings, {how}.", *notes.values()),
    )


def _ids_alike(ids: NDArray[np.object_]) -> list[str]:
    spellings = defaultdict(list)
    for name in ids:
        spellings[loose_id(name)].append(name)
    return [" and ".join(names) for names in spellings.values() if len(names) > 1]


def _years(
    table: Table, columns: Mapping[str, str], calendar: Calendar
) -> tuple[NDArray[np.float64], str]:
    """Return each row's occasion, and in words where it came from."""
    present = [role for role in WHEN if role in columns]
    wants_dates = calendar.year_start != (1, 1)
    role = max(present, key=lambda role: (role in table.named, wants_dates and role == "date"))
    column = columns[role]
    if role == "date":
        mend = "Give every sighting a date."
        years = calendar.survey_years(table, column, or_years=False)
        how = f"in {calendar.describe()}, by the dates in column '{column}'"
    elif wants_dates and role == "year":
        raise InputError(
            f"{table.source}: column '{column}' has years, but {calendar.describe()} need whole "
            "dates. Add a column 'date'; or if these are survey years, name it 'survey_year'."
        )
    else:
        mend = "Write the number of the occasion, or its year."
        years = cells.whole_numbers(table, column, within=(0, 9999), mend=mend)
        how = f"on the occasions in column '{column}'"
    if np.isnan(years).any():
        raise cells.bad_cell(table, column, np.isnan(years), mend)
    return years, how + "".join(f", not '{columns[other]}'" for other in present if other != role)


def _removals(
    table: Table,
    removed: NDArray[np.bool_],
    animal: NDArray[np.intp],
    years: NDArray[np.float64],
    seen: NDArray[np.float64],
) -> NDArray[np.float64]:
    """Return 1 in the rows of removals and NaN in the rest, if no sighting follows one."""
    last_seen, last_marked = np.full((2, animal.max() + 1), -np.inf)
    np.maximum.at(last_seen, animal[seen == 1], years[seen == 1])
    np.maximum.at(last_marked, animal[removed], years[removed])
    if (early := removed & (last_marked < last_seen)[animal]).any():
        row = int(early.argmax())
        problem = f"is marked removed, but the animal is seen in {last_seen[animal[row]]:.0f}."
        raise table.error(row, f"{problem} Correct the mark or an id.")
    return np.where(removed, 1.0, np.nan)


def _by_animal(table: Table, row_traits: Traits, animal: NDArray[np.intp]) -> Traits:
    """Return the traits on which each animal's rows agree, as its sex and life years must."""
    traits = {}
    for name, values in row_traits.items():
        known = np.flatnonzero(pd.notna(values))
        telling = np.zeros(animal.max() + 1, dtype=np.intp)  # each animal's first row with a value
        for rows in (np.arange(len(animal)), known):
            animals, first = np.unique(animal[rows], return_index=True)
            telling[animals] = rows[first]
        at_odds = known[values[known] != values[telling[animal[known]]]]
        if not len(at_odds):
            traits[name] = values[telling]
        elif name in KNOWN_TRAITS:
            row = int(at_odds[0])
            raise table.error(
                row,
                f"gives its animal another {'sex' if name == 'female' else name} than "
                f"{table.place(telling[animal[row]])} does. Correct one of them, or an id.",
            )
    return traits
