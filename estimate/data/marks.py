"""What the marks in capture histories mean: ones and zeros, ticks and blanks, counts or states."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimate.arrays import Bools, Floats, Ints
from estimate.data.details import NOT_SEEN, NOT_SURVEYED
from estimate.data.hints import Hints
from estimate.data.tables import cells
from estimate.data.wording import Caution, option, some
from estimate.errors import InputError

MOST_CODES = 200
_BLANK, _SEEN = "", "1"
_CODE = re.compile(r"[^\W_][\w ]{0,39}")
_FIX = f"Write 1 for seen, 0 for not seen, or '{NOT_SURVEYED}' for no survey."
_PAIRS = [("p", "a"), ("x", "o")]
"""Marks that mean seen and not seen, in histories that have no others."""
_RARE = 0.005
"""A code on no more than this share of the sightings, or on only one, is taken for a slip."""


class Marked(NamedTuple):
    """Histories, as `Captures.sightings` and `Details.events` hold them."""

    sightings: Floats
    events: NDArray[np.str_] | None
    notes: list[str]


def read_marks(
    spellings: Sequence[str], which: Ints, hints: Hints, refuse: Callable[[Bools, str], InputError]
) -> Marked:
    """Interpret the marks ``spellings[which]``, which has a row for each history.

    ``refuse`` makes the error for some wrong marks, and the way to fix them.
    """
    uses = np.bincount(which.ravel(), minlength=len(spellings))
    codes = _codes([text if n else NOT_SURVEYED for text, n in zip(spellings, uses, strict=True)])
    notes = list[str]()
    used = {*np.char.lower(codes).tolist()} - {_BLANK, NOT_SURVEYED}
    for seen, missed in _PAIRS:
        if used == {seen, missed} and hints.marks != "states":
            meanings = {seen: _SEEN, missed: NOT_SEEN}
            codes = np.array([meanings.get(code.lower(), code) for code in codes])
            notes.append(
                Caution(
                    f"'{seen.upper()}' was read as seen, and '{missed.upper()}' as not seen. If "
                    f"they are states, say so with {option('marks')}."
                )
            )
    is_mark = ~np.isin(codes, [_BLANK, NOT_SEEN, NOT_SURVEYED])
    if (wrong := is_mark & [not _CODE.fullmatch(code) for code in codes]).any():
        raise refuse(wrong[which], _FIX)

    is_other = is_mark & (codes != _SEEN)
    most_slips = max(_RARE * uses[is_mark].sum(), 1)
    are_slips = _SEEN in codes and 0 < uses[is_other].sum() <= most_slips
    if are_slips and hints.marks is None:
        raise refuse(
            is_other[which], f"{_FIX} If it is a count or a state, give {option('marks')}."
        )
    marks = sorted({*codes[is_mark].tolist()})
    are_counts = all(map(str.isdecimal, marks)) and _look_like_counts([*map(int, marks)])
    are_states = (
        len(marks) > 1 and (hints.marks or ("seen" if are_counts else "states")) == "states"
    )
    if are_states and len(marks) > MOST_CODES:
        raise refuse(is_other[which], f"{_FIX} There may be at most {MOST_CODES} states.")
    if are_states:
        notes.append(f"The sightings have the codes {some(marks)}.")
    elif len(marks) > 1 and hints.marks is None:
        notes.append(
            Caution(f"Numbers above 1 were read as counts, and so as seen: {some(marks)}.")
        )

    events = codes[which]
    if (blank := events == _BLANK).any():
        events[blank], note = _blanks(blank, NOT_SEEN in codes, hints, refuse)
        notes.append(note)
    sightings = np.where(events == NOT_SURVEYED, np.nan, events != NOT_SEEN)
    return Marked(sightings, events if are_states else None, notes)


def _codes(spellings: list[str]) -> NDArray[np.str_]:
    """Return each spelling as a code. Words for yes and no are 1 and 0, if all are such words."""
    numbers = [cells.number(text) for text in spellings]
    texts = [f"{x:.15g}" if np.isfinite(x) else s for s, x in zip(spellings, numbers, strict=True)]
    texts = [_BLANK if s != NOT_SURVEYED and s.lower() in cells.BLANKS else s for s in texts]
    meanings = {word: f"{value:.0f}" for word, value in cells.YES_OR_NO.items()}
    meanings |= dict.fromkeys(cells.TICKS, _SEEN) | {_BLANK: _BLANK, NOT_SURVEYED: NOT_SURVEYED}
    unknown = [text for text in texts if text.lower() not in meanings]
    if all(map(str.isdecimal, unknown)) or any(len(x) > 1 and x.lower() in meanings for x in texts):
        texts = [meanings.get(text.lower(), text) for text in texts]
    if any(len(text) > 1 for text in texts):  # Single letters may differ by case alone.
        first = {cells.level_key(text): text for text in reversed(texts)}
        texts = [first[cells.level_key(text)] for text in texts]
    return np.array(texts, dtype=f"U{max(1, *map(len, texts))}")


def _look_like_counts(numbers: list[int]) -> bool:
    """States are numbered from 1 without gaps, and are seldom more than nine."""
    return max(numbers, default=0) > 9 and numbers != sorted(range(1, len(numbers) + 1), key=str)


def _blanks(
    blank: Bools, has_zeros: bool, hints: Hints, refuse: Callable[[Bools, str], InputError]
) -> tuple[NDArray[np.str_] | str, str]:
    """Return the code that each blank stands for, and a note."""
    if hints.blanks is not None:
        code = NOT_SEEN if hints.blanks == "not-seen" else NOT_SURVEYED
        return code, f"A blank means {hints.blanks.replace('-', ' ')}."
    if has_zeros:
        raise refuse(blank, f"{_FIX} Or say what blanks are with {option('blanks')}.")
    if not (empty := blank.all(axis=0)).any():
        return NOT_SEEN, "A blank means not seen."
    codes = np.broadcast_to(np.where(empty, NOT_SURVEYED, NOT_SEEN), blank.shape)
    return codes[blank], Caution(
        f"A blank means not seen, but the {empty.sum()} wholly blank occasions count as not "
        f"surveyed. To change that, give {option('blanks')}."
    )
