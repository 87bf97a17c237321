"""Finding where a table begins, under whatever title, and what separates its cells."""

from contextlib import suppress
from itertools import islice, pairwise
from typing import NamedTuple

from estimate.data.limits import check_table_size
from estimate.data.tables.delimited import SEPARATORS, split_rows
from estimate.data.tables.table import Layout, plain_name
from estimate.data.wording import excerpt
from estimate.errors import InputError

HEADER_WITHIN = 50  # rows from the top
_HEADER_CHARACTERS = 200_000


class Start(NamedTuple):
    """Where a table begins."""

    row: int  # among those that hold anything
    has_header: bool
    doubtful: bool = False  # a header that does not fit the row below, or bare data under text


def find_separator(text: str, layout: Layout, source: str) -> tuple[str, Start]:
    """Return the separator under which the table has the most credible start, and that start."""
    if not text.strip():
        raise InputError(f"{source}: is empty. It needs {layout.wanted}.")
    starts = {}
    for separator in SEPARATORS:
        top = []
        with suppress(InputError):  # a wrong separator may misplace quotation marks
            for row in islice(
                split_rows(text[:_HEADER_CHARACTERS], separator, source), HEADER_WITHIN
            ):
                top.append(row.cells)
        if start := find_start(top, layout, source, in_words=separator == " "):
            starts[separator] = start
    if not starts:
        raise InputError(
            f"{source}: found no usable header; the file begins {excerpt(text.lstrip())}. "
            f"It needs {layout.wanted}."
        )

    def doubt(separator: str) -> tuple[bool, bool, int]:
        row, _, doubtful = starts[separator]
        return doubtful, doubtful and separator == " ", row

    best = min(starts, key=doubt)
    return best, starts[best]


def find_start(
    rows: list[list[str]], layout: Layout, source: str, *, in_words: bool = False
) -> Start | None:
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
