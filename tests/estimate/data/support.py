"""What the tests of the readers share."""

import numpy as np
import pandas as pd

ARRAYS = [
    "years",
    "times",
    "seen",
    "surveyed",
    "earliest_entry",
    "first_alive",
    "last_alive",
    "dead_from",
    "found_dead",
]


def assert_same_catalog(actual, expected):
    for name in ARRAYS:
        np.testing.assert_array_equal(
            getattr(actual, name), getattr(expected, name), name, strict=True
        )
    pd.testing.assert_frame_equal(actual.animals, expected.animals)


def states_in_letters(catalog):
    """Each animal's known states: - not entered, A alive, D dead, ? unknown."""
    n_occasions = len(catalog.years)
    bounds = catalog.earliest_entry, catalog.first_alive, catalog.last_alive + 1, catalog.dead_from
    return [
        "-" * entry
        + "?" * (first - entry)
        + "A" * (end - first)
        + "?" * (dead - end)
        + "D" * (n_occasions - dead)
        for entry, first, end, dead in zip(*bounds, strict=True)
    ]
