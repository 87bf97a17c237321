"""Recognising what a user has named, and reading it to a catalog."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from estimate.data.births import read_births
from estimate.data.catalog import Catalog
from estimate.data.histories import read_histories
from estimate.data.noaa import read_noaa
from estimate.data.text import FilePath
from estimate.errors import InputError

_HISTORIES_FILE, _BIRTHS_FILE = "histories.csv", "births.csv"

# Formats known by their suffix, each read to a histories table. Any other file is delimited text.
_READERS = {".rdata": read_noaa, ".rda": read_noaa}


def read_catalog(
    data: FilePath | pd.DataFrame, *, births: FilePath | pd.DataFrame | None = None
) -> Catalog:
    """Read and check capture histories and, if there are any, calf counts.

    Parameters
    ----------
    data
        A histories table, as a frame or a text file; a folder that holds ``histories.csv``; or
        one of NOAA's ``.Rdata`` files.
    births
        Calf counts by year. The default is the ``births.csv`` beside a ``histories.csv``.

    Raises
    ------
    InputError
        If the data cannot be read, or cannot be true.
    """
    birth_table = None if births is None else read_births(births)
    if isinstance(data, pd.DataFrame):
        return Catalog.parse(read_histories(data), birth_table)

    path = Path(data)
    if path.is_dir():
        path /= _HISTORIES_FILE
        if not path.exists():
            raise InputError(f"{data}: is a folder without {_HISTORIES_FILE}. Name the data file.")
    histories = _READERS.get(path.suffix.lower(), read_histories)(path)

    beside = path.with_name(_BIRTHS_FILE)
    if birth_table is None and path.name == _HISTORIES_FILE and beside.is_file():
        birth_table = read_births(beside)
        found = f"Found {_BIRTHS_FILE} beside {_HISTORIES_FILE}."
        birth_table = replace(birth_table, notes=(found, *birth_table.notes))
    return Catalog.parse(histories, birth_table)
