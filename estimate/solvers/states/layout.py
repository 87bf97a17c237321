"""The forward algorithm for every history, recorded once on a tape with no work repeated.

Only the states that can give a row's whole history are followed. Wherever that leaves one state,
as at most sightings, the past says nothing more of the future, and the row's probability splits
into *stretches*. Stretches that begin alike share their forward probabilities in a prefix tree,
so that multistate data cost about what their m-array does.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from estimate.arrays import Bools, Floats, Indices, Ints
from estimate.solvers import NO_CELL
from estimate.solvers.states.entries import Entries, record_entries
from estimate.solvers.states.histories import NOT_LOOKED_FOR, StateHistories, Step
from estimate.solvers.states.plain import DEAD, WAITING, allowed_states
from estimate.solvers.states.tape import ONE, ZERO, Tape, distinct

WEIGHT, NEVER_ENTERS, FIRST_ENTRY_CELL = 2, 3, 4
"""The slots of the inputs that are used as they are."""

_RING = 1024
"""How many rows the short-lived adjoints share. With 32 nodes they fit in a core's own cache."""


class TapeLayout(NamedTuple):
    """A tape, and what its slots mean.

    In order, the slots hold: inputs and matrix entries; products of matrices; the reciprocals of
    some of those; and the histories. A record's probability is a product of *factors*, each the sum
    over nodes of one slot.
    """

    first_term: Indices  # for each slot, and one more
    left: Indices  # for each term
    right: Indices
    first_product: int
    first_reciprocal: int
    first_history: int
    denominator: Indices  # for each reciprocal
    factor: Indices  # the slot of each
    factor_count: Floats  # how many times the likelihood has it
    adjoint_row: Indices  # for each slot


class TapeRows(NamedTuple):
    """Where the tape holds each row and record, for what needs more than the likelihood."""

    record_factor: Ints  # (2, n): pairs of a record and one of its factors
    summed_factor: Ints  # for each record: its only factor if that is a sum, and otherwise -1
    first_row: Ints  # for each record, and one more
    total: Ints  # for each row: the slot of its probability, if its record's factor is a sum
    stretch: Ints  # (n_rows, n_occasions): the slot of the stretch that ends there, or ONE
    occasion: Ints  # for each slot that holds a forward probability; otherwise -1
    state: Ints


class _Table(NamedTuple):
    """Distinct arrays of slots, and which of them applies to each row on each occasion."""

    slots: Ints
    which: Ints


def arrange(
    histories: StateHistories,
    animals: Floats,
    n_predictors: int,
    n_entry_cells: int,
    n_nodes: int,
    tape: Tape,
) -> tuple[TapeLayout, TapeRows, Entries, Floats]:
    """Record the likelihood on an empty tape. The last result is the values of its first slots."""
    h = histories
    tape.check_room(n_bytes=h.code.size * (3 * h.n_states + 128))
    tape.reserve(FIRST_ENTRY_CELL + n_entry_cells - tape.n_slots)
    steps = (h.initial, *h.transition, *h.observation)
    slots, entries, constant = record_entries(tape, steps, n_predictors, n_nodes)

    first_product = tape.n_slots
    moves = _moves(tape, h, slots)
    emissions, divisor = _emissions(tape, h, slots)
    first_reciprocal, is_divided = tape.n_slots, divisor != ONE
    denominator, which = np.unique(divisor[is_divided], return_inverse=True)
    reciprocal = tape.reserve(len(denominator))[which]

    first_history = tape.n_slots
    emissions.slots[is_divided] = tape.multiply(emissions.slots[is_divided], reciprocal)
    possible = _possible_states(tape, h, moves, emissions)
    stretch, (forward, occasion, state) = _stretches(tape, h.last, moves, emissions, possible)
    is_summed = (np.bincount(h.record) > 1) | (n_nodes > 1)
    is_summed[-1] = True
    total, record, record_slot = _records(tape, h.record, stretch, is_summed[h.record])
    factor, which = np.unique(record_slot, return_inverse=True)

    first_term, left, right = tape.terms()
    layout = TapeLayout(
        first_term,
        left,
        right,
        first_product=first_product,
        first_reciprocal=first_reciprocal,
        first_history=first_history,
        denominator=denominator.astype(np.uint32),
        factor=factor.astype(np.uint32),
        factor_count=np.bincount(which, animals[record]).astype(float),
        adjoint_row=_adjoint_rows(tape, first_term, left, right, first_history, factor),
    )
    summed_factor = np.full(len(animals), -1)
    summed_factor[is_summed] = which[is_summed[record]]
    label = np.full((2, tape.n_slots), -1)
    label[:, forward] = occasion, state
    rows = TapeRows(
        record_factor=np.array([record, which]),
        summed_factor=summed_factor,
        first_row=np.searchsorted(h.record, np.arange(len(animals) + 1)),
        total=total,
        stretch=stretch,
        occasion=label[0],
        state=label[1],
    )
    return layout, rows, entries, constant


def _adjoint_rows(
    tape: Tape, first_term: Indices, left: Indices, right: Indices, first_history: int, factor: Ints
) -> Indices:
    """Return the row that holds each slot's adjoint: its own, unless there are several nodes.

    With several, the way back is limited by memory traffic. A history's adjoint is needed only from
    the last slot that uses it back to its own, so those for which that is a short way take turns.
    """
    slot = np.arange(tape.n_slots, dtype=np.uint32)
    if tape.width == 1:
        return slot
    user = np.repeat(slot, np.diff(first_term))
    is_shared = slot >= first_history
    is_shared[factor] = False
    for used in (left, right):
        is_shared[used[user - used >= _RING]] = False
    turn = np.where(is_shared, tape.n_slots + slot % _RING, slot)
    return distinct(turn)[1].astype(np.uint32)


def _chain(tape: Tape, steps: tuple[Step, ...], slots: dict[Step, Ints]) -> _Table:
    """Return the products of successive steps' matrices. `_Table.which` is flat."""
    example, index = distinct(*(step.matrix.ravel() for step in steps))
    tape.check_room(n_bytes=len(example) * sum(slots[step][0].nbytes for step in steps))
    matrices = (slots[step][step.matrix.ravel()[example]] for step in steps)
    return _Table(reduce(tape.matmul, matrices), index)


def _moves(tape: Tape, h: StateHistories, slots: dict[Step, Ints]) -> _Table:
    """Return the matrices that lead from the state before each occasion to the state on it."""
    transitions = _chain(tape, h.transition, slots)
    # Before the first occasion no animal has entered, so any transition will do there.
    transition = np.roll(transitions.which.reshape(h.code.shape), 1, axis=1).ravel()
    cell = h.entry_cell.ravel()
    initial = np.where(cell == NO_CELL, NO_CELL, h.initial.matrix.ravel())
    example, index = distinct(transition, cell, initial)

    tape.check_room(n_bytes=16 * len(example) * (h.n_states + 2) ** 2)
    move = np.full((len(example), h.n_states + 2, h.n_states + 2), ZERO)
    entry = np.where(cell == NO_CELL, ZERO, FIRST_ENTRY_CELL + cell)[example, None]
    move[:, :WAITING, :WAITING] = transitions.slots[transition[example]]
    move[:, WAITING, :DEAD] = tape.multiply(entry, slots[h.initial][initial[example], 0])
    move[:, WAITING, WAITING] = ONE
    return _Table(move, index.reshape(h.code.shape))


def _emissions(tape: Tape, h: StateHistories, slots: dict[Step, Ints]) -> tuple[_Table, Ints]:
    """Return the probability of each occasion's code in each state, and what must divide it."""
    observations = _chain(tape, h.observation, slots)
    example, index = distinct(observations.which, h.code.ravel(), h.given_seen.ravel())
    matrix, code = observations.which[example], h.code.ravel()[example]
    given_seen = h.given_seen.ravel()[example] & (code != NOT_LOOKED_FOR)

    tape.check_room(n_bytes=32 * len(example) * (h.n_states + 2))
    emission, divisor = np.full((2, len(example), h.n_states + 2), ONE)
    emission[:, :WAITING] = observations.slots[matrix, :, code]
    emission[code == NOT_LOOKED_FOR] = ONE
    emission[given_seen & (code == 0)] = ZERO

    kind, state = np.nonzero(given_seen[:, None] & (emission[:, :WAITING] != ZERO))
    example, source = distinct(matrix[kind], state)
    seen = observations.slots[matrix[kind[example]], state[example], 1:]
    divisor[kind, state] = tape.sum(seen)[source]
    is_only_code = emission == divisor
    emission[is_only_code] = divisor[is_only_code] = ONE
    return _Table(emission, index.reshape(h.code.shape)), divisor


def _possible_states(tape: Tape, h: StateHistories, moves: _Table, emissions: _Table) -> Bools:
    """Return the states on the paths that give each row's history: (n_occasions, S + 2, n_rows)."""
    n_rows, n_occasions = h.code.shape
    tape.check_room(n_bytes=2 * n_rows * moves.slots[0].size)
    can_move = np.ascontiguousarray((moves.slots != ZERO).transpose(1, 2, 0))
    followed = np.arange(n_occasions)[:, None] <= h.last
    fits = allowed_states(h) & (emissions.slots != ZERO).take(emissions.which, axis=0)
    possible = np.ascontiguousarray(fits.transpose(1, 2, 0)) & followed[:, None]

    possible[0] &= can_move[WAITING].take(moves.which[:, 0], axis=1)
    for t in range(1, n_occasions):
        matrices = can_move.take(moves.which[:, t], axis=2)
        possible[t] &= (possible[t - 1, :, None] & matrices).any(axis=0)
    for t in range(n_occasions - 1, 0, -1):
        matrices = can_move.take(moves.which[:, t], axis=2)
        possible[t - 1] &= (matrices & possible[t]).any(axis=1) | ~followed[t]
    return possible


class _Vertices(NamedTuple):
    """The vertices of the prefix tree, each an occasion of a stretch, in order of occasion."""

    occasion: Ints
    row: Ints  # one of those that pass through it
    parent: Ints  # -1 at the start of a stretch


def _prefix_tree(moves: _Table, emissions: _Table, possible: Bools) -> tuple[_Vertices, Ints]:
    """Return the vertices, and which each row is at: (n_occasions, n_rows), or -1 for none."""
    n_possible = possible.sum(axis=1)
    bytes_of_states = np.packbits(possible, axis=1).swapaxes(0, 1).reshape(-1, n_possible.size)
    states = distinct(*bytes_of_states)[1]
    states_before = np.roll(states, possible.shape[2])
    states_before[: possible.shape[2]] = -1
    _, link = distinct(moves.which.T.ravel(), emissions.which.T.ravel(), states, states_before)
    link = link.reshape(n_possible.shape)

    vertex, continued = np.full(n_possible.shape, -1), np.full(possible.shape[2], -1)
    found, n_vertices = [], 0
    for t in range(len(possible)):
        rows = np.flatnonzero(n_possible[t] > possible[t, WAITING])  # Waiting costs nothing.
        example, which = distinct(continued[rows], link[t, rows])
        vertex[t, rows] = n_vertices + which
        found.append((np.full(len(example), t), rows[example], continued[rows[example]]))
        n_vertices += len(example)
        continued = np.where(n_possible[t] > 1, vertex[t], -1)
    return _Vertices(*map(np.concatenate, zip(*found, strict=True))), vertex


def _stretches(
    tape: Tape, last: Ints, moves: _Table, emissions: _Table, possible: Bools
) -> tuple[Ints, tuple[Ints, Ints, Ints]]:
    """Return `Rows.stretch`, and the slot, occasion and state of each forward probability."""
    (t, row, parent), vertex = _prefix_tree(moves, emissions, possible)
    before, after = possible[t - 1, :, row] & (t > 0)[:, None], possible[t, :, row]
    before[t == 0, WAITING] = True
    move, emission = moves.which[row, t], emissions.which[row, t]

    tape.check_room(n_bytes=2 * len(move) * moves.slots[0].size)
    passes = (moves.slots != ZERO).swapaxes(1, 2)[move] & after[:, :, None] & before[:, None]
    tape.check_room(n_terms=int(np.count_nonzero(passes)))
    v, j, i = np.nonzero(passes)
    weight = tape.multiply(moves.slots[move[v], i, j], emissions.slots[emission[v], j])
    owner, state = np.nonzero(after)
    forward = np.full(after.shape, ZERO)
    forward[owner, state] = tape.n_slots + np.arange(len(state))
    earlier = np.where(parent[v] < 0, ONE, forward[parent[v], i])
    slots = tape.append(len(state), forward[v, j] - tape.n_slots, earlier, weight)

    n_possible, is_last = possible.sum(axis=1), np.arange(len(possible))[:, None] == last
    ends = (vertex >= 0) & ((n_possible == 1) | is_last)
    example, which = distinct(vertex[ends])
    stretch = np.full(vertex.shape, ONE)
    stretch[ends] = tape.sum(forward[vertex[ends][example]])[which]
    stretch[0, n_possible[0] == 0] = ZERO
    return stretch.T.copy(), (slots, t[owner], state)


def _records(tape: Tape, record: Ints, stretch: Ints, is_summed: Bools) -> tuple[Ints, Ints, Ints]:
    """Return `Rows.total`, and pairs of a record and the slot of one of its factors.

    With nothing to sum over, a record's stretches are its factors, which other records share.
    """
    parts = np.column_stack([stretch, np.full_like(record, WEIGHT)])
    total = np.full(len(record), ZERO)
    total[is_summed] = tape.product(parts[is_summed])

    summed, which = np.unique(record[is_summed], return_inverse=True)
    terms = np.append(total[is_summed], NEVER_ENTERS)
    sums = tape.sum_products(
        len(summed), np.append(which, which[-1]), terms, np.full_like(terms, ONE)
    )
    row, column = np.nonzero(~is_summed[:, None] & (parts != ONE))
    return total, np.append(summed, record[row]), np.append(sums, parts[row, column])
