"""From a text file, a workbook or a frame to a `Table`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from estimate.data.limits import check_table_size
from estimate.data.tables.delimited import SEPARATORS, Row, split_rows, trimmed
from estimate.data.tables.header import HEADER_WITHIN, Start, find_separator, find_start
from estimate.data.tables.source import Data, Source, open_source
from estimate.data.tables.table import Layout, Table, column_names, plain_name
from estimate.data.tables.workbook import Workbook
from estimate.data.wording import excerpt, option, some
from estimate.errors import InputError

__all__ = ["Data", "read_table"]


def read_table(data: Data, layout: Layout, *, label: str, sheet: str | None = None) -> Table:
    """Return the table in a text file or a workbook, or a frame that messages call ``label``."""
    data = open_source(data)
    if isinstance(data, Source) and data.kind == "xlsx":
        return _from_workbook(data, layout, sheet)
    if sheet is not None:
        source = label if isinstance(data, pd.DataFrame) else data
        raise InputError(f"{source}: is not a workbook. Leave out {option('sheet')}.")
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, layout, label)
    return _from_text(data, layout)


def _from_text(path: Source, layout: Layout) -> Table:
    source = str(path)
    text = path.text
    separator, start = find_separator(text, layout, source)
    table = _from_rows(
        split_rows(text, separator, source), start, source, full_rows=separator == " "
    )
    notes = [*path.text_notes]
    if separator != ",":
        notes.append(f"{source} was read as separated by {SEPARATORS[separator]}.")
    return replace(table, decimal_comma=separator == ";", notes=(*notes, *table.notes))


def _from_workbook(path: Source, layout: Layout, sheet: str | None) -> Table:
    with Workbook(path.content, source=str(path)) as book:
        wanted = plain_name(layout.name if sheet is None else sheet)
        sheets = [name for name in book.sheets if plain_name(name) == wanted]
        if sheet is not None and not sheets:
            raise InputError(f"{path}: has no sheet '{sheet}'. Choose from {some(book.sheets)}.")
        starts = {}
        for name in sheets or book.sheets:
            top = [trimmed(cells) for _, cells in book.rows(name, limit=HEADER_WITHIN)]
            if start := find_start(top, layout, str(path)):
                starts[name] = start
        if not starts:
            raise InputError(
                f"{path}: found no usable header in sheet {some(sheets or book.sheets)}. "
                f"It needs {layout.wanted}."
            )
        if len(starts) > 1:
            raise InputError(
                f"{path}: the {layout.name} table could be in any of the sheets {some(starts)}. "
                f"Name its sheet '{layout.name}', or for a catalog's sightings give "
                f"{option('sheet')}."
            )
        [(name, start)] = starts.items()
        rows = (Row(line, trimmed(cells)) for line, cells in book.rows(name))
        return _from_rows(rows, start, f"{path}, sheet {name}", full_rows=False)


def _from_rows(rows: Iterator[Row], start: Start, source: str, *, full_rows: bool) -> Table:
    title = list(islice(rows, start.row))
    first = next(rows)
    if start.has_header:
        names = column_names(first.cells, source)
    else:
        top = [first, *islice(rows, HEADER_WITHIN)]  # the first row may end in blanks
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


def _body(
    rows: Iterable[Row], width: int, source: str, *, full_rows: bool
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
