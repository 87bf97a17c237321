"""Interpreting a table with a row for each sighting, which has a date or an occasion."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.arrays import Bools, Floats, Ints
from estimate.data.assignment import Assignment
from estimate.data.details import NO_OCCASION, NOT_SEEN, NOT_SURVEYED, Details
from estimate.data.fates import RowFates, read_fates
from estimate.data.hints import Hints
from estimate.data.ids import doubt_ids_alike, doubt_rounded_ids, doubt_second_tags, find_unmarked
from estimate.data.limits import check_study_size
from estimate.data.occasions import on_occasions, surveys_of
from estimate.data.periods import Schedule
from estimate.data.records import Captures
from estimate.data.tables import cells
from estimate.data.tables.table import Table
from estimate.data.timing import Timing, time_rows
from estimate.data.traits import KNOWN_TRAITS, Traits, parse_traits
from estimate.data.wording import Caution, option, some
from estimate.errors import InputError


def parse_sightings(table: Table, roles: Assignment, hints: Hints, schedule: Schedule) -> Captures:
    """Return the animals of a table of sightings, in the order of their first rows."""
    row_ids = cells.texts(table, roles.columns["id"])
    table = table.of_animals(row_ids)
    if len({*row_ids}) == len(row_ids) and not table.named.keys() & {"occasion", "date", "year"}:
        raise InputError(
            f"{table.source}: seems to have a row for each sighting, but no id comes twice. If a "
            "row is an animal, name its occasions by year, as in 'id,1990,1991', or with "
            f"{option('occasion_columns')}."
        )
    timing = time_rows(table, roles.columns, schedule)
    when = cells.texts(table, roles.columns["date"]) if "date" in roles.columns else timing.label
    unmarked, id_notes = find_unmarked(row_ids, hints.unmarked, when)
    survey, occasion_of_survey = surveys_of(timing)
    fates, counts = read_fates(table, roles.columns), _counts(table, roles)
    fates.seen[counts == 0] = 0
    encounters = np.zeros((len(occasion_of_survey), 2), dtype=np.int64)
    counted = (fates.seen == 1) & (survey != NO_OCCASION)
    np.add.at(encounters, (survey[counted], unmarked[counted] * 1), counts[counted])

    kept = np.flatnonzero(~unmarked)
    notes = [*id_notes, *_set_aside(table, timing, survey, ~unmarked & ~fates.dead), *fates.notes]
    if (counts == 0).any():
        notes.append(Caution(f"A 0 in column '{roles.columns['freq']}' means not seen."))
    if not len(kept) or not len(occasion_of_survey):
        raise InputError(f"{table.source}: no row has both an animal's id and an occasion.")
    table, survey, label = cells.part_of(table, kept), survey[kept], timing.label[kept]
    fates = RowFates(fates.seen[kept], fates.dead[kept], fates.removed[kept], [])
    animal, ids = pd.factorize(row_ids[kept])
    check_study_size(len(ids), len(occasion_of_survey), table.source)

    sightings = np.zeros((len(ids), len(occasion_of_survey)))
    is_sighting = (fates.seen == 1) & (survey != NO_OCCASION)
    for outcome, rows in [
        (np.nan, np.isnan(fates.seen) & (survey != NO_OCCASION)),
        (1, is_sighting),
    ]:
        sightings[animal[rows], survey[rows]] = outcome
    events = None
    if "state" in roles.columns:
        cell = np.where(is_sighting, animal * sightings.shape[1] + survey, NO_OCCASION)
        events = _events(table, roles.columns["state"], cell, sightings, notes)

    clock = timing.timeline or schedule.calendar
    row_traits, trait_notes = parse_traits(table, roles, clock)
    traits = _by_animal(
        table, row_traits | _ends_of_lives(table, fates, animal, label, row_traits), animal
    )
    varying = {}
    for name in (name for name in row_traits if name not in traits):
        shape = (len(ids), len(timing.years))
        varying[name], n_differing = _by_occasion(
            row_traits[name], animal, timing.occasion[kept], shape
        )
        trait_notes[name] = f"Column '{name}' is a covariate that changes with time."
        if n_differing:
            trait_notes[name] += (
                f" An animal's first value on an occasion is used, and {n_differing:,} of the rows "
                "give another."
            )
    unused = [f"'{name}'" for role, name in roles.columns.items() if role.startswith("unused")]
    how = timing.how + "".join(f", not {name}" for name in unused)
    first_rows = np.unique(animal, return_index=True)[1]
    by_survey = Captures(
        years=np.arange(len(occasion_of_survey)),
        ids=ids,
        sightings=sightings,
        traits=traits,
        source=table.source,
        place=lambda index: table.place(first_rows[index]),
        details=Details(events=events, encounters=encounters),
        notes=(
            *table.notes,
            *timing.notes,
            f"Read {is_sighting.sum()} sightings, {how}.",
            *notes,
            *roles.notes,
            *trait_notes.values(),
            *doubt_ids_alike(ids),
            *doubt_rounded_ids(ids),
            *doubt_second_tags(table, row_ids[kept], roles.covariates),
        ),
    )
    records = on_occasions(by_survey, occasion_of_survey, timing)
    return replace(records, details=replace(records.details, varying=varying))


def _counts(table: Table, roles: Assignment) -> Ints:
    """Return how many encounters each row stands for."""
    if "freq" not in roles.columns:
        return np.ones(len(table.frame), dtype=np.int64)
    fix = "Write how many times, or how many unmarked animals, were seen."
    counts = cells.whole_numbers(table, roles.columns["freq"], within=(0, 10**9), fix=fix)
    return np.nan_to_num(counts, nan=1).astype(np.int64)


def _set_aside(table: Table, timing: Timing, survey: Ints, matter: Bools) -> list[str]:
    """Return a caution for each reason that rows fall on no occasion."""
    reasons = {
        "have no date or occasion": (survey == NO_OCCASION) & ~timing.is_between,
        "fall outside the season or the periods": timing.is_between & matter,
    }
    return [
        Caution(
            f"Set aside {rows.sum():,} of the rows, which {reason} "
            f"({some(map(table.place, np.flatnonzero(rows).tolist()))})."
        )
        for reason, rows in reasons.items()
        if rows.any()
    ]


def _events(
    table: Table, column: str, cell: Ints, sightings: Floats, notes: list[str]
) -> NDArray[np.str_]:
    """Return each sighting's state: that of its first row. ``cell`` is a row's place in them."""
    states = cells.levels(table, column)[0]
    rows = np.flatnonzero(cell != NO_OCCASION)
    if (wrong := (pd.isna(states) | (states == NOT_SEEN)) & (cell != NO_OCCASION)).any():
        fix = "Give every sighting a state other than 0, with a code of its own for 'unknown'."
        raise cells.bad_cell(table, column, wrong, fix)
    events = np.where(np.isnan(sightings), NOT_SURVEYED, NOT_SEEN).astype(object)
    events.flat[cell[rows[::-1]]] = states[rows[::-1]]
    if n_differing := (events.flat[cell[rows]] != states[rows]).sum():
        notes.append(
            Caution(
                f"{n_differing:,} of the rows give another {column} than the animal's first row on "
                "that occasion, which was used."
            )
        )
    return events.astype(str)


def _ends_of_lives(
    table: Table, fates: RowFates, animal: Ints, label: Floats, traits: Traits
) -> Traits:
    """Return the rows' deaths and removals, having made sure that no sighting follows a removal."""
    ends: Traits = {}
    if fates.dead.any():
        ends["death_year"] = np.where(fates.dead, np.floor(label), traits.get("death_year", np.nan))
    on_occasion = (fates.seen == 1) & (label % 1 == 0)
    last_seen, last_marked = np.full((2, animal.max() + 1), -np.inf)
    np.maximum.at(last_seen, animal[on_occasion], label[on_occasion])
    np.fmax.at(last_marked, animal[fates.removed], label[fates.removed])
    if (early := fates.removed & (last_marked < last_seen)[animal]).any():
        row = int(early.argmax())
        raise table.error(
            row,
            f"is marked removed, but the animal is seen in {last_seen[animal[row]]:.0f}. Correct "
            f"the mark or an id, or set its column aside with {option('ignore')}.",
        )
    # One taken between occasions was released at its last sighting, and counts among the deaths.
    return ends | {"removed": np.where(fates.removed & on_occasion, 1.0, np.nan)}


def _by_occasion(
    values: cells.Covariate, animal: Ints, occasion: Ints, shape: tuple[int, int]
) -> tuple[cells.Covariate, int]:
    """Return each animal's first value on each occasion, and how many rows give another."""
    rows = np.flatnonzero(pd.notna(values) & (occasion != NO_OCCASION))
    cell = np.ravel_multi_index((animal[rows], occasion[rows]), shape)
    filled, first = np.unique(cell, return_index=True)
    grid = np.full(shape, None if values.dtype == object else np.nan)
    grid.flat[filled] = values[rows[first]]
    return grid, int((grid.flat[cell] != values[rows]).sum())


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
                f"{table.place(telling[animal[row]])} does. Correct one of them or an id, or "
                f"set the column aside with {option('ignore')}.",
            )
    return traits
