"""Recognising the format of capture data. Every one comes to a table of histories or sightings."""

from pathlib import Path

import pandas as pd

from estimate.data.hints import Hints
from estimate.data.layouts import read_layout
from estimate.data.noaa import read_noaa
from estimate.data.programs import program_table
from estimate.data.tables.reading import Data
from estimate.data.tables.table import Table
from estimate.data.wording import refuse_unused
from estimate.files import read_text

_R_SUFFIXES = (".rdata", ".rda")
_MAYBE_INP_SUFFIXES = (".inp", ".txt", ".dat", "")


def read_captures(data: Data, hints: Hints, *, label: str = "the histories table") -> Table:
    """Return the table in a file, or in a frame that messages call ``label``."""
    if not isinstance(data, pd.DataFrame):
        path = Path(data)
        if path.suffix.lower() in _MAYBE_INP_SUFFIXES and path.is_file():
            if (table := program_table(read_text(path), str(path), hints)) is not None:
                return table
        elif path.suffix.lower() in _R_SUFFIXES:
            refuse_unused(path, "an R file", sheet=hints.sheet, groups=hints.groups)
            return read_noaa(path)
    return read_layout(data, hints, label=label)
