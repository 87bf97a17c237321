"""The entries of the steps' matrices, from linear predictors, and the way back for derivatives."""

import math
from typing import NamedTuple

import numpy as np

from estimate.arrays import Bools, Floats, Indices, Ints
from estimate.compiled import compiled_part
from estimate.solvers.states.histories import FIXED, REST, Step
from estimate.solvers.states.plain import left_by_fixed, possible_entries, probabilities
from estimate.solvers.states.tape import ONE, ZERO, Tape


class Entries(NamedTuple):
    """The matrix rows that depend on predictors, and their entries. `REST` is last in its row."""

    first: Indices  # for each row, and one more: its first entry
    left: Floats  # for each row: what its fixed entries leave
    power: Floats
    by_node: Bools  # for each row: whether any entry takes the animal's effect
    slot: Indices  # for each entry
    predictor: Ints
    fixed: Floats
    takes_effect: Bools
    odds: Floats  # working memory for each entry
    share: Floats  # for each entry and node: its share of what the fixed entries leave
    tilt: Floats  # for each node: in proportion to 1, and to exp(effect)


def record_entries(
    tape: Tape, steps: tuple[Step, ...], n_predictors: int, n_nodes: int
) -> tuple[dict[Step, Ints], Entries, Floats]:
    """Give slots to the steps' entries.

    Returns
    -------
    slots
        For each step, the slot of each entry: (n_matrices, n_from, n_to).
    entries
        Those that `fill_entries` works out.
    constant
        For every slot so far, its value if that is a constant, and otherwise 0.
    """
    slots, constants, by_row, by_entry = {}, [], [], []
    for step in steps:
        tape.check_room(n_bytes=12 * step.fixed.nbytes)
        is_free, is_rest, left = step.predictor >= 0, step.predictor == REST, left_by_fixed(step)
        varies, possible = is_free.any(axis=-1) & (left > 0), possible_entries(step)
        value = probabilities(step, np.zeros(n_predictors), np.zeros(1))[:, 0]

        slot = np.full(value.shape, ONE)
        is_constant = ~varies[..., None] & possible & (value != 1)
        slot[is_constant] = tape.reserve(int(is_constant.sum()))
        constants.append((slot[is_constant], value[is_constant]))

        is_listed = varies[..., None] & (possible | is_rest)
        m, i, j = np.nonzero(is_listed)
        j = j[np.lexsort((is_rest[m, i, j], i, m))]
        slot[m, i, j] = tape.reserve(len(j))
        takes_effect = step.takes_effect & is_free
        fixed = np.where(step.predictor == FIXED, step.fixed, 0.0)
        length, by_node = is_listed[varies].sum(axis=-1), takes_effect[varies].any(axis=-1)
        by_row.append((length, left[varies], step.power[varies], by_node))
        by_entry.append([array[m, i, j] for array in (slot, step.predictor, fixed, takes_effect)])
        slots[step] = np.where(possible, slot, ZERO)

    constant = np.zeros(tape.n_slots)
    constant[ONE] = 1.0
    for slot, value in constants:
        constant[slot] = value
    length, left, power, by_node = map(np.concatenate, zip(*by_row, strict=True))
    slot, predictor, fixed, takes_effect = map(np.concatenate, zip(*by_entry, strict=True))
    entries = Entries(
        first=np.append(0, np.cumsum(length)).astype(np.uint32),
        left=left,
        power=power.astype(float),
        by_node=by_node,
        slot=slot.astype(np.uint32),
        predictor=predictor.astype(np.int64),
        fixed=fixed,
        takes_effect=takes_effect,
        odds=np.zeros(len(slot)),
        share=np.zeros((len(slot), n_nodes)),
        tilt=np.zeros((2, n_nodes)),
    )
    return slots, entries, constant


@compiled_part
def fill_entries(entries: Entries, predictor: Floats, effect: Floats, value: Floats) -> None:
    """Write the entries into their slots. Odds are scaled to at most 1, so none overflows."""
    odds, share, tilt, slot = entries.odds, entries.share, entries.tilt, entries.slot
    for k in range(len(effect)):
        lesser = math.exp(-abs(effect[k]))
        tilt[0, k] = lesser if effect[k] > 0 else 1.0
        tilt[1, k] = 1.0 if effect[k] > 0 else lesser

    for row in range(len(entries.left)):
        first, end = entries.first[row], entries.first[row + 1]
        largest = 0.0
        for e in range(first, end):
            odds[e] = predictor[entries.predictor[e]] if entries.predictor[e] >= 0 else 0.0
            largest = odds[e] if odds[e] > largest else largest
        for e in range(first, end):
            odds[e] = 0.0 if entries.predictor[e] == FIXED else math.exp(odds[e] - largest)

        by_node = entries.by_node[row]
        for k in range(len(effect) if by_node else 1):
            total = 0.0
            for e in range(first, end):
                share[e, k] = odds[e] * (tilt[int(entries.takes_effect[e]), k] if by_node else 1.0)
                total += share[e, k]
            for e in range(first, end):
                share[e, k] /= total
                value[slot[e], k] = entries.fixed[e] + entries.left[row] * share[e, k]
            if entries.power[row] != 1:
                others, rest = 0.0, value[slot[end - 1], k]
                for e in range(first, end - 1):
                    others += value[slot[e], k]
                if others > 0:
                    log_others = math.log1p(-rest) if rest < 0.5 else math.log(others)
                    log_raised = entries.power[row] * log_others
                    for e in range(first, end - 1):
                        value[slot[e], k] = value[slot[e], k] / others * math.exp(log_raised)
                    value[slot[end - 1], k] = -math.expm1(log_raised)
        if not by_node:
            for e in range(first, end):
                nodes = value[slot[e], : len(effect)]
                nodes.fill(nodes[0])


@compiled_part
def differentiate_entries(
    entries: Entries, value: Floats, adjoint: Floats, d_predictor: Floats, d_effect: Floats
) -> None:
    """Add to the derivatives with respect to predictors and effects, from the entries' adjoints.

    An entry times its adjoint is the expected count of its use. A logit's derivative is that count
    less the entry's share of the row's. With ``q`` the sum of the entries other than `REST`, and
    ``w`` the power, each is multiplied by ``q^(w - 1)`` and `REST` is ``1 - q^w``. The derivative
    through ``q`` is booked to the count of `REST`, which was ``1 - q``.
    """
    share, slot, count = entries.share, entries.slot, entries.odds
    for row in range(len(entries.left)):
        first, end = entries.first[row], entries.first[row + 1]
        by_node, power = entries.by_node[row], entries.power[row]
        if not by_node:
            for e in range(first, end):
                nodes, summed = adjoint[slot[e]], 0.0  # Summed in a register, and not in memory.
                for k in range(len(d_effect)):
                    summed += nodes[k]
                nodes[0] = summed

        for k in range(len(d_effect) if by_node else 1):
            for e in range(first, end):
                count[e] = value[slot[e], k] * adjoint[slot[e], k]
            if power != 1:
                others = raised = count_of_others = 0.0
                for e in range(first, end - 1):
                    others += entries.fixed[e] + entries.left[row] * share[e, k]
                    raised += value[slot[e], k]
                    count_of_others += count[e]
                if others > 0:
                    through_rest = power * raised * adjoint[slot[end - 1], k]
                    slope = (through_rest - (power - 1) * count_of_others) / others
                    count[end - 1] = entries.left[row] * share[end - 1, k] * slope

            total = 0.0
            for e in range(first, end):
                if entries.predictor[e] != FIXED:
                    total += count[e]
            for e in range(first, end):
                if entries.predictor[e] >= 0:
                    derivative = count[e] - share[e, k] * total
                    d_predictor[entries.predictor[e]] += derivative
                    if entries.takes_effect[e]:
                        d_effect[k] += derivative
