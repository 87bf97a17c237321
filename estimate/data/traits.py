"""Interpreting what a table says of animals besides sightings: sex, life years and covariates."""

import numpy as np
from numpy.typing import NDArray

from estimate.arrays import Floats
from estimate.data import roles
from estimate.data.assignment import Assignment
from estimate.data.dates import Calendar, looks_like_date
from estimate.data.periods import Timeline
from estimate.data.tables import cells
from estimate.data.tables.table import Table
from estimate.data.wording import Caution, option
from estimate.errors import InputError

Traits = dict[str, cells.Covariate]
"""Columns by name, NaN or None where unknown: any of `KNOWN_TRAITS`, and then covariates."""

KNOWN_TRAITS = ("female", "removed", *roles.LIFE)
_ENDINGS = ("death_year", "alive_until", "absent_until")
SEXES = {
    **dict.fromkeys(["female", "females", "f", "\N{FEMALE SIGN}"], 1.0),
    **dict.fromkeys(["male", "males", "m", "\N{MALE SIGN}"], 0.0),
    **dict.fromkeys(
        ["x", "u", "unk", "j", "juv", "juvenile", "nd", "ind", "undetermined", *cells.BLANKS],
        np.nan,
    ),
}


def parse_traits(
    table: Table, assigned: Assignment, clock: Calendar | Timeline
) -> tuple[Traits, dict[str, str]]:
    """Return the sex, life years and covariates, and by name a note on each that needs one.

    A column that cannot be read at all is set aside, for the model may have no use for it.
    """
    columns, covariates = assigned.columns, assigned.covariates
    traits: Traits = {}
    notes: dict[str, str] = {}
    if "sex" in columns and _has_no_known_sex(table, columns["sex"]):
        name = f"{columns['sex']}_code"
        traits[name] = cells.levels(table, columns["sex"])[0]
        notes[name] = Caution(
            f"No animal's sex is known, as column '{columns['sex']}' has codes of its own. They "
            f"are the covariate '{name}'. For sexes, write female and male, or F and M."
        )
    elif "sex" in columns:
        traits["female"] = _female(table, columns["sex"])
    for role in roles.LIFE:
        if role in columns and (years := _life_year(table, columns[role], clock, role)) is not None:
            traits[role] = years
        elif role in columns:
            notes[role] = Caution(
                f"Set aside column '{columns[role]}': these occasions need it as dates."
            )
    for name in covariates:
        try:
            traits[name], kind = cells.covariate(table, name)
        except InputError as error:
            notes[f"unread {name}"] = Caution(f"Set aside column '{name}'. {error}")
        else:
            notes[name] = type(kind)(f"Column '{name}' is a covariate: {kind}.")
    return traits, notes


def _has_no_known_sex(table: Table, column: str) -> bool:
    """Say whether a column of sexes is wholly in a code that we do not know, such as 1 and 2."""
    codes = {text.lower() for text in cells.distinct(table, column)[0]}
    known = cells.YES_NO_OR_BLANK if column == "female" else SEXES
    return bool(codes - {*known}) and not any(known.get(code) in (0, 1) for code in codes)


def _female(table: Table, column: str) -> NDArray[np.float64]:
    if column == "female":
        fix = "Write 1 for a female, 0 for a male, or nothing if the sex is unknown."
        return cells.coded(table, column, cells.YES_NO_OR_BLANK, fix=fix)
    fix = (
        "Write female, male or unknown; name the column 'female' and write 1 or 0; or set it "
        f"aside with {option('ignore')}."
    )
    return cells.coded(table, column, SEXES, fix=fix)


def _life_year(table: Table, column: str, clock: Calendar | Timeline, role: str) -> Floats | None:
    """Return the occasions' labels. A date between two counts to the one in which it is true."""
    is_numeric = table.frame[column].dtype.kind in "iuf"
    if not is_numeric and any(map(looks_like_date, cells.distinct(table, column)[0])):
        if isinstance(clock, Timeline):
            labels = clock.labels_of(clock.calendar.days(table, column))
        else:
            labels = clock.survey_years(table, column, or_years=True)
        return np.floor(labels) if role in _ENDINGS else np.ceil(labels)
    fix = (
        "Write a year such as 1995, a date, or nothing if it is unknown; or set the column aside "
        f"with {option('ignore')}."
    )
    years = cells.whole_numbers(table, column, within=(-9999, 9999), fix=fix)
    return None if isinstance(clock, Timeline) and (years > len(clock.starts)).any() else years
