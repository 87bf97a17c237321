"""The five tests of the multistate model (Pradel, Wintrebert and Gimenez 2003).

The model holds that an animal's present state is all that bears on its future. The first three
tests take the animals released on one occasion in one state, and compare them by their past:

======  ============================  ================================================
Test    Rows                          Columns
======  ============================  ================================================
3G.SR   newly marked, already marked  never seen again, seen again
3G.SM   the same                      when and where next seen, if ever
        state when last seen          never seen again, seen again
        the same                      when next seen, in a table for each next state
WBWA    the same                      state when next seen
======  ============================  ================================================

A marked animal that was missed on an occasion was in one of the states, so its future should be a
mixture of the futures of those released in each. The other two tests ask whether it is:

======  ============================  ================================================
M.ITEC  missed, by state when last    state when next seen, and whether that was on
        seen; released, by state      the following occasion or later
M.LTEC  the same                      when and where next seen, if later
======  ============================  ================================================

Under the model the tables are independent, so their statistics and degrees of freedom add up.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Ints
from estimate.checks import goodness
from estimate.checks.contingency import NO_TEST, TableTest, compare_rows, compare_unordered
from estimate.checks.m_array import UNSEEN
from estimate.checks.mixtures import compare_with_bases

TESTS = ("3G.SR", "3G.SM", "WBWA", "M.ITEC", "M.LTEC")


def components(
    states: Ints, released: Bools, comparable: Bools, years: Ints, codes: Sequence[str]
) -> pd.DataFrame:
    """Return a row for each ``test``, ``year`` and ``state``. The M tests have no state.

    Parameters
    ----------
    states : (n_animals, n_occasions)
        The place in ``codes`` of each sighting's state, or `UNSEEN`.
    released : (n_animals, n_occasions)
    comparable : (n_animals, n_occasions)
        Whether the animal may stand in that occasion's tables.
    """
    rows = [
        (test, years[t], None if state is None else codes[state], *result)
        for test, t, state, result in _results(states, released, comparable, len(codes))
    ]
    return goodness.tabulate(rows, TESTS, ["test", "year", "state"])


def _results(
    states: Ints, released: Bools, comparable: Bools, n_states: int
) -> Iterator[tuple[str, int, int | None, TableTest]]:
    n_animals, never = states.shape
    seen, animal = states != UNSEEN, np.arange(n_animals)
    latest_sighting = np.maximum.accumulate(np.where(seen, np.arange(never), 0), axis=1)
    next_seen, next_state = np.full(n_animals, never), np.zeros(n_animals, dtype=np.int64)
    for t in range(never - 2, 0, -1):
        next_seen = np.where(seen[:, t + 1], t + 1, next_seen)
        next_state = np.where(seen[:, t + 1], states[:, t + 1], next_state)
        previous = states[animal, latest_sighting[:, t - 1]]
        is_old = previous != UNSEEN
        past = np.where(is_old, previous + 1, 0)
        lives = np.stack([past, next_seen - t - 1, next_state])
        shape = (1 + n_states, never - t, n_states)

        bases = []
        for state in range(n_states):
            let_go = (states[:, t] == state) & released[:, t] & comparable[:, t]
            counts = _count(lives[:, let_go], shape)
            returned, vanished = counts[:, :-1], counts[:, -1].sum(axis=1)
            bases.append(returned.sum(axis=0))
            for test, result in _by_past(returned, vanished).items():
                yield test, t, state, result

        missed = _count(lives[:, is_old & ~seen[:, t] & comparable[:, t]], shape)[1:, :-1]
        futures = np.concatenate([missed, bases])
        if t + 2 < never:
            soon_or_later = np.add.reduceat(futures, [0, 1], axis=1)
            yield "M.ITEC", t, None, _missed_against_released(soon_or_later)
        if t + 3 < never:
            yield "M.LTEC", t, None, _missed_against_released(futures[:, 1:])


def _by_past(returned: Ints, vanished: Ints) -> dict[str, TableTest]:
    """Test the animals released on one occasion in one state.

    Parameters
    ----------
    returned : (past, wait, next state)
        Those seen again. The first past is that of the newly marked; the rest are previous states.
    vanished : (past,)
        Those never seen again.
    """
    whether = np.column_stack([vanished, returned.sum(axis=(1, 2))])
    when_and_where = returned.reshape(len(returned), -1)
    old = returned[1:]
    remainder = [
        _new_and_old(when_and_where),
        whether[1:],
        *(old[:, :, state] for state in np.flatnonzero(old.any(axis=(0, 1)))),
    ]
    return {
        "3G.SR": compare_rows(_new_and_old(whether)),
        "3G.SM": _add([compare_unordered(table) for table in remainder]),
        "WBWA": compare_unordered(old.sum(axis=1)),
    }


def _missed_against_released(futures: Ints) -> TableTest:
    """Test counts of shape (the missed, then the released, by state; wait; next state)."""
    missed, bases = np.split(futures.reshape(len(futures), -1), 2)
    # The missed may have been in a state that has no base, and would then fit no mixture.
    if (futures.any(axis=(0, 1)) & ~bases.any(axis=1)).any():
        return NO_TEST
    return compare_with_bases(missed, bases)


def _new_and_old(by_past: Ints) -> Ints:
    return np.add.reduceat(by_past, [0, 1])


def _add(parts: Sequence[TableTest]) -> TableTest:
    """Return the sum of tests, under the method of the one with the most degrees of freedom."""
    largest = max(parts, key=lambda part: (part.df, part.method == "Pearson"))
    chi_square, df = sum(part.chi_square for part in parts), sum(part.df for part in parts)
    return TableTest(chi_square, df, np.nan, largest.method)


def _count(places: Ints, shape: tuple[int, ...]) -> Ints:
    """Return a table of counts, from the place of each animal (a column) on each axis (a row)."""
    cells = np.ravel_multi_index(tuple(places), shape)
    return np.bincount(cells, minlength=math.prod(shape)).reshape(shape)
