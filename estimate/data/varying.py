"""Covariates that change with time, from a column for each occasion: ``w1``, ``w2``, ``w3``."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from estimate.arrays import Ints
from estimate.data.records import Captures

_NUMBERED = re.compile(r"(\w*?[^\W\d_])_?(\d{1,4})")
_UNNAMED = "covariate"  # the stem of numbers that a file does not name
_EARLIEST_YEAR = 1000


def with_varying(records: Captures) -> Captures:
    """Return the records with each series of columns also as one of ``details.varying``."""
    varying, notes = dict(records.details.varying), []
    for name, columns in columns_by_occasion(records.traits, records.years).items():
        if name in varying:
            continue
        first, *_, last = columns.values()
        given = {t: records.traits[column] for t, column in columns.items()}
        given = {t: values for t, values in given.items() if not pd.isna(values).all()}
        is_text = {values.dtype == object for values in given.values()}
        if len(is_text) > 1:
            notes.append(f"Columns '{first}' to '{last}' mix text and numbers, so stay apart.")
            continue
        varying[name] = np.full(records.sightings.shape, None if any(is_text) else np.nan)
        for occasion, values in given.items():
            varying[name][:, occasion] = values
        start, *_, end = records.years[[*columns]]
        notes.append(
            f"Columns '{first}' to '{last}' are also '{name}', on occasions {start} to {end}."
        )
    return replace(records, details=replace(records.details, varying=varying)).noting(*notes)


def columns_by_occasion(names: Collection[str], years: Ints) -> dict[str, dict[int, str]]:
    """Return the series among some columns: for each stem, the column at each occasion's index."""
    families: dict[str, dict[int, str]] = defaultdict(dict)
    for name in names:
        if match := _NUMBERED.fullmatch(name):
            families[match[1]][int(match[2])] = name
    series = {}
    for stem, columns in families.items():
        occasions = _occasions(sorted(columns), years.tolist())
        if len(occasions) > 1 and stem != _UNNAMED and stem not in names:
            series[stem] = {occasion: columns[number] for number, occasion in occasions.items()}
    return series


def _occasions(numbers: list[int], years: list[int]) -> dict[int, int]:
    """Return the index of the occasion that each number stands for, if they stand for occasions.

    Years are matched by label. Other numbers must run through all the occasions, or all but the
    first or the last, as ``x1`` and ``x2`` of a long study are two different things.
    """
    by_label = {number: years.index(number) for number in numbers if number in years}
    if numbers[0] >= _EARLIEST_YEAR and years[0] >= _EARLIEST_YEAR:
        return by_label
    if numbers in (years, years[:-1], years[1:]):
        return by_label
    n_lacking = len(years) - len(numbers)
    is_run = numbers == [*range(numbers[0], numbers[-1] + 1)]
    if not is_run or n_lacking not in (0, 1) or 1 + n_lacking < numbers[0] < _EARLIEST_YEAR:
        return {}
    first = int(numbers[0] == 2)
    return {number: occasion for occasion, number in enumerate(numbers, start=first)}
