"""The forward and backward algorithms with dense matrices: for reading, and as an oracle.

The states are the ``S`` live ones, then dead, then not yet entered. A *point* is an `Inputs` whose
arrays lack the first axis.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.special import logsumexp, softmax

from estimate.arrays import Bools, Floats, Ints
from estimate.solvers import NO_CELL
from estimate.solvers.states.histories import (
    FIXED,
    NOT_LOOKED_FOR,
    REST,
    Inputs,
    StateHistories,
    Step,
)

DEAD, WAITING = -2, -1
"""The last two states."""

_ROUNDING = 1e-14
"""Fixed entries that leave less than this, as 0.7 + 0.2 + 0.1 does, sum to 1."""


def probabilities(step: Step, predictor: Floats, effect: Floats) -> Floats:
    """Return a step's matrices.

    Parameters
    ----------
    step
        The table to fill.
    predictor : (n_predictors,)
        The linear predictors that its entries point to.
    effect : (n_nodes,)
        The values of the animal's own effect.

    Returns
    -------
    matrices : (n_matrices, n_nodes, n_from, n_to)
    """
    index, power = step.predictor[:, None], step.power[:, None, :, None]
    is_free, is_rest = index >= 0, index == REST
    logit = np.append(predictor, 0.0)[np.where(is_free, index, -1)]
    logit = logit + effect[:, None, None] * (step.takes_effect & is_free)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = softmax(np.where(is_free | is_rest, logit, -np.inf), axis=-1)
        shared = left_by_fixed(step)[:, None, :, None] * share
        entry = np.where(is_free | is_rest, shared, step.fixed[:, None])
        entry = np.where(is_free | is_rest | (index == FIXED), entry, 0.0)

        rest = entry.sum(axis=-1, where=is_rest, keepdims=True)
        others = entry.sum(axis=-1, where=~is_rest, keepdims=True)
        log_others = np.where((rest > 0) & (rest < 0.5), np.log1p(-rest), np.log(others))
        raised_rest = np.where(rest > 0, -np.expm1(power * log_others), 0.0)
        raised = np.where(is_rest, raised_rest, entry / others * np.exp(power * log_others))
    return np.where((power == 1) | (others == 0), entry, raised)


def left_by_fixed(step: Step) -> Floats:
    """Return what the fixed entries of each row leave to the others: (n_matrices, n_from)."""
    left = 1.0 - step.fixed.sum(axis=-1, where=step.predictor == FIXED)
    return np.where(left < _ROUNDING, 0.0, left)


def possible_entries(step: Step) -> Bools:
    """Return the entries that are not 0 whatever the predictors: (n_matrices, n_from, n_to)."""
    predictor = np.zeros(step.predictor.max(initial=0) + 1)
    without_underflow = replace(step, power=np.sign(step.power))
    return probabilities(without_underflow, predictor, np.zeros(1))[:, 0] > 0


def allowed_states(histories: StateHistories) -> Bools:
    """Return the states that agree with known births and deaths: (n_rows, n_occasions, S + 2)."""
    h = histories
    t = np.arange(h.code.shape[1])
    followed = t <= h.last[:, None]
    last_entry = np.where((h.entry_cell != NO_CELL) & followed, t, -1).max(axis=1)
    gives_zero = (h.code == NOT_LOOKED_FOR) | ((h.code == 0) & ~h.given_seen)

    allowed = np.empty((*h.code.shape, h.n_states + 2), dtype=bool)
    allowed[:] = (followed & (t < h.dead_from[:, None]))[..., None]
    allowed[..., DEAD] = ~followed | (t > h.alive_until[:, None])
    allowed[..., WAITING] &= gives_zero & (t < last_entry[:, None])
    return allowed


def log_records(histories: StateHistories, point: Inputs) -> Floats:
    """Return the log probability of each record at one point: (n_records,)."""
    _, log_mass = _forward(histories, point, _matrices_at(histories, point))
    return _sum_records(histories, point, log_mass)


def state_probabilities(histories: StateHistories, point: Inputs) -> Floats:
    """Return the probability of each row, node and state, given the row's record, at one point.

    Returns
    -------
    joint : (n_rows, n_nodes, n_occasions, S + 2)
        After its history ends, an animal counts as dead. On each occasion the rows of a record sum
        to 1, less the last record's probability of never entering; or to 0 if it is impossible.
    """
    matrix = _matrices_at(histories, point)
    filtered, log_mass = _forward(histories, point, matrix)
    log_record = _sum_records(histories, point, log_mass)[histories.record, None]
    share = np.exp(log_mass - np.where(np.isfinite(log_record), log_record, np.inf))

    joint = filtered * share[..., None, None]
    for t in range(joint.shape[2] - 1, 0, -1):
        pairs = filtered[:, :, t - 1, :, None] * matrix(t)
        earlier_given_later = _ratio(pairs, pairs.sum(axis=-2, keepdims=True))
        joint[:, :, t - 1] = np.einsum("rkij,rkj->rki", earlier_given_later, joint[:, :, t])
    return joint


def first_impossible(histories: StateHistories) -> Ints:
    """Return the occasion on which each record becomes impossible whatever the predictors, or -1.

    The last record is judged by its rows alone, without the animals that never enter.
    """
    h = histories
    steps = (h.initial, *h.transition, *h.observation)
    tables = {step: possible_entries(step)[:, None].astype(float) for step in steps}
    entry = np.ones(h.entry_cell.max(initial=0) + 1)
    matrix, n_occasions = _matrices(h, tables, entry), h.code.shape[1]
    reached = np.arange(h.n_states + 2)[None] == h.n_states + 1
    n_possible = np.zeros(len(h.record), dtype=np.int64)
    for t in range(n_occasions):
        reached = (reached[..., None] & (matrix(t)[:, 0] > 0)).any(axis=1)
        n_possible += reached.any(axis=1)
    longest = np.maximum.reduceat(n_possible, _first_rows(h))
    return np.where(longest < n_occasions, longest, -1)


def _matrices_at(h: StateHistories, point: Inputs) -> Callable[[int], Floats]:
    steps = (h.initial, *h.transition, *h.observation)
    tables = {step: probabilities(step, point.predictor, point.effect) for step in steps}
    return _matrices(h, tables, point.entry)


def _matrices(
    h: StateHistories, tables: dict[Step, Floats], entry: Floats
) -> Callable[[int], Floats]:
    """Return a function of ``t``: P(state and code at t | state at t - 1), by row and node."""
    allowed, rows, n_nodes = allowed_states(h), np.arange(len(h.record)), tables[h.initial].shape[1]
    entry = np.where(h.entry_cell == NO_CELL, 0.0, np.append(entry, 0.0)[h.entry_cell])

    def product(steps: tuple[Step, ...], t: int) -> Floats:
        return reduce(np.matmul, (tables[step][step.matrix[:, t]] for step in steps))

    def matrix(t: int) -> Floats:
        move = np.zeros((len(rows), n_nodes, h.n_states + 2, h.n_states + 2))
        if t > 0:
            move[..., :WAITING, :WAITING] = product(h.transition, t - 1)
        move[..., WAITING, :DEAD] = entry[:, t, None, None] * product((h.initial,), t)[:, :, 0]
        move[..., WAITING, WAITING] = 1.0
        move[t > h.last] = np.eye(h.n_states + 2)[DEAD]

        codes, given_seen = product(h.observation, t), h.given_seen[:, t]
        seen = codes[given_seen] * (np.arange(codes.shape[-1]) > 0)
        codes[given_seen] = _ratio(seen, seen.sum(axis=-1, keepdims=True))
        looked_for = (h.code[:, t] != NOT_LOOKED_FOR) & (t <= h.last)
        move[looked_for, :, :, :WAITING] *= codes[rows, :, :, h.code[:, t]][looked_for, :, None]
        return move * allowed[:, t, None, None]

    return matrix


def _forward(
    h: StateHistories, point: Inputs, matrix: Callable[[int], Floats]
) -> tuple[Floats, Floats]:
    """Return the scaled forward probabilities, and the log probability of each row and node.

    States that cannot give the rest of the history are dropped. Otherwise, in a long gap between
    sightings, the dead would set the scale and the living would underflow.
    """
    n_rows, n_occasions = h.code.shape
    viable = np.ones((n_rows, len(point.effect), n_occasions, h.n_states + 2), dtype=bool)
    for t in range(n_occasions - 1, 0, -1):
        viable[:, :, t - 1] = np.einsum("rkij,rkj->rki", matrix(t), viable[:, :, t]) > 0

    filtered = np.zeros(viable.shape)
    state = np.zeros_like(filtered[:, :, 0])
    state[..., WAITING] = 1.0
    with np.errstate(divide="ignore"):
        log_mass = np.tile(np.log(point.effect_weight), (n_rows, 1))
        for t in range(n_occasions):
            state = np.einsum("rki,rkij->rkj", state, matrix(t)) * viable[:, :, t]
            scale = state.sum(axis=-1)
            filtered[:, :, t] = state = _ratio(state, scale[..., None])
            log_mass += np.log(scale)
    return filtered, log_mass


def _sum_records(h: StateHistories, point: Inputs, log_mass: Floats) -> Floats:
    log_record: Floats = np.logaddexp.reduceat(logsumexp(log_mass, axis=1), _first_rows(h))
    if point.never_enters < 0:
        return np.full_like(log_record, -np.inf)
    if point.never_enters > 0:
        log_record[-1] = np.logaddexp(log_record[-1], np.log(point.never_enters))
    return log_record


def _first_rows(h: StateHistories) -> Ints:
    return np.flatnonzero(np.diff(h.record, prepend=-1))


def _ratio(part: Floats, whole: Floats) -> Floats:
    """Divide, with 0 / 0 as 0."""
    return part / np.where(whole > 0, whole, 1.0)
