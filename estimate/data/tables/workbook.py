"""Opening a workbook of any format."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol

from estimate.data.tables.sheet import Cell, Sheet, cell_text
from estimate.data.tables.source import SourceFile
from estimate.data.wording import Caution
from estimate.errors import InputError


class Workbook(Protocol):
    """Whether each sheet ``is_visible``, and ``notes`` on what its format keeps from us."""

    is_visible: dict[str, bool]
    notes: tuple[str, ...]

    def sheet(self, name: str, *, limit: int | None = None) -> Sheet:
        """Return a sheet, with up to ``limit`` of the rows that hold anything."""


def open_workbook(source: SourceFile) -> Workbook:
    """Return the workbook in a file."""
    from estimate.data.tables.xlsx import XlsxBook  # openpyxl is slow to import

    with _reading(source.name):
        return (XlsxBook if source.kind == "xlsx" else _CalamineBook)(source.content, source.name)


def read_sheet(book: Workbook, name: str, source: str, *, limit: int | None = None) -> Sheet:
    """Return a sheet, or refuse the workbook if it turns out to be broken there."""
    with _reading(source):
        return book.sheet(name, limit=limit)


class _CalamineBook:
    """An .xls, .xlsb or .ods workbook, of which calamine gives the values and little else."""

    def __init__(self, content: bytes, source: str) -> None:
        import python_calamine as calamine

        self._source = source
        self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.is_visible = {
            sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }
        self.notes: tuple[str, ...] = (
            Caution(
                f"{source}: only the values of this kind of workbook are read, so hidden or "
                "struck-through rows count. Save it as .xlsx to have these, merged cells and "
                "leading zeros checked."
            ),
        )

    def sheet(self, name: str, *, limit: int | None = None) -> Sheet:
        from python_calamine import CellError, MergedCellsNotSupported

        try:
            cells = self._book.get_sheet_by_name(name, load_merged_cells=True)
            merged = cells.merged_cell_ranges
        except MergedCellsNotSupported:  # .ods
            cells, merged = self._book.get_sheet_by_name(name, load_merged_cells=False), []

        sheet = Sheet(source=f"{self._source}, sheet {name}")
        rows: Iterable[Iterable[object]] = cells.to_python(
            skip_empty_area=False, preserve_errors=True
        )
        for number, row in enumerate(rows, start=1):
            texts = [x.value if isinstance(x, CellError) else cell_text(x) for x in row]
            sheet.add_row(number, texts)
            if len(sheet.texts) == limit:
                break
        for (top, left), (bottom, right) in merged:
            sheet.merged.append((Cell(top + 1, left + 1), Cell(bottom + 1, right + 1)))
        return sheet


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and other things unread
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:  # the libraries let through whatever their parsers raise
        raise InputError(
            f"{source}: cannot be read as a workbook. Open it in a spreadsheet, and "
            "save it as .xlsx without a password, or as CSV."
        ) from error
