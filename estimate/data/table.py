"""The one reader of tables: it finds the separator and the header, and remembers line numbers.

It does not interpret cells. `estimate.data.cells` does, a column at a time.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimate.data.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from estimate.data.text import FilePath, decode, read_bytes
from estimate.errors import InputError

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_HEADER_WITHIN = 50  # rows from the top
_HEADER_CHARACTERS = 200_000
_YEAR_AS_FLOAT = re.compile(r"\d+[.,]0+|\d[.,]\d{3}0*e\+0?3")
_END = "\0"  # never in decoded text


@dataclass(frozen=True, slots=True, kw_only=True)
class Layout:
    """How to tell where a kind of table begins, under whatever title a file has.

    Attributes
    ----------
    wanted
        The header in words, for a message.
    is_header
        Given a row's cells as `plain_name` spells them, says whether it is the header.
    is_bare_row
        Given a row's cells, says whether it can be understood without a header. The columns of
        such a table are numbered from 1.
    """

    wanted: str
    is_header: Callable[[Sequence[str]], bool]
    is_bare_row: Callable[[Sequence[str]], bool] = lambda cells: False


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
    subject
        Says what the row at a position is about, once that is known: an animal or a year.
    notes
        What was assumed or set aside in reading it.
    """

    frame: pd.DataFrame
    source: str
    lines: Sequence[int] | None = None
    decimal_comma: bool = False
    subject: Callable[[int], str] | None = None
    notes: tuple[str, ...] = ()

    def place(self, row: int) -> str:
        """Name the row at position ``row`` as a user would find it."""
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def error(self, row: int, problem: str) -> InputError:
        """Return the error for a ``problem``, with its mend, in the row at position ``row``."""
        return InputError(f"{self.source}, {self.place(row)}: {problem}")

    def find(self, spellings: Mapping[str, Sequence[str]]) -> dict[str, str]:
        """Return the column that fills each role, for the roles that some column fills.

        ``spellings`` gives each role's other names. Underscores do not count.
        """
        squeezed = [(name.replace("_", ""), name) for name in self.frame.columns.tolist()]
        found = {}
        for role, others in spellings.items():
            accepted = {spelling.replace("_", "") for spelling in (role, *others)}
            matches = [name for key, name in squeezed if key in accepted]
            if len(matches) > 1:
                raise InputError(
                    f"{self.source}: columns '{matches[0]}' and '{matches[1]}' both give the "
                    f"{role}. Rename or remove one."
                )
            if matches:
                found[role] = matches[0]
        return found


class _Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, and without empty cells at the end


class _Start(NamedTuple):
    separator: str
    row: int  # among those that hold anything
    has_header: bool
    doubtful: bool = False  # narrower than the row below, so perhaps a title


def plain_name(label: object) -> str:
    """Spell a column's label in lower case with underscores: ``Tot.Calves`` is ``tot_calves``."""
    name = unicodedata.normalize("NFKC", str(label)).strip().lower()
    if name.isdecimal():
        return name
    if _YEAR_AS_FLOAT.fullmatch(name):
        return f"{float(name.replace(',', '.')):g}"
    name = re.sub(r"^unnamed: \d+$", "", name)  # pandas' word for no name
    return re.sub(r"[\W_]+", "_", name).strip("_")


def read_table(data: FilePath | pd.DataFrame, layout: Layout, *, label: str) -> Table:
    """Return the table in a text file, or a frame as a table that messages call ``label``."""
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, layout, label)
    source = str(data)
    text, encoding = decode(read_bytes(data), source=source)
    separator, start, has_header, _ = _find_start(text, layout, source)

    rows = _rows(text, separator, source)
    title = list(islice(rows, start))
    first = next(rows)
    labels = first.cells if has_header else range(1, len(first.cells) + 1)
    names = _column_names(labels, source)
    lines, cells = _body(rows if has_header else chain([first], rows), len(names), source)

    notes = []
    if encoding == "cp1252":
        notes.append(f"{source} is not UTF-8, and was read as Western European text (cp1252).")
    if separator != ",":
        notes.append(f"{source} was read as separated by {_SEPARATORS[separator]}.")
    if title:
        notes.append(f"{source}: the text above line {first.line} was set aside as a title.")
    if not has_header:
        notes.append(f"{source} has no header, so its columns are numbered from 1.")
    return Table(
        frame=pd.DataFrame(np.array(cells, dtype=object), columns=names, dtype=object),
        source=source,
        lines=lines,
        decimal_comma=separator == ";",
        notes=tuple(notes),
    )


def _from_frame(frame: pd.DataFrame, layout: Layout, source: str) -> Table:
    _check_size(*frame.shape, source)
    if isinstance(frame.columns, pd.RangeIndex) and frame.columns.start == 0:
        frame = frame.set_axis(frame.columns + 1, axis="columns")  # a bare matrix counts from 1
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    names = _column_names(frame.columns.tolist(), source)
    if not layout.is_header(names):
        raise InputError(
            f"{source}: its columns are {_excerpt(', '.join(names))}. It needs {layout.wanted}."
        )
    if len(frame) == 0:
        raise InputError(f"{source}: has no rows. Give a table that holds data.")
    return Table(frame=frame.set_axis(names, axis="columns"), source=source)


def _find_start(text: str, layout: Layout, source: str) -> _Start:
    if not text.strip():
        raise InputError(f"{source}: is empty. It needs {layout.wanted}, then the data.")
    top = text[:_HEADER_CHARACTERS]
    starts = [_start_with(separator, top, layout, source) for separator in _SEPARATORS]
    found = [start for start in starts if start is not None]
    if not found:
        raise InputError(
            f"{source}: found no header; the file begins {_excerpt(text.lstrip())}. "
            f"It needs {layout.wanted}."
        )
    # Spaces are the last resort, since they split any title into words.
    return min(found, key=lambda start: (start.separator == " ", start.doubtful, start.row))


def _start_with(separator: str, text: str, layout: Layout, source: str) -> _Start | None:
    """Return where the table would begin if this were its separator."""
    rows = []
    with suppress(InputError):  # a wrong separator may misplace quotation marks
        for row in islice(_rows(text, separator, source), _HEADER_WITHIN):
            rows.append(row.cells)

    doubtful, widest_above = None, 0
    for index, (cells, below) in enumerate(pairwise([*rows, []])):
        _check_size(1, len(cells), source)
        if widest_above >= len(cells) > 1 and any(cell.isdecimal() for cell in cells):
            break  # data, under a header that we do not know
        if layout.is_bare_row(cells):
            return _Start(separator, index, has_header=False)
        if layout.is_header([plain_name(cell) for cell in cells]):
            if len(cells) >= len(below):
                return _Start(separator, index, has_header=True)
            doubtful = doubtful or _Start(separator, index, has_header=True, doubtful=True)
        widest_above = max(widest_above, sum(map(bool, cells)))
    return doubtful


def _rows(text: str, separator: str, source: str) -> Iterator[_Row]:
    """Yield the rows that hold anything."""
    # An open quotation mark would swallow the rest of the file in silence. A last line of our own
    # gives it away, where csv's strict mode would also refuse a space after a closing mark.
    lines = chain(io.StringIO(text), [_END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            if raw == [_END]:
                return
            if raw and raw[-1].endswith(_END):
                raise csv.Error("the file ends inside a cell")
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield _Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line}: cannot be split into cells ({error}). "
            "Look for a quotation mark that is never closed."
        ) from None


def _body(rows: Iterable[_Row], width: int, source: str) -> tuple[list[int], list[list[str]]]:
    lines, body = [], []
    for line, cells in rows:
        if len(cells) > width:
            raise InputError(
                f"{source}, line {line}: has {len(cells)} cells, but the table has {width} "
                "columns. Name every column, and put quotes round text that holds the separator."
            )
        lines.append(line)
        body.append(cells + [""] * (width - len(cells)))
        _check_size(len(body), width, source)
    if not body:
        raise InputError(f"{source}: has a header and no rows. Give a file that holds data.")
    return lines, body


def _column_names(labels: Iterable[object], source: str) -> list[str]:
    positions: dict[str, int] = {}
    for position, label in enumerate(labels, start=1):
        name = plain_name(label) or f"unnamed_{position}"
        if name in positions:
            raise InputError(
                f"{source}: columns {positions[name]} and {position} are both named '{name}'. "
                "Rename or remove one."
            )
        positions[name] = position
    return list(positions)


def _check_size(n_rows: int, n_columns: int, source: str) -> None:
    if n_rows > MAX_ROWS or n_columns > MAX_COLUMNS or n_rows * n_columns > MAX_CELLS:
        raise InputError(
            f"{source}: is over the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
            f"{MAX_CELLS:,} cells. Check that it is the right table, or analyse it in parts."
        )


def _excerpt(text: str) -> str:
    line = text.partition("\n")[0]
    return repr(line if len(line) <= 60 else line[:60] + "...")
