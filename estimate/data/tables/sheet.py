"""One sheet of a workbook: its cells as text, and what a user sees there that text cannot hold."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from estimate.data.limits import check_table_size
from estimate.data.tables.delimited import Row, trimmed
from estimate.data.tables.frames import as_text
from estimate.data.tables.table import column_letters
from estimate.data.wording import Caution, some
from estimate.errors import InputError


class Cell(NamedTuple):
    """A place in a sheet, counted from 1."""

    row: int
    column: int

    def __str__(self) -> str:
        return f"{column_letters(self.column)}{self.row}"


@dataclass(slots=True, kw_only=True)
class Sheet:
    """What was found in a sheet.

    Attributes
    ----------
    texts
        The cells of each row that holds anything, by its number.
    merged
        The first and last cell of each merged range.
    unsaved
        The formulas that have no saved result.
    """

    source: str
    texts: dict[int, list[str]] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    unsaved: list[Cell] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    struck: list[Cell] = field(default_factory=list)
    commented: list[Cell] = field(default_factory=list)
    percentages: list[Cell] = field(default_factory=list)

    def add_row(self, number: int, texts: list[str]) -> None:
        """Keep a row, if it holds anything."""
        if cells := trimmed(texts):
            self.texts[number] = cells
            check_table_size(len(self.texts), len(cells), self.source)

    def rows(self, *, header: int | None = None) -> Iterator[Row]:
        """Yield the rows, with a merged cell's value in each row that it spans.

        Below the line of the ``header`` it fills each column too. A title stays one cell.
        """
        numbers = list(self.texts)
        width = max(map(len, self.texts.values()), default=0)
        check_table_size(len(numbers), width, self.source)
        filled = {n: cells + [""] * (width - len(cells)) for n, cells in self.texts.items()}
        for first, last in self.merged:
            if first.row not in filled or first.column > width:
                continue
            value = filled[first.row][first.column - 1]
            is_data = header is not None and first.row > header
            end = min(last.column, width) if is_data else first.column
            for n in numbers[bisect_left(numbers, first.row) : bisect_right(numbers, last.row)]:
                filled[n][first.column - 1 : end] = [value] * (end - first.column + 1)
        return (Row(number, trimmed(cells), width) for number, cells in filled.items())

    def refuse_unsaved(self, *, from_line: int) -> None:
        """Refuse formulas without a result, which would otherwise be read as blanks or zeros."""
        if cells := [cell for cell in self.unsaved if cell.row >= from_line]:
            others = f" (nor have {some(cells[1:])})" if cells[1:] else ""
            raise InputError(
                f"{self.source}, cell {cells[0]}: its formula has no saved result{others}. Open "
                "the workbook in a spreadsheet, recalculate it and save it."
            )

    def notes(self, *, from_line: int) -> list[str]:
        """Say how each thing that plain text cannot show was read, from the table's first line."""

        def in_table(cells: list[Cell]) -> list[Cell]:
            return [cell for cell in cells if cell.row >= from_line]

        columns = {
            column
            for cells in (self.texts.values() if self.hidden_columns else ())
            for column, text in enumerate(cells, start=1)
            if text
        }
        cautions: dict[str, Sequence[object]] = {
            "hidden rows were read with the rest ({}). Delete any that should not count.": [
                row for row in self.hidden_rows if row >= from_line and row in self.texts
            ],
            "hidden columns were read with the rest ({}).": [
                column_letters(column)
                for column in sorted(columns)
                if any(column in hidden for hidden in self.hidden_columns)
            ],
            "struck-through cells were read like any other ({}). Delete what should not count.": (
                in_table(self.struck)
            ),
            "a merged cell's value was given to each cell that it spans ({}).": [
                f"{first}:{last}" for first, last in self.merged if first.row > from_line
            ],
            "the comments on cells were not read ({}).": in_table(self.commented),
        }
        notes: list[str] = [
            Caution(f"{self.source}: {words.format(some(places))}")
            for words, places in cautions.items()
            if places
        ]
        if shares := sorted({cell.column for cell in in_table(self.percentages)}):
            letters = some(map(column_letters, shares))
            notes.append(f"{self.source}: 25% is read as 0.25 in column {letters}.")
        return notes


def cell_text(value: object) -> str:
    """Spell a cell's value. A spreadsheet shows 15 digits, and any more are rounding error."""
    return as_text(float(f"{value:.15g}") if isinstance(value, float) and value % 1 else value)
