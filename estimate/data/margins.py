"""The rows of a sheet that sum up the others, as a pivot table's last does, and are no animal."""

import re
from dataclasses import replace

import numpy as np

from estimate.arrays import Floats
from estimate.data.assignment import Assignment
from estimate.data.tables import cells
from estimate.data.tables.table import Table, plain_name
from estimate.data.wording import Caution, some

_LABEL = re.compile(r"(grand_?|sub_?)?totals?|(survey_)?effort(_(days|hours|nights))?")
_FEWEST_SUMMED = 3


def without_margins(table: Table, roles: Assignment) -> Table:
    """Return a table of histories less its rows of totals or effort, with a caution if it had any.

    Such a row is known by its label, or else by coming last and adding up the rows above it.
    """
    labels = cells.texts(table, roles.columns.get("id", table.frame.columns[0]))
    margins = [label for label in {*labels} if _LABEL.fullmatch(plain_name(label))]
    is_margin = np.array([label in margins for label in labels], dtype=bool)
    if not margins and _ends_in_sums(table, [*roles.occasions]):
        is_margin[-1] = True
    if not is_margin.any() or is_margin.all():
        return table
    places = some(map(table.place, np.flatnonzero(is_margin).tolist()))
    caution = Caution(f"Set aside {places}, as totals or effort and not an animal's history.")
    animals = cells.part_of(table, np.flatnonzero(~is_margin))
    return replace(animals, notes=(*table.notes, caution))


def _ends_in_sums(table: Table, occasions: list[str]) -> bool:
    """Say whether the last row holds each occasion's sum, or its number of animals seen."""
    if not occasions or len(table.frame) <= _FEWEST_SUMMED:
        return False
    last = _counts([cells.number(str(cell)) for cell in table.frame[occasions].iloc[-1]])
    if last.max() <= 1:  # An animal's history could match such sums by chance.
        return False
    above = np.column_stack([_sightings(table, name) for name in occasions])[:-1]
    return np.array_equal(last, above.sum(axis=0)) or np.array_equal(last, (above > 0).sum(axis=0))


def _sightings(table: Table, column: str) -> Floats:
    """Return a column's numbers, with 1 for a tick and 0 for anything else."""
    spellings, which = cells.distinct(table, column)
    numbers = [1.0 if text.lower() in cells.TICKS else cells.number(text) for text in spellings]
    return _counts(numbers)[which]


def _counts(numbers: list[float]) -> Floats:
    """Return them with 0 for a blank and for text, which `cells.number` reads as infinite."""
    return np.nan_to_num(numbers, posinf=0, neginf=0)
