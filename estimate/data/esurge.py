"""Reading the headed files of E-SURGE and U-CARE (Choquet, Rouan and Pradel 2009).

A prefix on each column's label gives its role::

    H:2001 H:2002 H:2003  S:  RC:  $COV:sex  COV:mass
    1      0      2       12  0    male      31.5

``H:`` is an occasion, ``S:`` a group's count, ``RC:`` right censoring, ``$COV:`` a factor and
``COV:`` a number.
"""

import csv
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estimate.arrays import Floats
from estimate.data.counted import counted_histories, letters_for, unnamed_groups
from estimate.data.details import NOT_SURVEYED
from estimate.data.inp_syntax import COMMENT
from estimate.data.limits import MAX_ROWS, check_table_size
from estimate.data.tables import cells
from estimate.data.tables.table import Table
from estimate.data.wording import option
from estimate.errors import InputError

_HEADER = re.compile(r"""(?:^|[\s,;"])H:.*[\s,;"]H:""", re.IGNORECASE)
_PREFIX = re.compile(r"(H|S|RC|\$?COV):(.*)", re.IGNORECASE)
_NUMBERED = re.compile(r"\D*(\d{1,4})")
_SNIFFED = 100_000  # characters


def looks_like_esurge(text: str) -> bool:
    """Say whether the first line, comments aside, heads two occasions or more with ``H:``."""
    first_line = COMMENT.sub(" ", text[:_SNIFFED]).lstrip().partition("\n")[0]
    return _HEADER.search(first_line) is not None


def parse_esurge(text: str, *, source: str, groups: Sequence[str]) -> Table:
    """Return the animals of a headed file. ``groups`` replace the labels of its counts."""
    table, labels = _cells(text, source)
    by_prefix: dict[str, dict[str, str]] = defaultdict(dict)  # each column, and its label's rest
    for column, label in labels.items():
        headed = _PREFIX.fullmatch(label)
        prefix, name = (headed[1].upper(), headed[2].strip()) if headed else ("", label)
        by_prefix[prefix][column] = name

    counts = _counts(table, [*by_prefix["S"]], censoring=[*by_prefix["RC"]])
    histories, notes = _histories(table, [*by_prefix["H"]])
    others: list[tuple[str, Any]] = [
        (name or f"covariate{number + 1}", _covariate(table, column, is_factor=prefix == "$COV"))
        for number, (prefix, column, name) in enumerate(
            (prefix, *item) for prefix in ("$COV", "COV", "") for item in by_prefix[prefix].items()
        )
    ]
    read = counted_histories(
        histories,
        counts,
        groups=_groups([*by_prefix["S"].values()], groups, source),
        others=others,
        lines=table.lines or (),
        source=source,
        kind="an E-SURGE file",
    )
    return replace(
        read,
        occasions=_years([*by_prefix["H"].values()]),
        decimal_comma=table.decimal_comma,
        notes=(*read.notes, *notes),
    )


def _cells(text: str, source: str) -> tuple[Table, dict[str, str]]:
    """Return the cells, and each column's label. A repeated label is told apart by position."""
    bare = re.sub(r"(?s)/\*.*?\*/", lambda comment: "\n" * comment[0].count("\n"), text)
    numbered = enumerate(bare.split("\n"), start=1)
    lines = {number: x for number, x in numbered if x.strip(" \t\r,;") and not x.startswith("//")}
    first = next(iter(lines.values())).strip().rstrip(";")
    separator = next((x for x in "\t;," if re.search(f'(?i){x}[ "]*H:', first)), " ")

    def split(line: str) -> list[str]:
        if separator == " ":
            line = " ".join(line.rstrip("; \t\r").split())
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in row]

    labels, *rows = map(split, lines.values())
    while not labels[-1]:
        labels.pop()
    check_table_size(len(rows), len(labels), source)
    if not rows:
        raise InputError(f"{source}: has E-SURGE's header, but no histories under it.")
    for number, row in zip([*lines][1:], rows, strict=True):
        if len(row) < len(labels) or any(row[len(labels) :]):
            raise InputError(
                f"{source}, line {number}: has {len(row)} values under {len(labels)} headings. "
                "Give one for each, with NA for a covariate that is not known."
            )
    columns = {
        label if labels.count(label) == 1 else f"{label} ({position})": label
        for position, label in enumerate(labels, start=1)
    }
    frame = pd.DataFrame([row[: len(labels)] for row in rows], columns=[*columns], dtype=object)
    table = Table(frame=frame, source=source, lines=[*lines][1:], decimal_comma=separator == ";")
    return table, columns


def _histories(table: Table, columns: list[str]) -> tuple[list[str], list[str]]:
    """Return the histories as strings, and a note of any codes that had to become letters."""
    for column in columns:
        if (wrong := ~table.frame[column].str.fullmatch(r"[A-Za-z\d]+|\.").to_numpy(bool)).any():
            fix = f"Write the event's code, 0 for not seen, or '{NOT_SURVEYED}' for no survey."
            raise cells.bad_cell(table, column, wrong, fix)
    events = table.frame[columns].replace("NA", NOT_SURVEYED).to_numpy().tolist()
    letters = letters_for({code for row in events for code in row} - {NOT_SURVEYED}, table.source)
    histories = ["".join(letters.get(code, code) for code in row) for row in events]
    key = ", ".join(f"{code} is {letter}" for code, letter in letters.items())
    return histories, [f"The longer codes have become letters: {key}."] if letters else []


def _counts(table: Table, columns: list[str], *, censoring: list[str]) -> Floats:
    """Return each record's counts, negative if its animals were not released."""
    fix = "Write how many animals have this history, as a negative if they were lost on capture."
    counts = np.ones((len(table.frame), max(len(columns), 1)))
    for group, column in enumerate(columns):
        values = cells.whole_numbers(table, column, within=(-MAX_ROWS, MAX_ROWS), fix=fix)
        if np.isnan(values).any():
            raise cells.bad_cell(table, column, np.isnan(values), fix)
        counts[:, group] = values
    fix = "Write -1 or 1 for animals removed at their last capture, and 0 for the others."
    for column in censoring:
        removed = cells.coded(table, column, {"0": 0, "1": 1, "-1": 1}, fix=fix) == 1
        counts[removed] = -np.abs(counts[removed])
    return counts


def _covariate(table: Table, column: str, *, is_factor: bool) -> Any:
    values = cells.texts(table, column)
    if not is_factor:
        return values
    return pd.Categorical([None if value.lower() in cells.BLANKS else value for value in values])


def _groups(labels: list[str], given: Sequence[str], source: str) -> Sequence[str]:
    n_groups = max(len(labels), 1)
    if given and len(given) != n_groups:
        raise InputError(
            f"{source}: {option('groups')} needs a name for each column headed S:, which is "
            f"{n_groups} and not {len(given)}."
        )
    is_labelled = n_groups > 1 and all(labels) and len({*labels}) == n_groups
    return given or (labels if is_labelled else unnamed_groups(n_groups))


def _years(labels: list[str]) -> list[int]:
    """Return the numbers in labels such as ``2001`` or ``O1``, if all have one and they rise."""
    years = [int(match[1]) for label in labels if (match := _NUMBERED.fullmatch(label))]
    return years if len(years) == len(labels) and years == sorted({*years}) else []
