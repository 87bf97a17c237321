"""Interpreting what a table says of animals besides sightings: sex, life years and covariates."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data import roles
from estimate.data.dates import Calendar, looks_like_date
from estimate.data.tables import cells
from estimate.data.tables.table import Table

Traits = dict[str, cells.Covariate]
"""Columns by name, NaN or None where unknown: any of `KNOWN_TRAITS`, and then covariates."""

KNOWN_TRAITS = ("female", "removed", *roles.LIFE)
SEXES = {
    **dict.fromkeys(["female", "females", "f", "\N{FEMALE SIGN}"], 1.0),
    **dict.fromkeys(["male", "males", "m", "\N{MALE SIGN}"], 0.0),
    **dict.fromkeys(["x", "u", "unk", "undetermined", *cells.BLANKS], np.nan),
}


def parse_ids(table: Table, column: str | None) -> NDArray[np.object_]:
    """Return each row's id, which is its number if the table has none."""
    if column is None:
        return np.array([str(row + 1) for row in range(len(table.frame))], dtype=object)
    ids = cells.texts(table, column)
    if (blank := ids == "").any():
        raise cells.bad_cell(table, column, blank, "Give every animal an id.")
    return ids


def loose_id(name: str) -> str:
    """Return an id without what a spreadsheet or a typist may change: case and leading zeros."""
    return name.casefold().lstrip("0")


def refuse_repeated_ids(table: Table, ids: NDArray[np.object_]) -> None:
    if len({*ids}) < len(ids):
        repeat = int(pd.Index(ids).duplicated().argmax())
        first = table.place(int((ids == ids[repeat]).argmax()))
        raise table.error(
            repeat, f"animal {ids[repeat]} is also in {first}. Merge the rows, or correct an id."
        )


def parse_traits(
    table: Table, calendar: Calendar, *, besides: Collection[str]
) -> tuple[Traits, dict[str, str]]:
    """Return the traits in all columns ``besides`` some, and a note on each covariate by name."""
    columns = table.find(roles.TRAITS)
    traits: Traits = {}
    if "sex" in columns:
        traits["female"] = _female(table, columns["sex"])
    if "removed" in columns:
        mend = "Write 1 for an animal lost on capture, and 0 or nothing for the others."
        traits["removed"] = cells.coded(table, columns["removed"], cells.YES_NO_OR_BLANK, mend=mend)
    for role in roles.LIFE:
        if role in columns:
            traits[role] = _life_year(table, columns[role], calendar)

    notes = {}
    taken = {*besides, *columns.values()}
    for position, name in enumerate(table.frame.columns.tolist(), start=1):
        if name in taken:
            continue
        if name.startswith("unnamed_"):
            notes[name] = f"Set aside column {position}, which has no name."
        elif name in ("id", *KNOWN_TRAITS):
            notes[f"unused {name}"] = (
                f"Set aside column '{name}', as another was named for its role."
            )
        else:
            traits[name], kind = cells.covariate(table, name)
            notes[name] = f"Column '{name}' is a covariate: {kind}."
    return traits, notes


def _female(table: Table, column: str) -> NDArray[np.float64]:
    if column == "female":
        mend = "Write 1 for a female, 0 for a male, or nothing if the sex is unknown."
        return cells.coded(table, column, cells.YES_NO_OR_BLANK, mend=mend)
    mend = "Write female, male or unknown; or name the column 'female' and write 1 or 0."
    return cells.coded(table, column, SEXES, mend=mend)


def _life_year(table: Table, column: str, calendar: Calendar) -> NDArray[np.float64]:
    is_numeric = table.frame[column].dtype.kind in "iuf"
    if not is_numeric and any(map(looks_like_date, cells.distinct(table, column)[0])):
        return calendar.survey_years(table, column, or_years=True)
    mend = "Write a year such as 1995, a date, or nothing if it is unknown."
    return cells.whole_numbers(table, column, within=(-9999, 9999), mend=mend)
