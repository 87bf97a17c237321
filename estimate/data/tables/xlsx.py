"""Excel's .xlsx workbooks.

openpyxl streams the values and their formats. While streaming it tells nothing of merged cells,
hidden rows or formulas without a result, so those come from a pass over the sheet's markup.
"""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from xml.etree import ElementTree

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple

from estimate.data.limits import check_table_size
from estimate.data.tables.sheet import Cell, Sheet, cell_text
from estimate.errors import InputError
from estimate.files.text import MAX_BYTES

_MAX_XML_BYTES = 4 * MAX_BYTES  # markup outweighs the cells that it holds
_BOOK = "xl/workbook.xml"
_TRUE = ("1", "true")
_LITERAL = re.compile(r'"[^"]*"|\\.')
_STYLING = re.compile(r"\[[^]]*\]|[_*].|;.*")  # colours, padding, and the forms of other values
_PADDED = re.compile(r'(?P<prefix>("[^"]*"|\\.)*)(?P<zeros>00+)')


class XlsxBook:
    """An .xlsx or .xlsm workbook. A formula gives its saved result, and an error its text."""

    notes: tuple[str, ...] = ()

    def __init__(self, content: bytes, source: str) -> None:
        self._source = source
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in self._archive.infolist()) > _MAX_XML_BYTES:
            raise InputError(
                f"{source}: unpacks to over the limit of {_MAX_XML_BYTES / 1e6:g} MB. "
                "Save the sheet that you need as CSV."
            )
        self._book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        self.is_visible = {s.title: s.sheet_state == "visible" for s in self._book.worksheets}

    def sheet(self, name: str, *, limit: int | None = None) -> Sheet:
        """Return a sheet, with up to ``limit`` of the rows that hold anything."""
        sheet = Sheet(source=f"{self._source}, sheet {name}")
        cells = self._book[name]
        cells.reset_dimensions()  # some programs declare a sheet's size wrongly
        n_cells = 0
        for number, row in enumerate(cells.iter_rows(), start=1):
            n_cells += len(row)
            check_table_size(len(sheet.texts), n_cells // number, sheet.source)
            texts = [""] * len(row)
            for column, cell in enumerate(row, start=1):
                if cell.value is None:
                    continue
                texts[column - 1] = _shown(cell.value, cell.number_format)
                if cell.font.strike:
                    sheet.struck.append(Cell(number, column))
                if cell.data_type == "n" and "%" in _LITERAL.sub("", cell.number_format):
                    sheet.percentages.append(Cell(number, column))
            sheet.add_row(number, texts)
            if len(sheet.texts) == limit:
                break
        self._read_markup(name, sheet)
        return sheet

    def _read_markup(self, name: str, sheet: Sheet) -> None:
        [link] = [
            next(value for key, value in element.items() if key.endswith("}id"))
            for tag, element in self._elements(_BOOK)
            if tag == "sheet" and element.get("name") == name
        ]
        part = self._links(_BOOK)[link]
        results: dict[Cell, str | None] = {}
        row = 0
        for tag, element in self._elements(part):
            is_hidden = element.get("hidden") in _TRUE
            if tag == "row":
                row = int(element.get("r", row + 1))
                results |= _formula_results(element, row)
                sheet.hidden_rows += [row] * is_hidden
                element.clear()
            elif tag == "col" and is_hidden:
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                sheet.hidden_columns.append(range(first, last + 1))
            elif tag == "mergeCell":
                corners = element.attrib["ref"].split(":")
                sheet.merged.append((_cell(corners[0]), _cell(corners[-1])))
        # Some programs cannot calculate. They save 0 for every formula, and ask Excel to do it.
        are_placeholders = set(results.values()) == {"0"} and any(
            element.get("fullCalcOnLoad") in _TRUE for _, element in self._elements(_BOOK)
        )
        sheet.unsaved = [
            cell for cell, saved in results.items() if saved is None or are_placeholders
        ]
        sheet.commented = [
            _cell(element.attrib["ref"])
            for linked in self._links(part).values()
            if posixpath.basename(linked).startswith("comment")
            for tag, element in self._elements(linked)
            if tag == "comment"
        ]

    def _elements(self, part: str) -> Iterator[tuple[str, ElementTree.Element]]:
        with self._archive.open(part) as markup:
            for _, element in ElementTree.iterparse(markup):
                yield element.tag.rpartition("}")[2], element

    def _links(self, part: str) -> dict[str, str]:
        """Return the parts of the archive to which ``part`` refers, by the link's id."""
        folder, file = posixpath.split(part)
        listing = f"{folder}/_rels/{file}.rels"
        if listing not in self._archive.namelist():
            return {}
        return {
            link.attrib["Id"]: posixpath.normpath(
                posixpath.join("/", folder, link.attrib["Target"])
            ).lstrip("/")
            for tag, link in self._elements(listing)
            if tag == "Relationship" and link.get("TargetMode") != "External"
        }


def _formula_results(row: ElementTree.Element, number: int) -> dict[Cell, str | None]:
    """Return the saved result of each formula in a row, or None where there is none."""
    results = {}
    namespace = row.tag.removesuffix("row")
    for position, cell in enumerate(row, start=1):
        if cell.find(f"{namespace}f") is not None:
            saved = cell.findtext(f"{namespace}v")
            is_text = cell.get("t") == "str"  # which may rightly be empty
            place = _cell(cell.attrib["r"]) if "r" in cell.attrib else Cell(number, position)
            results[place] = saved if saved or is_text else None
    return results


def _cell(reference: str) -> Cell:
    return Cell(*coordinate_to_tuple(reference))


def _shown(value: object, number_format: str) -> str:
    """Spell a value with what its format adds to its meaning: a history's or id's leading zeros."""
    text = cell_text(value)
    if isinstance(value, datetime.date) and _STYLING.sub("", number_format).lower() == "yyyy":
        return str(value.year)
    if text.isdecimal() and not isinstance(value, str):
        prefix, width = _padding(number_format)
        return prefix + text.zfill(width)
    return text


@cache
def _padding(number_format: str) -> tuple[str, int]:
    """Return the prefix and the number of digits of a format such as 0000 or "K"000."""
    padded = _PADDED.fullmatch(_STYLING.sub("", number_format))
    return (re.sub(r'["\\]', "", padded["prefix"]), len(padded["zeros"])) if padded else ("", 0)
