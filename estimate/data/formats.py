"""Recognising the format of capture data. Every one comes to a table of histories or sightings."""

from dataclasses import replace

from estimate.data.hints import Hints
from estimate.data.layouts import read_layout
from estimate.data.noaa import is_noaa, read_noaa
from estimate.data.programs import program_table
from estimate.data.tables.source import Data, SourceFile, open_source
from estimate.data.tables.table import Table
from estimate.data.wording import refuse_unused


def read_captures(data: Data, hints: Hints, *, label: str = "the histories table") -> Table:
    """Return the table in a file, or in a frame that messages call ``label``."""
    data = open_source(data)
    if isinstance(data, SourceFile) and data.kind == "text":
        if (table := program_table(data.text, data.name, hints)) is not None:
            return replace(table, notes=(*data.text_notes, *table.notes))
    elif (
        isinstance(data, SourceFile) and data.kind == "R" and hints.sheet is None and is_noaa(data)
    ):
        refuse_unused(data, "NOAA's model input", groups=hints.groups)
        return read_noaa(data)
    return read_layout(data, hints, label=label)
