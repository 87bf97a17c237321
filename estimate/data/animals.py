"""Joining a table of animals, by id, to the records of their sightings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from estimate.data import roles
from estimate.data.assignment import assign_animals, without_ignored
from estimate.data.dates import Calendar
from estimate.data.fates import read_fates
from estimate.data.hints import Hints
from estimate.data.ids import find_unmarked, loose_id, refuse_repeated_ids
from estimate.data.records import Captures
from estimate.data.tables import cells
from estimate.data.tables.reading import Data, read_table
from estimate.data.tables.table import Table, TableKind
from estimate.data.traits import parse_traits
from estimate.data.wording import Caution, some
from estimate.errors import InputError


def read_animals(data: Data, named: Mapping[str, str]) -> Table:
    """Return the table of animals in a file or a frame. Its id may go by either name."""
    layout = TableKind(
        name="animals",
        wanted="a column 'id' and what is known of each animal, as in 'id,sex,birth,death'",
        is_header=lambda names: any(roles.has(names, roles.ID, n) for n in (named, {})),
    )
    return read_table(data, layout, label="the animals table").with_named(named)


def join_animals(records: Captures, table: Table, hints: Hints, calendar: Calendar) -> Captures:
    """Return ``records`` with the traits in ``table``, which may add to theirs but not differ."""
    table = without_ignored(table, hints)
    assigned = assign_animals(table, hints)
    ids = cells.texts(table, assigned.columns["id"])
    unmarked = find_unmarked(ids, hints.unmarked)[0] & ~pd.Index(ids).isin(records.ids)
    table, ids = cells.part_of(table, np.flatnonzero(~unmarked)), ids[~unmarked]
    if unmarked.any():
        records = records.noting(f"Set aside {unmarked.sum()} rows of {table.source} with no id.")
    if not len(ids):
        raise InputError(f"{table.source}: no row has an animal's id.")
    refuse_repeated_ids(table, ids)
    table = table.of_animals(ids)
    rows = pd.Index(ids).get_indexer(pd.Index(records.ids))
    _refuse_respelled_ids(records, table, {*ids}, unlisted=records.ids[rows < 0].tolist())

    def place(animal: int) -> str:
        listed = f" ({table.source}, {table.place(rows[animal])})" if rows[animal] >= 0 else ""
        return records.place(animal) + listed

    joined = replace(records, place=place)
    listed_traits, notes = parse_traits(table, assigned, records.timeline or calendar)
    fates = read_fates(table, assigned.columns)
    listed_traits["removed"] = np.where(fates.removed | fates.dead, 1.0, np.nan)
    traits = dict(records.traits)
    for name, column in listed_traits.items():
        values = column[rows]
        values[rows < 0] = None  # which is NaN among numbers
        if name in traits and pd.notna(own := traits[name]).any():
            values = _spelled_as(values, own)
            if (differs := pd.notna(own) & pd.notna(values) & (own != values)).any():
                what = "sex" if name == "female" else name
                problem = f"has a different {what} in each table. Correct one of them."
                raise joined.error(int(differs.argmax()), problem)
            values = own if pd.isna(values).all() else np.where(pd.isna(values), own, values)
        traits[name] = values

    joined = replace(joined, traits=traits).noting(
        *table.notes, *fates.notes, *assigned.notes, *notes.values()
    )
    if len(unlisted := records.ids[rows < 0]):
        joined = joined.noting(
            Caution(f"{table.source} lacks {len(unlisted)} animals ({some(unlisted)}).")
        )
    if len(unseen := np.delete(ids, rows[rows >= 0])):
        joined = joined.noting(
            f"Set aside {len(unseen)} animals of {table.source} never seen ({some(unseen)})."
        )
    return joined


def _spelled_as(values: cells.Covariate, others: cells.Covariate) -> cells.Covariate:
    """Return levels as another table spells them."""
    if values.dtype != object:
        return values
    spelling = {cells.level_key(x): x for x in others if isinstance(x, str)}
    return np.array([x and spelling.get(cells.level_key(x), x) for x in values], dtype=object)


def _refuse_respelled_ids(
    records: Captures, table: Table, listed: set[str], *, unlisted: list[str]
) -> None:
    """Refuse ids that miss each other only by letter case or leading zeros."""
    unmatched = {loose_id(name): name for name in sorted(listed - {*records.ids})}
    for name in unlisted:
        if other := unmatched.get(loose_id(name)):
            raise InputError(
                f"{table.source}: has animal {other}, where {records.source} has {name}. Spell "
                "ids alike in both, with the same letter case and leading zeros."
            )
    if len(unlisted) == len(records.ids):
        raise InputError(
            f"{table.source}: has none of the ids in {records.source} ({some(unlisted)}). "
            "Give both tables the same ids."
        )
