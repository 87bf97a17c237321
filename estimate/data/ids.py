"""Telling the ids of animals from what stands in their place for one that has none."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.arrays import Bools
from estimate.data.tables import cells
from estimate.data.tables.table import Table
from estimate.data.wording import Caution, option, some

Ids = NDArray[np.object_]

_NO_ANIMAL = re.compile(  # in lower case, with only its letters and digits
    r"|none|null|nan|unk|unknown|unknownid|unid|unided|unidentified|notidentified|missing|unread"
    r"|unreadable|(no|not|un|non)(id|tag|tagged|mark|marked|band|banded|ring|ringed|chip|pit)"
    r"|(unknown|unid|unidentified|unmarked|untagged)(adult|calf|juvenile|male|female|animal"
    r"|individual|whale|dolphin)|(no|not|un)(match|matched)|(lost|shed)tag|tag(lost|shed)"
    r"|escaped|pending|notrecorded|notread|illegible|blank|div0|value|ref"
)
_PERHAPS = re.compile(r"0+|-9*[19]|9{3,}|na|x+|u|um|nm|ni|new|tbd")
_ROUNDED = re.compile(r"\d([.,]\d{1,5})?e\+\d\d", re.IGNORECASE)
_ANOTHER_TAG = re.compile(r"(^|_|old|new)(tag|pit|band|ring|chip|alias)|(old|new|previous)_?id")
_RELATIVE = re.compile(r"mother|father|dam|sire|parent|mate|partner|calf|pup")
_TIMES_AS_MANY = 2


def numbered(n_rows: int) -> Ids:
    """Return the ids of animals that have none but their place."""
    return np.array([str(row + 1) for row in range(n_rows)], dtype=object)


def find_unmarked(
    ids: Ids, stated: Sequence[str] | None, when: NDArray[Any] | None = None
) -> tuple[Bools, list[str]]:
    """Return the rows that are of no one animal, and notes on them.

    Parameters
    ----------
    stated
        The ids that the user says are no animals. By default they are judged by the evidence: a
        word such as "unmarked" is none, and neither is a 0 or an NA unless it both looks like the
        other ids and is used as they are.
    when
        The day or occasion of each row, if an animal can have several rows.
    """
    rows = Counter(ids.tolist())
    at_once = rows if when is None else _most_at_once(ids, when)
    if stated is not None:
        keys = {"", *map(cells.level_key, stated)}
        none, notes = [name for name in rows if cells.level_key(name) in keys], list[str]()
    else:
        none, notes = _judge(rows, at_once)
    if not none:
        return np.zeros(len(ids), dtype=bool), notes
    listed = some(f"{repr(name) if name else 'a blank'} in {rows[name]:,}" for name in none)
    unmarked = pd.Index(ids).isin(none)
    note = (
        f"Set aside {unmarked.sum():,} of the rows, whose id is no animal ({listed}). To say which "
        f"ids are none, give {option('unmarked')}."
    )
    return unmarked, [Caution(note), *notes]


def _judge(rows: Counter[str], at_once: Counter[str]) -> tuple[list[str], list[str]]:
    none = [name for name in rows if _is_placeholder(name)]
    doubtful = [name for name in rows if name not in none and _PERHAPS.fullmatch(name.lower())]
    ordinary = [*rows.keys() - {*none, *doubtful}]
    notes = []

    def is_overused(name: str, others: Sequence[str]) -> bool:
        most_rows = max((rows[other] for other in others), default=1)
        most_at_once = max((at_once[other] for other in others), default=1)
        repeats = _TIMES_AS_MANY * most_at_once if most_at_once > 1 else 1
        return at_once[name] > repeats or rows[name] > _TIMES_AS_MANY * most_rows + 1

    for name in doubtful:
        if ordinary and (is_overused(name, ordinary) or not _looks_like(name, ordinary)):
            none.append(name)
        else:
            notes.append(f"The id {name!r} looks like the others, and counts as an animal.")
    if len(ordinary) >= 10:
        busiest = max(sorted(ordinary), key=rows.__getitem__)
        if rows[busiest] >= 10 and is_overused(busiest, [x for x in ordinary if x != busiest]):
            doubt = f"The id {busiest!r} has {rows[busiest]:,} rows, far more than any other."
            notes.append(Caution(f"{doubt} If it is no animal, give {option('unmarked')}."))
    return none, notes


def _is_placeholder(name: str) -> bool:
    letters = re.sub(r"[\W_]+", "", name.lower())
    is_sign = not letters and name.isascii()  # A symbol of another script may be a mark.
    return (
        is_sign
        or name.lower() in ("n/a", "#n/a", "<na>")
        or bool(letters and _NO_ANIMAL.fullmatch(letters))
    )


def _looks_like(name: str, others: Sequence[str]) -> bool:
    """Say whether a number lies among the other ids, or a word is spelled as most of them are."""
    if name.isalpha():
        return 2 * sum(x.isalpha() and len(x) == len(name) for x in others) >= len(others)
    numbers = np.sort([float(x) for x in others if x.isascii() and x.isdecimal()])
    if name.startswith("-") or 2 * len(numbers) < len(others):
        return False
    usual_gap = np.median(np.diff(numbers)) if len(numbers) > 1 else 1
    return bool(np.abs(numbers - float(name)).min() <= 10 * max(usual_gap, 1))


def _most_at_once(ids: Ids, when: NDArray[Any]) -> Counter[str]:
    most = Counter[str]()
    for (name, _), n_rows in Counter(zip(ids.tolist(), when.tolist(), strict=True)).items():
        most[name] = max(most[name], n_rows)
    return most


def loose_id(name: str) -> str:
    """Return an id without what a spreadsheet or a typist may change: case, spaces and zeros."""
    return cells.level_key(name).lstrip("0")


def doubt_ids_alike(ids: Ids) -> list[str]:
    """Return a caution if some ids differ so little that they may be one animal's."""
    spellings = defaultdict(list)
    for name in ids:
        spellings[loose_id(name)].append(name)
    alike = some(" and ".join(names) for names in spellings.values() if len(names) > 1)
    if not alike:
        return []
    return [Caution(f"These ids count as different animals, but may be one: {alike}.")]


def doubt_rounded_ids(ids: Ids) -> list[str]:
    """Return a caution if a spreadsheet has cut long tag numbers short, as in 9.85121E+14."""
    if not (rounded := some(name for name in ids if _ROUNDED.fullmatch(name))):
        return []
    return [
        Caution(
            f"A spreadsheet seems to have rounded some ids ({rounded}), so different animals may "
            "count as one. Import the original with this column as text."
        )
    ]


def doubt_second_tags(table: Table, row_ids: Ids, columns: Sequence[str]) -> list[str]:
    """Return a caution for each of ``columns`` that gives an animal a tag which is another's id."""
    cautions, known = list[str](), {*row_ids}
    for column in columns:
        if not _ANOTHER_TAG.search(column) or _RELATIVE.search(column):
            continue
        pairs = dict.fromkeys(zip(row_ids, cells.texts(table, column), strict=True))
        linked = some(f"{name} and {tag}" for name, tag in pairs if tag != name and tag in known)
        if linked:
            cautions.append(
                Caution(
                    f"Column '{column}' links ids that count as different animals: {linked}. If "
                    "an animal has had two tags, give it one id in all its rows."
                )
            )
    return cautions


def refuse_repeated_ids(table: Table, ids: Ids) -> None:
    if len({*ids}) < len(ids):
        repeat = int(pd.Index(ids).duplicated().argmax())
        first = table.place(int((ids == ids[repeat]).argmax()))
        raise table.error(
            repeat,
            f"animal {ids[repeat]} is also in {first}. Merge the rows, or correct an id. If that "
            f"id is no animal, give {option('unmarked')}.",
        )
