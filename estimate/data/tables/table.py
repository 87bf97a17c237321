"""A table whose cells are not yet interpreted, and the names of its columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from string import ascii_uppercase
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data.wording import option
from estimate.errors import InputError

_YEAR_AS_FLOAT = re.compile(r"\d+[.,]0+|\d[.,]\d{3}0*e\+0?3")
_OCCASION = re.compile(r"\d+(_\d+)*|[a-z]+_?(19|20)\d\d")  # a number, a date, or a year as in X1990
_REPEAT = "__"  # which no plain name holds


@dataclass(frozen=True, slots=True, kw_only=True)
class TableKind:
    """How to tell where a kind of table begins, under whatever title a file has.

    Attributes
    ----------
    name
        What a workbook may call its sheet.
    wanted
        The header in words, for a message.
    is_header
        Given a row's cells as `plain_name` spells them, says whether it is the header.
    is_bare_row
        Given a row's cells, says whether it can be understood without a header. The columns of
        such a table are numbered from 1.
    """

    name: str
    wanted: str
    is_header: Callable[[Sequence[str]], bool]
    is_bare_row: Callable[[Sequence[str]], bool] | None = None


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Table:
    """Cells under distinct plain names, and what it takes to point a user at one of them.

    Attributes
    ----------
    frame
        The cells: trimmed text if they came from a file, and otherwise as they were given.
    lines
        Each row's line in the file, if there was a file.
    decimal_comma
        Whether the file's separator shows that a comma in a number is a decimal mark.
    has_header
        If not, the columns are numbered from 1.
    named
        The columns that the user has chosen for some roles.
    occasions
        The labels of the occasions in its history strings, if the file gives them.
    subject
        Says what the row at a position is about, once that is known: an animal or a year.
    notes
        What was assumed or set aside in reading it.
    """

    frame: pd.DataFrame
    source: str
    lines: Sequence[int] | None = None
    decimal_comma: bool = False
    has_header: bool = True
    named: Mapping[str, str] = field(default_factory=dict)
    occasions: Sequence[int] = ()
    subject: Callable[[int], str] | None = None
    notes: tuple[str, ...] = ()

    def of_animals(self, ids: NDArray[np.object_]) -> Self:
        """Return the table, with each row's animal to be named in errors."""
        return replace(
            self, subject=lambda row: f"animal {ids[row]}" if ids[row] else "a row with no id"
        )

    def place(self, row: int) -> str:
        """Name the row at position ``row`` as a user would find it."""
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def error(self, row: int, problem: str) -> InputError:
        """Return the error for a ``problem``, with its fix, in the row at position ``row``."""
        return InputError(f"{self.source}, {self.place(row)}: {problem}")

    def with_named(self, named: Mapping[str, str]) -> Self:
        """Return the table with those of a user's choices that are among its columns."""
        columns = self.frame.columns
        return replace(self, named={role: name for role, name in named.items() if name in columns})

    def find(self, spellings: Mapping[str, Sequence[str]]) -> dict[str, str]:
        """Return the column that fills each role, for the roles that some column fills.

        ``spellings`` gives each role's other names. Underscores do not count.
        """
        free = [name for name in self.frame.columns.tolist() if name not in self.named.values()]
        squeezed = [(name.replace("_", ""), name) for name in free]
        found = {}
        for role, others in spellings.items():
            accepted = {spelling.replace("_", "") for spelling in (role, *others)}
            matches = [name for key, name in squeezed if key in accepted]
            if role in self.named:
                matches = [self.named[role]]
            if len(matches) > 1:
                raise InputError(
                    f"{self.source}: columns '{matches[0]}' and '{matches[1]}' both give the "
                    f"{role}. Rename or remove one, or choose with {option('columns')}."
                )
            if matches:
                found[role] = matches[0]
        self.refuse_repeated(found.values())
        return found

    def refuse_repeated(self, used: Iterable[str]) -> None:
        """Refuse the table if another column has the same name as one that is ``used``."""
        names, wanted = self.frame.columns.tolist(), set(used)
        for name in names:
            if (original := original_name(name)) != name and original in wanted:
                raise InputError(
                    f"{self.source}: two columns are both named '{original}'. Rename or remove one."
                )


def plain_name(label: object) -> str:
    """Spell a column's label in lower case with underscores: ``Tot.Calves`` is ``tot_calves``."""
    name = unicodedata.normalize("NFKC", str(label)).strip().lower()
    if name.isdecimal():
        return name
    if _YEAR_AS_FLOAT.fullmatch(name):
        return f"{float(name.replace(',', '.')):g}"
    name = re.sub(r"^unnamed: \d+$", "", name)  # pandas' word for no name
    return re.sub(r"[\W_]+", "_", name).strip("_")


def column_names(labels: Iterable[object], source: str, *, repeats: bool = False) -> list[str]:
    """Return the plain names of some labels, all different.

    If ``repeats`` are allowed, as in a file's header, each gains its column's letter: ``notes__f``.
    A number would make it look like an occasion. Two columns for one year or date are refused.
    """
    positions: dict[str, int] = {}
    for position, label in enumerate(labels, start=1):
        name = plain_name(label) or f"unnamed_{position}"
        if name in positions:
            if not repeats or _OCCASION.fullmatch(name):
                raise InputError(
                    f"{source}: columns {positions[name]} and {position} are both named '{name}'. "
                    "Rename or remove one."
                )
            name += _REPEAT + column_letters(position).lower()
        positions[name] = position
    return list(positions)


def original_name(name: str) -> str:
    """Return a column's name without what `column_names` adds to a repeated one."""
    return name.partition(_REPEAT)[0]


def column_letters(position: int) -> str:
    """Name a column as a spreadsheet does: the first is A, and the 27th is AA."""
    before, letter = divmod(position - 1, len(ascii_uppercase))
    return (column_letters(before) if before else "") + ascii_uppercase[letter]
