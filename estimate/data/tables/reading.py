"""From a text file, a workbook, an R file or a frame to a `Table`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from estimate.data.limits import check_table_size
from estimate.data.tables.delimited import SEPARATORS, Row, split_rows
from estimate.data.tables.frames import as_text, plain_frame
from estimate.data.tables.header import (
    HEADER_WITHIN,
    Start,
    apparent_columns,
    find_separator,
    find_start,
)
from estimate.data.tables.source import Data, SourceFile, open_source
from estimate.data.tables.table import Table, TableKind, column_names, original_name, plain_name
from estimate.data.tables.workbook import open_workbook, read_sheet
from estimate.data.wording import Caution, excerpt, option, some
from estimate.errors import InputError

__all__ = ["Data", "read_table"]


def read_table(data: Data, layout: TableKind, *, label: str, sheet: str | None = None) -> Table:
    """Return the table in a file, or in a frame that messages call ``label``.

    ``sheet`` chooses among a workbook's sheets, or among the data frames of an R file.
    """
    data = open_source(data)
    if isinstance(data, SourceFile) and data.kind != "text":
        table = (_from_r if data.kind == "R" else _from_workbook)(data, layout, sheet)
    elif sheet is not None:
        source = data if isinstance(data, SourceFile) else label
        raise InputError(f"{source}: is not a workbook or an R file. Leave out {option('sheet')}.")
    elif isinstance(data, SourceFile):
        table = _from_text(data, layout)
    else:
        table = _from_frame(data, layout, label)
    return _with_repeats_noted(table, layout)


def _from_text(path: SourceFile, layout: TableKind) -> Table:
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


def _from_workbook(source: SourceFile, layout: TableKind, wanted: str | None) -> Table:
    book = open_workbook(source)
    names = _candidates(list(book.is_visible), layout, wanted, source.name, "sheet")
    tops = {name: read_sheet(book, name, source.name, limit=HEADER_WITHIN) for name in names}
    rows = {name: [row.cells for row in top.rows()] for name, top in tops.items()}
    starts = {name: s for name in names if (s := find_start(rows[name], layout, source.name))}
    if not starts:
        for top in tops.values():
            top.refuse_unsaved(from_line=1)  # the header itself may be formulas
        raise InputError(
            f"{source}: found no usable header in sheet {some(names)}."
            f"{apparent_columns(max(rows.values(), key=len, default=[]))} It needs {layout.wanted}."
        )
    visible = [name for name in starts if book.is_visible[name]]
    name = _only(visible or list(starts), layout, source.name, "sheet")
    sheet, start = read_sheet(book, name, source.name), starts[name]
    first_line = list(sheet.texts)[start.row]
    sheet.refuse_unsaved(from_line=first_line)
    header = first_line if start.has_header else first_line - 1
    table = _from_rows(sheet.rows(header=header), start, sheet.source, full_rows=False)
    notes = [*book.notes, *sheet.notes(from_line=first_line), *table.notes]
    if not visible:
        notes.append(Caution(f"{sheet.source} is hidden, and was read all the same."))
    elif hidden := [other for other in starts if other != name]:
        notes.append(
            Caution(f"{source}: sheet {name} was read, and not the hidden {some(hidden)}.")
        )
    return replace(table, notes=tuple(notes))


def _from_r(source: SourceFile, layout: TableKind, wanted: str | None) -> Table:
    from estimate.data.tables.rframes import RTables  # rdata brings in xarray, which is slow

    file = RTables(source)
    if not (tables := file.tables()):
        raise InputError(
            f"{source}: holds {some(file.objects) or 'nothing'}, but no data frame or matrix. "
            "Save the table in R with saveRDS()."
        )

    def has_header(name: str) -> bool:
        return layout.is_header([plain_name(label) for label in file.labels(tables[name])])

    def is_bare(name: str) -> bool:
        if layout.is_bare_row is None or file.labels(tables[name]):
            return False
        first_rows = file.frame(tables[name], name)[0].head(1).to_numpy().tolist()
        return any(layout.is_bare_row([as_text(value) for value in row]) for row in first_rows)

    names = _candidates(list(tables), layout, wanted, source.name, "data frame")
    if len(names) > 1 and not (names := [n for n in names if has_header(n) or is_bare(n)]):
        raise InputError(
            f"{source}: none of its data frames ({some(tables)}) has {layout.wanted}. "
            f"To see the columns of one, give {option('sheet')}."
        )
    name = _only(names, layout, source.name, "data frame")
    label = source.name if len(tables) == 1 else f"{source}, data frame {name}"
    frame, notes = file.frame(tables[name], label)
    return replace(_from_frame(frame, layout, label), notes=tuple(notes))


def _candidates(
    names: Sequence[str], layout: TableKind, wanted: str | None, source: str, kind: str
) -> Sequence[str]:
    """Return the sheets or frames that are ``wanted``, or named for the layout, or else all."""
    if wanted is not None and wanted in names:
        return [wanted]
    matches = [name for name in names if plain_name(name) == plain_name(wanted or layout.name)]
    if wanted is not None and not matches:
        raise InputError(f"{source}: has no {kind} '{wanted}'. Choose from {some(names)}.")
    return matches or names


def _only(names: Sequence[str], layout: TableKind, source: str, kind: str) -> str:
    if len(names) > 1:
        raise InputError(
            f"{source}: the {layout.name} table could be in any of the {kind}s {some(names)}. "
            f"Name its {kind} '{layout.name}', or for a catalog's sightings give {option('sheet')}."
        )
    return names[0]


def _with_repeats_noted(table: Table, layout: TableKind) -> Table:
    """Say what repeated names became. One that the header cannot do without is refused."""
    names = table.frame.columns.tolist()
    if not (repeats := [name for name in names if original_name(name) != name]):
        return table
    originals = [original_name(name) for name in names]
    table.refuse_repeated(
        repeated
        for repeated in map(original_name, repeats)
        if not layout.is_header([name for name in originals if name != repeated])
    )
    note = Caution(
        f"{table.source}: some columns share a name. It means the first of them, and the others "
        f"are called {some(repeats)}."
    )
    return replace(table, notes=(*table.notes, note))


def _from_rows(rows: Iterator[Row], start: Start, source: str, *, full_rows: bool) -> Table:
    title = list(islice(rows, start.row))
    first = next(rows)
    if start.has_header:
        n_unnamed = 0 if full_rows else first.width - len(first.cells)
        names = column_names([*first.cells, *[""] * n_unnamed], source, repeats=True)
    else:
        top = [first, *islice(rows, HEADER_WITHIN)]  # the first row may end in blanks
        names = [str(number + 1) for number in range(max(len(row.cells) for row in top))]
        rows = chain(top, rows)
    lines, cells = _body(rows, len(names), source, full_rows=full_rows)
    names = names[: max(len(first.cells), *map(len, cells))]  # less the empty columns at the end
    check_table_size(len(cells), len(names), source)
    cells = [row + [""] * (len(names) - len(row)) for row in cells]
    note = f"{source}: the text above line {first.line} was set aside as a title."
    return Table(
        frame=pd.DataFrame(np.array(cells, dtype=object), columns=names, dtype=object),
        source=source,
        lines=lines,
        has_header=start.has_header,
        notes=(note,) if title else (),
    )


def _from_frame(frame: pd.DataFrame, layout: TableKind, source: str) -> Table:
    check_table_size(*frame.shape, source)
    is_bare = layout.is_bare_row is not None and frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    frame = plain_frame(frame)
    labels = range(1, frame.shape[1] + 1) if is_bare else frame.columns.tolist()
    names = column_names(labels, source, repeats=True)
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
    for line, cells, _ in rows:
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
        body.append(cells)
        check_table_size(len(body), len(cells), source)
    if not body:
        raise InputError(f"{source}: has a header and no rows. Give a file that holds data.")
    return lines, body
