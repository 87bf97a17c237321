"""Running a tape: forwards for the likelihood, and backwards for its gradient.

A slot's *adjoint* is the derivative of the log likelihood with respect to its value. Values are
probabilities, so whatever underflowed on the way to a factor of ordinary size was negligible. If
a factor is tiny, as in a long series, the histories' part of the tape is run again in logs.
"""

import math
from typing import NamedTuple

from estimate.arrays import Floats
from estimate.compiled import compiled_part, is_finite
from estimate.solvers.lanes import WIDTH, add, get, put, spread
from estimate.solvers.states.entries import Entries, differentiate_entries, fill_entries
from estimate.solvers.states.layout import FIRST_ENTRY_CELL, NEVER_ENTERS, WEIGHT, TapeLayout
from estimate.solvers.states.tape import ZERO

_SMALLEST_FACTOR = 1e-280
"""Double precision starts to lose digits at 1e-308."""


class Machine(NamedTuple):
    """Everything that an evaluation reads and writes.

    A *point* is the fields of `Inputs`, end to end. Tables have a row for each slot and a column
    for each node; several nodes are padded with weightless ones to a multiple of `lanes.WIDTH`.
    The histories' adjoints are in the rows that `TapeLayout.adjoint_row` gives.
    """

    layout: TapeLayout
    entries: Entries
    n_predictors: int
    n_entry_cells: int
    n_nodes: int
    value: Floats
    log_value: Floats
    adjoint: Floats
    factor: Floats
    log_factor: Floats


@compiled_part
def forward(m: Machine, point: Floats) -> tuple[float, bool]:
    """Fill the values and `log_factor`. Return the log likelihood, and whether logs were needed."""
    layout, value = m.layout, m.value
    first_effect = m.n_predictors + m.n_entry_cells
    first_weight = first_effect + m.n_nodes
    for i in range(len(point)):
        is_probability = m.n_predictors <= i < first_effect or i >= first_weight
        if not is_finite(point[i]) or (is_probability and point[i] < 0):
            for f in range(len(layout.factor)):
                m.log_factor[f] = -math.inf
            return -math.inf, False

    value[NEVER_ENTERS, 0] = point[-1]
    for k in range(m.n_nodes):
        value[WEIGHT, k] = point[first_weight + k]
        for cell in range(m.n_entry_cells):
            value[FIRST_ENTRY_CELL + cell, k] = point[m.n_predictors + cell]
    fill_entries(m.entries, point, point[first_effect:first_weight], value)
    _sum_terms(layout, layout.first_product, layout.first_reciprocal, value)
    for i in range(len(layout.denominator)):
        for k in range(m.n_nodes):
            denominator = value[layout.denominator[i], k]
            value[layout.first_reciprocal + i, k] = 1 / denominator if denominator > 0 else 0.0
    _sum_terms(layout, layout.first_history, len(value), value)

    in_logs = False
    for f in range(len(layout.factor)):
        factor = 0.0
        for k in range(m.n_nodes):
            factor += value[layout.factor[f], k]
        m.factor[f], m.log_factor[f] = factor, math.log(factor)
        if layout.factor[f] != ZERO and not _SMALLEST_FACTOR < factor < math.inf:
            in_logs = True
    if in_logs:
        _forward_in_logs(m)

    total = 0.0
    for f in range(len(layout.factor)):
        if layout.factor_count[f] > 0:
            total += layout.factor_count[f] * m.log_factor[f]
    return total, in_logs


@compiled_part
def backward(m: Machine, in_logs: bool, gradient: Floats) -> None:
    """Write the gradient at the point that `forward` was given, into zeros."""
    layout, value, adjoint = m.layout, m.value, m.adjoint
    if in_logs:
        _backward_in_logs(m)
    else:
        for f in range(len(layout.factor)):
            if layout.factor_count[f] > 0:
                derivative = layout.factor_count[f] / m.factor[f]
                for k in range(m.n_nodes):
                    adjoint[layout.adjoint_row[layout.factor[f]], k] = derivative
        _pass_back(layout, layout.first_history, len(value), value, adjoint)
    for i in range(len(layout.denominator)):
        for k in range(m.n_nodes):
            slot = layout.first_reciprocal + i
            count = adjoint[slot, k] * value[slot, k]
            adjoint[layout.denominator[i], k] -= count * value[slot, k]
    _pass_back(layout, layout.first_product, layout.first_reciprocal, value, adjoint)

    first_effect = m.n_predictors + m.n_entry_cells
    first_weight = first_effect + m.n_nodes
    differentiate_entries(m.entries, value, adjoint, gradient, gradient[first_effect:first_weight])
    gradient[-1] = adjoint[NEVER_ENTERS, 0]
    for k in range(m.n_nodes):
        gradient[first_weight + k] = adjoint[WEIGHT, k]
        for cell in range(m.n_entry_cells):
            gradient[m.n_predictors + cell] += adjoint[FIRST_ENTRY_CELL + cell, k]
    for slot in range(layout.first_history):
        for k in range(adjoint.shape[1]):
            adjoint[slot, k] = 0.0


@compiled_part
def _sum_terms(layout: TapeLayout, start: int, stop: int, value: Floats) -> None:
    first, left, right = layout.first_term, layout.left, layout.right
    if value.shape[1] == 1:
        for slot in range(start, stop):
            total = 0.0
            for term in range(first[slot], first[slot + 1]):
                total += value[left[term], 0] * value[right[term], 0]
            value[slot, 0] = total
        return
    for slot in range(start, stop):
        for k in range(0, value.shape[1], WIDTH):
            totals = spread(0.0)
            for term in range(first[slot], first[slot + 1]):
                totals = totals + get(value, left[term], k) * get(value, right[term], k)
            put(value, slot, k, totals)


@compiled_part
def _pass_back(layout: TapeLayout, start: int, stop: int, value: Floats, adjoint: Floats) -> None:
    """Pass each slot's adjoint on to the factors of its terms, and leave 0 for the next time."""
    first, left, right = layout.first_term, layout.left, layout.right
    if value.shape[1] == 1:
        for slot in range(stop - 1, start - 1, -1):
            derivative = adjoint[slot, 0]
            adjoint[slot, 0] = 0.0
            for term in range(first[slot], first[slot + 1]):
                adjoint[left[term], 0] += derivative * value[right[term], 0]
                adjoint[right[term], 0] += derivative * value[left[term], 0]
        return
    row = layout.adjoint_row
    for slot in range(stop - 1, start - 1, -1):
        for k in range(0, value.shape[1], WIDTH):
            derivatives = get(adjoint, row[slot], k)
            put(adjoint, row[slot], k, spread(0.0))
            for term in range(first[slot], first[slot + 1]):
                add(adjoint, row[left[term]], k, derivatives * get(value, right[term], k))
                add(adjoint, row[right[term]], k, derivatives * get(value, left[term], k))


@compiled_part
def _forward_in_logs(m: Machine) -> None:
    layout, logs = m.layout, m.log_value
    for slot in range(len(logs)):
        for k in range(m.n_nodes):
            total = -math.inf
            if slot < layout.first_history:
                total = math.log(m.value[slot, k])
            else:
                for term in range(layout.first_term[slot], layout.first_term[slot + 1]):
                    total = _log_sum(
                        total, logs[layout.left[term], k] + logs[layout.right[term], k]
                    )
            logs[slot, k] = total
    for f in range(len(layout.factor)):
        m.log_factor[f] = -math.inf
        for k in range(m.n_nodes):
            m.log_factor[f] = _log_sum(m.log_factor[f], logs[layout.factor[f], k])


@compiled_part
def _backward_in_logs(m: Machine) -> None:
    """Do as `_pass_back` does for the histories, with each adjoint a log in its slot's row."""
    layout, logs, adjoint = m.layout, m.log_value, m.adjoint
    for slot in range(len(logs)):
        for k in range(m.n_nodes):
            adjoint[slot, k] = -math.inf
    for f in range(len(layout.factor)):
        if layout.factor_count[f] > 0:
            for k in range(m.n_nodes):
                adjoint[layout.factor[f], k] = math.log(layout.factor_count[f]) - m.log_factor[f]
    for slot in range(len(logs) - 1, -1, -1):
        for k in range(m.n_nodes):
            derivative = adjoint[slot, k]
            if slot < layout.first_history:
                adjoint[slot, k] = math.exp(derivative)
                continue
            adjoint[slot, k] = 0.0
            for term in range(layout.first_term[slot], layout.first_term[slot + 1]):
                left, right = layout.left[term], layout.right[term]
                adjoint[left, k] = _log_sum(adjoint[left, k], derivative + logs[right, k])
                adjoint[right, k] = _log_sum(adjoint[right, k], derivative + logs[left, k])


@compiled_part
def _log_sum(a: float, b: float) -> float:
    """Return ``log(exp(a) + exp(b))``."""
    if a == -math.inf or b == -math.inf:
        return b if a == -math.inf else a
    return (a if a > b else b) + math.log1p(math.exp(-abs(a - b)))
