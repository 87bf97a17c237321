"""What a row says became of its animal: seen or missed, found dead, or lost on capture."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from estimate.arrays import Bools, Floats
from estimate.data.details import NOT_SURVEYED
from estimate.data.tables import cells
from estimate.data.tables.table import Table
from estimate.data.wording import Caution, option, some
from estimate.errors import InputError

_WORDS = {
    "removed": r"removed|killed|euthani[sz]ed|not released|lost on capture|(died|dead) in trap"
    r"|trap (death|mortality)|sacrificed",
    "dead": r"(found |recovered )?dead|dead recovery|died|deceased|carcass|mortality|road ?kill"
    r"|shot|harvested|dor",
    "missed": r"missed|missing|absent|unseen|undetected|not (seen|found|detected|caught|captured)",
}
_OWN_WORDS = ("seen", "dead", "removed")
_ALIVE_OR_DEAD = {"a", "l", "d", "alive", "live", "dead"}


class RowFates(NamedTuple):
    """For each row. ``seen`` is 1, 0, or NaN where nobody looked."""

    seen: Floats
    dead: Bools
    removed: Bools
    notes: list[str]


def is_flag(table: Table, column: str) -> bool:
    """Say whether most of a column's cells are yes, no or a small count."""
    texts = [text for text in cells.texts(table, column) if text.lower() not in cells.BLANKS]
    return 2 * sum(_flag(text) is not None for text in texts) >= len(texts)


def read_flag(table: Table, column: str) -> Floats:
    """Return a column of yes and no as 1 and 0, with NaN for blanks. A count above 0 is a yes."""
    spellings, which = cells.distinct(table, column)
    flags = [np.nan if text.lower() in cells.BLANKS else _flag(text) for text in spellings]
    if (wrong := np.array([flag is None for flag in flags])[which]).any():
        fix = f"Write 1 for yes and 0 for no, or set the column aside with {option('ignore')}."
        raise cells.bad_cell(table, column, wrong, fix)
    return np.array(flags, dtype=float)[which]


def fates_named(table: Table, column: str, *, is_expected: bool) -> list[str]:
    """Return the values in a column that speak of a death, a removal or a miss.

    ``is_expected`` if its name says that it holds fates, so that D can stand for dead.
    """
    if table.frame[column].dtype.kind in "biuf":
        return []
    return [text for text, fate in _fate_of_each(table, column, is_expected).items() if fate]


def read_fates(table: Table, columns: Mapping[str, str]) -> RowFates:
    """Return what the columns that flag a row, or give its fate in words, say together."""
    n_rows, notes = len(table.frame), list[str]()
    found = {fate: np.zeros(n_rows, dtype=bool) for fate in _WORDS}
    meanings = {  # for each role: the value that marks a fate, and that fate
        "seen": (0, "missed"),
        "missed": (1, "missed"),
        "dead": (1, "dead"),
        "alive": (0, "dead"),
        "removed": (1, "removed"),
        "released": (0, "removed"),
    }
    unsurveyed = np.zeros(n_rows, dtype=bool)
    for role in (role for role in meanings if role in columns):
        column, (value, fate) = columns[role], meanings[role]
        flags = read_flag(table, column)
        if role == "seen":
            unsurveyed = cells.texts(table, column) == NOT_SURVEYED
            flags = _with_blanks_as_misses(table, column, np.where(unsurveyed, -1, flags))
        found[fate] |= (marked := flags == value)
        if role == "released" and role not in table.named and marked.mean() > 0.5:
            raise InputError(
                f"{table.source}: column '{column}' says that most animals were not released. If "
                f"so, give released={column} with {option('columns')}. If it means something "
                f"else, name it with {option('covariates')}."
            )
        if marked.any():
            notes.append(
                _note(column, {fate: marked}, is_plain=column == role and role in _OWN_WORDS)
            )
    if "fate" in columns:
        fate_of = _fate_of_each(table, columns["fate"], is_expected=True)
        fates = np.array([fate_of[text] for text in cells.texts(table, columns["fate"])])
        in_words = {fate: fates == fate for fate in _WORDS if fate in fates}
        found |= {fate: found[fate] | rows for fate, rows in in_words.items()}
        alive = some(text for text, fate in fate_of.items() if text and not fate)
        if in_words:
            note = _note(columns["fate"], in_words, is_plain=False)
            notes.append(Caution(f"{note} These mean seen alive: {alive or 'blanks'}."))
    seen = np.where(unsurveyed, np.nan, ~found["missed"] & ~found["dead"])
    # An animal that was not in the hand is not released either, and is no loss on capture.
    return RowFates(seen, found["dead"], found["removed"] & (seen == 1), notes)


def _flag(text: str) -> float | None:
    if text.lower() in cells.YES_OR_NO or text.lower() in cells.TICKS:
        return cells.YES_OR_NO.get(text.lower(), 1.0)
    number = cells.number(text)
    return float(number > 0) if 0 <= number < 1000 and number % 1 == 0 else None


def _with_blanks_as_misses(table: Table, column: str, flags: Floats) -> Floats:
    if (flags == 0).any() and np.isnan(flags).any():
        fix = f"Write 1 for seen, 0 for not seen, or '{NOT_SURVEYED}' for no survey."
        raise cells.bad_cell(table, column, np.isnan(flags), fix)
    return np.nan_to_num(flags)


def _fate_of_each(table: Table, column: str, is_expected: bool) -> dict[str, str]:
    """Return the fate that each of a column's values names, or nothing."""
    try:
        spellings = cells.distinct(table, column)[0]
    except InputError:  # It holds lists or the like.
        return {}
    words = {text: re.sub(r"[\W_]+", " ", text.lower()).strip() for text in spellings}
    if is_expected and {*words.values()} - {""} <= _ALIVE_OR_DEAD:
        words = {text: "dead" if word == "d" else word for text, word in words.items()}
    # In a column of fates the words may begin a remark, as in "dead, hit by car".
    match = re.match if is_expected else re.fullmatch
    return {
        text: next((fate for fate, x in _WORDS.items() if match(rf"({x})\b", word)), "")
        for text, word in words.items()
    }


def _note(column: str, rows: Mapping[str, Bools], *, is_plain: bool) -> str:
    """Say how a column was read: as a caution, unless it has the name that our own tables use."""
    what = {
        "missed": "as misses",
        "dead": "as carcasses, which are deaths and not sightings",
        "removed": "as losses on capture",
    }
    parts = [f"{marked.sum():,} of the rows {what[fate]}" for fate, marked in rows.items()]
    note = f"Column '{column}' marks {'; and '.join(parts)}."
    return note if is_plain else Caution(note)
