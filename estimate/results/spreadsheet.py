"""Writing CSV files that are safe to open in a spreadsheet."""

import csv
import math
from collections.abc import Iterable
from pathlib import Path

_STARTS_A_FORMULA = ("=", "+", "-", "@")


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write ``rows`` one at a time, with numbers in full and a blank for a missing one."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(map(_cell, row) for row in rows)


def unguarded(text: str) -> str:
    """Return a cell's text as it was before `write_csv`."""
    is_guarded = text.startswith("'") and text[1:].lstrip().startswith(_STARTS_A_FORMULA)
    return text[1:] if is_guarded else text


def _cell(value: object) -> object:
    if isinstance(value, str):
        text = " ".join(value.splitlines())
        return f"'{text}" if text.lstrip().startswith(_STARTS_A_FORMULA) else text
    return None if isinstance(value, float) and math.isnan(value) else value
