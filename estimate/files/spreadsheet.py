"""Writing CSV files that are safe to open in a spreadsheet."""

import csv
import math
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from estimate.files.staging import staged
from estimate.files.text import FilePath

_STARTS_A_FORMULA = ("=", "+", "-", "@")


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write ``rows`` one at a time, with numbers in full and a blank for a missing one."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(map(_cell, row) for row in rows)


def save_tables(
    folder: FilePath, tables: Mapping[str, pd.DataFrame], *, overwrite: bool = False
) -> None:
    """Write each table as a CSV file of its name: all of them, or none."""
    with staged(folder, overwrite=overwrite) as scratch:
        for name, table in tables.items():
            write_csv(scratch / f"{name}.csv", table.columns, table.itertuples(index=False))


def unguarded(text: str) -> str:
    """Return a cell's text as it was before `write_csv`."""
    is_guarded = text.startswith("'") and text[1:].lstrip().startswith(_STARTS_A_FORMULA)
    return text[1:] if is_guarded else text


def _cell(value: object) -> object:
    if isinstance(value, str):
        text = " ".join(value.splitlines())
        return f"'{text}" if text.lstrip().startswith(_STARTS_A_FORMULA) else text
    return None if isinstance(value, float) and math.isnan(value) else value
