"""Draw what was hidden, given the records: each animal's row, effect, entry and death."""

import numpy as np
from numpy.typing import NDArray

from estimate.arrays import Floats, Ints
from estimate.compiled import compiled_part
from estimate.solvers.one_state.histories import Rates
from estimate.solvers.one_state.layout import N_ROOTS, ZERO, Layout
from estimate.solvers.one_state.tables import Tables


@compiled_part
def draw_lives(
    layout: Layout,
    rates: Rates,
    tables: Tables,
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
    layout: Layout, rates: Rates, tables: Tables, record: int, rng: np.random.Generator
) -> tuple[int, int, int]:
    """Return the row of one animal with this record, and its first and last occasions alive."""
    start, stop = _signed(layout.first_row[record]), _signed(layout.first_row[record + 1])
    row = start if stop - start == 1 else _choose(tables.row_share, start, stop, rng.random())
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


@compiled_part
def _draw_span(
    layout: Layout, rates: Rates, tables: Tables, row: int, rng: np.random.Generator
) -> tuple[int, int]:
    """Return the first and last occasions on which one animal of this row was alive."""
    heads, tails = layout.heads, layout.tails
    head, tail = layout.head[row], layout.tail[row]
    first, last = _signed(layout.first_alive[row]), _signed(layout.last_alive[row])
    if heads.parent[head] == ZERO and (tail < N_ROOTS or tails.parent[tail] == ZERO):
        return first, last
    k = _choose(tables.mass[row], 0, len(rates.effect), rng.random() * tables.row_mass[row])

    # One uniform number serves a whole walk: it is rescaled after each step that it passes.
    if heads.parent[head] != ZERO:
        left = rng.random() * tables.head[head, k]
        while heads.parent[head] != ZERO:
            if heads.entry[head] < len(rates.entry):
                left -= rates.entry[heads.entry[head]] * rates.effect_weight[k]
            if left < 0:
                break
            left /= rates.survival[heads.survival[head]] * tables.missed[heads.detection[head], k]
            head, first = heads.parent[head], first - 1

    left = rng.random() * tables.tail[tail, k]
    while tail >= N_ROOTS and tails.parent[tail] != ZERO:
        left -= rates.death[tails.survival[tail]]
        if left < 0:
            break
        left /= rates.survival[tails.survival[tail]] * tables.missed[tails.detection[tail], k]
        tail, last = tails.parent[tail], last + 1
    return first, last


@compiled_part
def _choose(weights: Floats, start: int, stop: int, left: float) -> int:
    """Return the place in ``weights[start:stop]`` at which their running sum passes ``left``."""
    for place in range(start, stop - 1):
        left -= weights[place]
        if left < 0:
            return place
    return stop - 1


@compiled_part
def _signed(index: np.uint32) -> int:
    return int(np.int64(index))
