"""Histories that have no header: telling their rows from a title, and their columns apart."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from estimate.data import roles
from estimate.data.tables import cells
from estimate.data.tables.table import Table, column_names, plain_name
from estimate.data.traits import SEXES
from estimate.data.wording import option, some
from estimate.errors import InputError

_HISTORY = re.compile(r"[01.]+")
_SIGHTING = re.compile(r"[01]([.,]0+)?(e[+-]?0+)?|\.|true|false", re.IGNORECASE)


def is_bare_row(row: Sequence[str]) -> bool:
    """Say whether a row holds a history, as a string or a cell an occasion, and is no header."""
    numbers = [int(cell) for cell in row if cell.isdecimal() and len(cell) <= 4]
    counts_upward = len(numbers) >= 3 and all(a < b for a, b in pairwise(numbers))
    if counts_upward or roles.has([plain_name(cell) for cell in row], roles.ID, {}):
        return False
    return (
        any(_is_sighting(a) and _is_sighting(b) for a, b in pairwise(row))
        or any(_is_history(cell) and len(cell) >= 3 for cell in row)
        or (_is_history(row[0]) and len(numbers) <= 1)
    )


def name_columns(table: Table, extras: Sequence[str]) -> Table:
    """Return the table under a header, worked out from what its columns hold.

    ``extras`` name, in order, the columns that are not the sightings, the id or the sex.
    """
    texts = {name: cells.texts(table, name) for name in table.frame.columns.tolist()}
    names = _sighting_names(texts, table.source)
    texts = {name: column for name, column in texts.items() if any(column) or name in names}
    read_as = ["the history" if "history" in names.values() else f"{len(names)} occasions"]

    for position, (name, column) in enumerate(texts.items()):
        if name in names:
            continue
        values = {text.lower() for text in column}
        if values <= SEXES.keys() and "sex" not in names.values():
            names[name] = "sex"
        elif position == 0:
            names[name] = "id"
        else:
            continue
        read_as.append(f"the {names[name]} in column {name}")

    others = [name for name in texts if name not in names]
    if len(others) != len(extras):
        raise InputError(
            f"{table.source}: has no header, and holds {', '.join(read_as)}. Its other columns "
            f"({some(others) or 'none'}) could be counts or covariates. Add a header, or name each "
            f"with {option('covariates')}, calling a count 'freq'."
        )
    names |= zip(others, extras, strict=True)
    header = column_names([names[name] for name in texts], table.source)
    return replace(
        table,
        frame=table.frame[list(texts)].set_axis(header, axis="columns"),
        notes=(*table.notes, f"{table.source} has no header. It holds {', '.join(read_as)}."),
    )


def _sighting_names(texts: dict[str, NDArray[np.object_]], source: str) -> dict[str, str]:
    """Name the columns that hold sightings. Most cells decide, so that a slip is found by line."""
    single = [name for name, column in texts.items() if _mostly(column, _is_sighting)]
    for name, column in texts.items():
        could_be_ids = len(single) >= 2 and len({*column}) == len(column)
        if name not in single and not could_be_ids and _mostly(column, _is_history):
            return {name: "history"}
    if len(single) < 2:
        raise InputError(
            f"{source}: has no header, and no histories of zeros and ones. Add a header, as in "
            "'id,sex,1990,1991,1992' or 'ch,sex'."
        )
    names = list(texts)
    block = names[names.index(single[0]) : names.index(single[-1]) + 1]
    return {name: str(occasion) for occasion, name in enumerate(block, start=1)}


def _is_sighting(text: str) -> bool:
    return _SIGHTING.fullmatch(text) is not None


def _is_history(text: str) -> bool:
    return _HISTORY.fullmatch(text.removeprefix("'")) is not None and "1" in text


def _mostly(column: NDArray[np.object_], holds: Callable[[str], bool]) -> bool:
    return 2 * sum(n for text, n in Counter(column).items() if holds(text)) > len(column)
