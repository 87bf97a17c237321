"""Splitting text into rows of cells."""

import csv
import io
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from estimate.errors import InputError

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_END = "\0"  # never in decoded text


class Row(NamedTuple):
    """A row, with the line on which it begins."""

    line: int
    cells: list[str]  # trimmed, and without empty cells at the end
    width: int  # with those empty cells


def split_rows(text: str, separator: str, source: str) -> Iterator[Row]:
    """Yield the rows that hold anything."""
    # An open quotation mark would swallow the rest of the file in silence. A last line of our own
    # gives it away, where csv's strict mode would also refuse a space after a closing mark.
    if separator == " ":
        text = text.replace("\t", " ").replace("\N{NO-BREAK SPACE}", " ")
    csv.field_size_limit(max(csv.field_size_limit(), len(text) + 2))  # a note may be of any length
    lines = chain(io.StringIO(text), [_END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            if raw == [_END]:
                return
            if raw and raw[-1].endswith(_END):
                raise csv.Error("the file ends inside a cell")
            if cells := trimmed(raw):
                yield Row(line, cells, len(raw))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line}: cannot be split into cells ({error}). "
            "Look for a quotation mark that is never closed."
        ) from None


def trimmed(raw: list[str]) -> list[str]:
    """Return the cells without their outer spaces, less any empty ones at the end."""
    cells = [cell.strip() for cell in raw]
    while cells and not cells[-1]:
        cells.pop()
    return cells
