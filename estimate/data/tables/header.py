"""Finding where a table begins, under whatever title, and what separates its cells."""

import re
from collections import Counter
from contextlib import suppress
from itertools import islice, pairwise
from typing import NamedTuple

from estimate.data.limits import check_table_size
from estimate.data.tables.delimited import SEPARATORS, Row, split_rows
from estimate.data.tables.table import TableKind, plain_name
from estimate.data.wording import excerpt, some
from estimate.errors import InputError

HEADER_WITHIN = 50  # rows from the top
_HEADER_CHARACTERS = 2_000_000
_NUMBER_OR_DATE = re.compile(r"\d+|\d{1,4}([-/.])\w{1,3}\1\d{1,4}( .*)?")


class Start(NamedTuple):
    """Where a table begins."""

    row: int  # among those that hold anything
    has_header: bool
    doubtful: bool = False  # a header that does not fit the row below, or bare data under text


def find_separator(text: str, layout: TableKind, source: str) -> tuple[str, Start]:
    """Return the separator under which the table has the most credible start, and that start."""
    if not text.strip():
        raise InputError(f"{source}: is empty. It needs {layout.wanted}.")
    tops = {separator: _top(text, separator, source) for separator in SEPARATORS}
    starts = {}
    for separator, top in tops.items():
        start = find_start([row.cells for row in top], layout, source, in_words=separator == " ")
        if start and not _is_free_text(tops, separator, start.row):
            starts[separator] = start
    if not starts:
        tables = [top for separator, top in tops.items() if separator != " "]
        likeliest = max(tables, key=lambda top: sum(len(row.cells) > 1 for row in top))
        raise InputError(
            f"{source}: found no usable header; the file begins {excerpt(text.lstrip())}."
            f"{apparent_columns([row.cells for row in likeliest])} It needs {layout.wanted}."
        )

    def doubt(separator: str) -> tuple[bool, bool, int]:
        row, _, doubtful = starts[separator]
        return doubtful, doubtful and separator == " ", row

    best = min(starts, key=doubt)
    return best, starts[best]


def apparent_columns(rows: list[list[str]]) -> str:
    """Return a sentence that lists what looks like the header of some rows, if anything does."""
    widths = Counter(width for row in rows if (width := sum(map(bool, row))) > 1)
    if not widths:
        return ""
    [(usual, _)] = widths.most_common(1)
    header = next(row for row in rows if sum(map(bool, row)) >= usual)
    return f" Its columns seem to be {some(excerpt(cell) for cell in header if cell)}."


def _top(text: str, separator: str, source: str) -> list[Row]:
    top = []
    with suppress(InputError):  # a wrong separator may misplace quotation marks
        for row in islice(split_rows(text[:_HEADER_CHARACTERS], separator, source), HEADER_WITHIN):
            top.append(row)
    return top


def _is_free_text(tops: dict[str, list[Row]], separator: str, index: int) -> bool:
    """Say whether a supposed start is only a note or a title, in a table with another separator.

    It is if the lines below do not split as it does, and the other separator splits most lines.
    """
    start, *below = tops[separator][index:]
    n_alike = sum(row.width == start.width for row in below)
    if n_alike > len(below) / 2 and separator != " ":
        return False
    for other, rows in tops.items():
        n_split = sum(row.width > 1 for row in rows)
        if other in (separator, " ") or n_split <= max(n_alike + 1, len(rows) / 2):
            continue
        widths = [row.width for row in rows if row.line <= start.line]
        is_in_a_row = len(widths) > 1 and 1 < widths[-1] <= max(widths[:-1])
        if is_in_a_row or (separator == " " and n_alike == 0):
            return True
    return False


def find_start(
    rows: list[list[str]], layout: TableKind, source: str, *, in_words: bool = False
) -> Start | None:
    """Return where the table begins among the top rows. ``in_words``, a title has any width."""
    doubtful = None
    above: list[list[str]] = []
    for index, (cells, below) in enumerate(pairwise([*rows, []])):
        check_table_size(1, len(cells), source)
        widths = [sum(map(bool, row)) for row in above]
        as_wide_above = len(cells) in widths if in_words else len(cells) <= max(widths, default=0)
        if as_wide_above and len(cells) > 1 and any(map(_NUMBER_OR_DATE.fullmatch, cells)):
            break  # data, under a header that we do not know
        if layout.is_bare_row is not None and layout.is_bare_row(cells):
            while index and _is_mistyped(rows[index - 1], like=cells):
                index -= 1
            return doubtful or Start(index, has_header=False, doubtful=index > 0)
        if layout.is_header([plain_name(cell) for cell in cells]):
            if in_words:  # any title splits into words, so ask more of the row below
                fits = len(cells) == len(below) and any(cell.isdecimal() for cell in below)
            else:
                fits = len(cells) >= len(below)
            if fits:
                return Start(index, has_header=True)
            doubtful = doubtful or Start(index, has_header=True, doubtful=True)
        above.append(cells)
    return doubtful


def _is_mistyped(row: list[str], *, like: list[str]) -> bool:
    """Say whether a row above bare data is more of them, to be refused, rather than a title."""
    return len(row[0]) == len(like[0]) and row[0].isalnum() and not {"0", "1"}.isdisjoint(row[0])
