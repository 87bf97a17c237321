"""`one_state` or `away`, as the type of the layout says. Only the one that is used is compiled."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimate.arrays import Ints
from estimate.compiled import chosen_part, compiled_part
from estimate.solvers.away.backward import backward as away_backward
from estimate.solvers.away.forward import forward as away_forward
from estimate.solvers.away.layout import AwayLayout
from estimate.solvers.away.paths import draw_span as draw_away_span
from estimate.solvers.one_state.backward import backward as one_state_backward
from estimate.solvers.one_state.forward import forward as one_state_forward
from estimate.solvers.one_state.histories import Rates
from estimate.solvers.one_state.paths import draw_span as draw_one_state_span
from estimate.solvers.records import AnyLayout, AnyTables, choose, signed


def _by_layout(one_state: Any, away: Any) -> Callable[..., Any]:
    """Return a function for compiled code, which stands for one of two `compiled_part`s."""

    return chosen_part(lambda layout: away if layout is AwayLayout else one_state)


forward = _by_layout(one_state_forward, away_forward)
backward = _by_layout(one_state_backward, away_backward)
_draw_span = _by_layout(draw_one_state_span, draw_away_span)


@compiled_part
def draw_lives(
    layout: AnyLayout,
    rates: Rates,
    tables: AnyTables,
    animals: Ints,
    counted_from: Ints,
    rng: np.random.Generator,
    tally: NDArray[np.int32],
) -> None:
    """Draw a life for every animal, after `forward`, and add them to a tally.

    Parameters
    ----------
    animals : (n_records,)
        How many animals have each record.
    counted_from : (n_rows, n_groups)
        The occasion from which a row's animals belong to each group; ``n_occasions`` for never.
    tally : (2, n_groups, n_occasions)
        Gains the animals that are in each group for the first time, and for the last time.
    """
    for record in range(len(animals)):
        for _ in range(animals[record]):
            row, first, last = draw_life(layout, rates, tables, record, rng)
            count_life(row, first, last, counted_from, tally)


@compiled_part
def draw_life(
    layout: AnyLayout, rates: Rates, tables: AnyTables, record: int, rng: np.random.Generator
) -> tuple[int, int, int]:
    """Return the row of one animal with this record, and its first and last occasions alive."""
    start, stop = signed(layout.first_row[record]), signed(layout.first_row[record + 1])
    row = start if stop - start == 1 else choose(tables.row_share, start, stop, rng.random())
    first, last = _draw_span(layout, rates, tables, row, rng)
    return row, first, last


@compiled_part
def count_life(
    row: int, first: int, last: int, counted_from: Ints, tally: NDArray[np.int32]
) -> None:
    for group in range(counted_from.shape[1]):
        joins = max(first, counted_from[row, group])
        if joins <= last:
            tally[0, group, joins] += 1
            tally[1, group, last] += 1
