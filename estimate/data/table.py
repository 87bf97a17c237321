"""The one reader of tables: it finds the separator and the header, and remembers line numbers.

It does not interpret cells. `estimate.data.cells` does, a column at a time.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from estimate.data.limits import check_table_size
from estimate.data.wording import excerpt, option, some
from estimate.data.workbook import SUFFIXES, Workbook
from estimate.errors import InputError
from estimate.files.text import FilePath, decode, read_bytes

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
    subject: Callable[[int], str] | None = None
    notes: tuple[str, ...] = ()

    def place(self, row: int) -> str:
        """Name the row at position ``row`` as a user would find it."""
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def error(self, row: int, problem: str) -> InputError:
        """Return the error for a ``problem``, with its mend, in the row at position ``row``."""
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
        return found


class _Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, and without empty cells at the end


class _Start(NamedTuple):
    row: int  # among those that hold anything
    has_header: bool
    doubtful: bool = (
        False  # a header that does not fit the row below, or bare data under other text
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


def read_table(
    data: FilePath | pd.DataFrame, layout: Layout, *, label: str, sheet: str | None = None
) -> Table:
    """Return the table in a text file or a workbook, or a frame that messages call ``label``."""
    if not isinstance(data, pd.DataFrame) and Path(data).suffix.lower() in SUFFIXES:
        return _from_workbook(data, layout, sheet)
    if sheet is not None:
        source = label if isinstance(data, pd.DataFrame) else data
        raise InputError(f"{source}: is not a workbook. Leave out {option('sheet')}.")
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, layout, label)
    return _from_text(data, layout)


def _from_text(path: FilePath, layout: Layout) -> Table:
    source = str(path)
    text, encoding = decode(read_bytes(path), source=source)
    separator, start = _find_separator(text, layout, source)
    table = _from_rows(_rows(text, separator, source), start, source, full_rows=separator == " ")
    notes = []
    if encoding == "cp1252":
        notes.append(f"{source} is not UTF-8, and was read as Western European text (cp1252).")
    if separator != ",":
        notes.append(f"{source} was read as separated by {_SEPARATORS[separator]}.")
    return replace(table, decimal_comma=separator == ";", notes=(*notes, *table.notes))


def _from_workbook(path: FilePath, layout: Layout, sheet: str | None) -> Table:
    with Workbook(read_bytes(path), source=str(path)) as book:
        wanted = plain_name(layout.name if sheet is None else sheet)
        sheets = [name for name in book.sheets if plain_name(name) == wanted]
        if sheet is not None and not sheets:
            raise InputError(f"{path}: has no sheet '{sheet}'. Choose from {some(book.sheets)}.")
        starts = {}
        for name in sheets or book.sheets:
            top = [_trimmed(cells) for _, cells in book.rows(name, limit=_HEADER_WITHIN)]
            if start := _find_start(top, layout, str(path)):
                starts[name] = start
        if not starts:
            raise InputError(
                f"{path}: found no header in sheet {some(sheets or book.sheets)}. "
                f"It needs {layout.wanted}."
            )
        if len(starts) > 1:
            raise InputError(
                f"{path}: the {layout.name} table could be in any of the sheets {some(starts)}. "
                f"Name its sheet '{layout.name}', or for the main data give {option('sheet')}."
            )
        [(name, start)] = starts.items()
        rows = (_Row(line, _trimmed(cells)) for line, cells in book.rows(name))
        return _from_rows(rows, start, f"{path}, sheet {name}", full_rows=False)


def _from_rows(rows: Iterator[_Row], start: _Start, source: str, *, full_rows: bool) -> Table:
    title = list(islice(rows, start.row))
    first = next(rows)
    if start.has_header:
        names = column_names(first.cells, source)
    else:
        top = [first, *islice(rows, _HEADER_WITHIN)]  # the first row may end in blanks
        names = [str(number + 1) for number in range(max(len(row.cells) for row in top))]
        rows = chain(top, rows)
    lines, cells = _body(rows, len(names), source, full_rows=full_rows)
    note = f"{source}: the text above line {first.line} was set aside as a title."
    return Table(
        frame=pd.DataFrame(np.array(cells, dtype=object), columns=names, dtype=object),
        source=source,
        lines=lines,
        has_header=start.has_header,
        notes=(note,) if title else (),
    )


def _from_frame(frame: pd.DataFrame, layout: Layout, source: str) -> Table:
    check_table_size(*frame.shape, source)
    is_bare = layout.is_bare_row is not None and frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    labels = range(1, frame.shape[1] + 1) if is_bare else frame.columns.tolist()
    names = column_names(labels, source)
    if not is_bare and not layout.is_header(names):
        raise InputError(
            f"{source}: its columns are {excerpt(', '.join(names))}. It needs {layout.wanted}."
        )
    if len(frame) == 0:
        raise InputError(f"{source}: has no rows. Give a table that holds data.")
    return Table(frame=frame.set_axis(names, axis="columns"), source=source, has_header=not is_bare)


def _find_separator(text: str, layout: Layout, source: str) -> tuple[str, _Start]:
    """Return the separator under which the table has the most credible start, and that start."""
    if not text.strip():
        raise InputError(f"{source}: is empty. It needs {layout.wanted}.")
    starts = {}
    for separator in _SEPARATORS:
        top = []
        with suppress(InputError):  # a wrong separator may misplace quotation marks
            for row in islice(_rows(text[:_HEADER_CHARACTERS], separator, source), _HEADER_WITHIN):
                top.append(row.cells)
        if start := _find_start(top, layout, source, in_words=separator == " "):
            starts[separator] = start
    if not starts:
        raise InputError(
            f"{source}: found no header; the file begins {excerpt(text.lstrip())}. "
            f"It needs {layout.wanted}."
        )

    def doubt(separator: str) -> tuple[bool, bool, int]:
        row, _, doubtful = starts[separator]
        return doubtful, doubtful and separator == " ", row

    best = min(starts, key=doubt)
    return best, starts[best]


def _find_start(
    rows: list[list[str]], layout: Layout, source: str, *, in_words: bool = False
) -> _Start | None:
    """Return where the table begins among the top rows. ``in_words``, a title has any width."""
    doubtful = None
    above: list[list[str]] = []
    for index, (cells, below) in enumerate(pairwise([*rows, []])):
        check_table_size(1, len(cells), source)
        widths = [sum(map(bool, row)) for row in above]
        as_wide_above = len(cells) in widths if in_words else len(cells) <= max(widths, default=0)
        if as_wide_above and len(cells) > 1 and any(cell.isdecimal() for cell in cells):
            break  # data, under a header that we do not know
        if layout.is_bare_row is not None and layout.is_bare_row(cells):
            while index and _is_mistyped(rows[index - 1], like=cells):
                index -= 1
            return doubtful or _Start(index, has_header=False, doubtful=index > 0)
        if layout.is_header([plain_name(cell) for cell in cells]):
            if in_words:  # any title splits into words, so ask more of the row below
                fits = len(cells) == len(below) and any(cell.isdecimal() for cell in below)
            else:
                fits = len(cells) >= len(below)
            if fits:
                return _Start(index, has_header=True)
            doubtful = doubtful or _Start(index, has_header=True, doubtful=True)
        above.append(cells)
    return doubtful


def _is_mistyped(row: list[str], *, like: list[str]) -> bool:
    """Say whether a row above bare data is more of them, to be refused, rather than a title."""
    return len(row[0]) == len(like[0]) and row[0].isalnum() and not {"0", "1"}.isdisjoint(row[0])


def _rows(text: str, separator: str, source: str) -> Iterator[_Row]:
    """Yield the rows that hold anything."""
    # An open quotation mark would swallow the rest of the file in silence. A last line of our own
    # gives it away, where csv's strict mode would also refuse a space after a closing mark.
    if separator == " ":
        text = text.replace("\t", " ").replace("\N{NO-BREAK SPACE}", " ")
    lines = chain(io.StringIO(text), [_END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            if raw == [_END]:
                return
            if raw and raw[-1].endswith(_END):
                raise csv.Error("the file ends inside a cell")
            if cells := _trimmed(raw):
                yield _Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line}: cannot be split into cells ({error}). "
            "Look for a quotation mark that is never closed."
        ) from None


def _trimmed(raw: list[str]) -> list[str]:
    cells = [cell.strip() for cell in raw]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _body(
    rows: Iterable[_Row], width: int, source: str, *, full_rows: bool
) -> tuple[list[int], list[list[str]]]:
    lines, body = [], []
    for line, cells in rows:
        if full_rows and len(cells) < width:
            raise InputError(
                f"{source}, line {line}: has {len(cells)} cells of {width}, and spaces cannot "
                "show which are blank. Write NA for a missing value."
            )
        if len(cells) > width:
            raise InputError(
                f"{source}, line {line}: has {len(cells)} cells, but the table has {width} "
                "columns. Name every column, and put quotes round text that holds the separator."
            )
        lines.append(line)
        body.append(cells + [""] * (width - len(cells)))
        check_table_size(len(body), width, source)
    if not body:
        raise InputError(f"{source}: has a header and no rows. Give a file that holds data.")
    return lines, body


def column_names(labels: Iterable[object], source: str) -> list[str]:
    """Return the plain names of some labels, which must differ."""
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
