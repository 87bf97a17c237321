"""Backward sampling of each animal's states, given its record.

A forward probability is a sum with a term for each state before it. So a path is drawn by starting
at the end of each stretch, and following terms chosen in proportion to their size.
"""

import math

import numpy as np
from numpy.typing import NDArray

from estimate.arrays import Ints
from estimate.compiled import compiled_part
from estimate.solvers.states.layout import NEVER_ENTERS, TapeRows
from estimate.solvers.states.sweeps import Machine
from estimate.solvers.states.tape import ONE

ALIVE, LEAVING, JOINING = range(3)
"""The three counts."""


@compiled_part
def draw_animals(
    m: Machine,
    in_logs: bool,
    rows: TapeRows,
    animals: Ints,
    counted_from: Ints,
    rng: np.random.Generator,
    path: Ints,
    counts: NDArray[np.int32],
) -> None:
    """Add every animal to ``counts``, at the point that `forward` was given."""
    n_groups, n_states, n_occasions = counts.shape[1:]
    for record in range(len(animals)):
        for _ in range(animals[record]):
            row, node = _draw_row(m, in_logs, rows, record, rng)
            if row < 0:
                continue
            _draw_path(m, in_logs, rows, row, node, rng, path)
            for group in range(n_groups):
                has_joined = False
                for t in range(n_occasions):
                    if t < counted_from[row, group] or not 0 <= path[t] < n_states:
                        continue
                    counts[ALIVE, group, path[t], t] += 1
                    if not has_joined:
                        counts[JOINING, group, path[t], t] += 1
                        has_joined = True
                    if t + 1 < n_occasions and not 0 <= path[t + 1] < n_states:
                        counts[LEAVING, group, path[t], t] += 1


@compiled_part
def _draw_row(
    m: Machine, in_logs: bool, rows: TapeRows, record: int, rng: np.random.Generator
) -> tuple[int, int]:
    """Return an animal's row and node. The row is -1 if it never enters."""
    first, end = rows.first_row[record], rows.first_row[record + 1]
    if rows.summed_factor[record] < 0:
        return first, 0  # There is no choice.
    table, factor = (m.log_value, m.log_factor) if in_logs else (m.value, m.factor)
    whole = factor[rows.summed_factor[record]]
    remaining, chosen = rng.random(), (-1, 0)
    if end == len(rows.total):
        remaining -= _share(table[NEVER_ENTERS, 0], table[ONE, 0], whole, in_logs)
    for row in range(first, end):
        for k in range(m.n_nodes):
            if remaining < 0:
                return chosen
            share = _share(table[rows.total[row], k], table[ONE, k], whole, in_logs)
            if share > 0:
                remaining, chosen = remaining - share, (row, k)
    return chosen


@compiled_part
def _draw_path(
    m: Machine,
    in_logs: bool,
    rows: TapeRows,
    row: int,
    k: int,
    rng: np.random.Generator,
    path: Ints,
) -> None:
    """Write an animal's state on each occasion: -1 before it can enter and after its history."""
    table = m.log_value if in_logs else m.value
    first, left, right = m.layout.first_term, m.layout.left, m.layout.right
    for t in range(len(path)):
        path[t] = -1
        slot = rows.stretch[row, t]
        while slot != ONE:
            if rows.occasion[slot] >= 0:
                path[rows.occasion[slot]] = rows.state[slot]
            chosen = first[slot]
            if first[slot + 1] - chosen > 1:
                remaining, whole = rng.random(), table[slot, k]
                for term in range(first[slot], first[slot + 1]):
                    share = _share(table[left[term], k], table[right[term], k], whole, in_logs)
                    if share > 0:
                        remaining, chosen = remaining - share, term
                    if remaining < 0:
                        break
            slot = left[chosen]


@compiled_part
def _share(left: float, right: float, whole: float, in_logs: bool) -> float:
    """Return a term's share of its sum."""
    return math.exp(left + right - whole) if in_logs else left * right / whole
