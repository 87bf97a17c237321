"""The sheets of an .xlsx workbook, as rows of the text that a CSV file would hold."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from estimate.data.limits import check_table_size
from estimate.errors import InputError
from estimate.files.text import MAX_BYTES

SUFFIXES = (".xlsx", ".xlsm")

_MAX_XML_BYTES = 4 * MAX_BYTES  # markup outweighs the cells that it holds


class Workbook:
    """A workbook open for reading, in a ``with`` block. A formula gives its last saved value."""

    def __init__(self, content: bytes, *, source: str) -> None:
        import openpyxl  # slow to import, and seldom needed

        self._source = source
        with self._reading():
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                size = sum(member.file_size for member in archive.infolist())
            if size > _MAX_XML_BYTES:
                raise InputError(
                    f"{source}: unpacks to over the limit of {_MAX_XML_BYTES / 1e6:g} MB. "
                    "Save the sheet that you need as CSV."
                )
            self._book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._book.close()

    @property
    def sheets(self) -> list[str]:
        return [sheet.title for sheet in self._book.worksheets]

    def rows(self, sheet: str, *, limit: int | None = None) -> list[tuple[int, list[str]]]:
        """Return the number and cells of each row that holds anything, up to ``limit`` of them."""
        rows: list[tuple[int, list[str]]] = []
        n_cells = 0
        with self._reading():
            cells = self._book[sheet]
            cells.reset_dimensions()  # some programs declare a sheet's size wrongly
            for number, row in enumerate(cells.iter_rows(), start=1):
                n_cells += len(row)
                check_table_size(len(rows), n_cells // (len(rows) + 1), self._source)
                texts = [_text(cell.value, cell.number_format) for cell in row]
                if any(texts):
                    rows.append((number, texts))
                if len(rows) == limit:
                    break
        return rows

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and other things unread
                yield
        except InputError:
            raise
        except Exception as error:  # openpyxl lets through whatever zipfile and its parser raise
            raise InputError(
                f"{self._source}: cannot be read as a workbook. Open it in a spreadsheet, and "
                "save it as .xlsx without a password, or as CSV."
            ) from error


def _text(value: object, number_format: str | None) -> str:
    if value is None:
        return ""
    text = str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()
    if text.isdecimal() and number_format and not number_format.strip("0"):
        return text.zfill(len(number_format))  # the format 0000000 shows a history's leading zeros
    return text
