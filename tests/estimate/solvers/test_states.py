"""The general solver against its plain version, and that against every path written out."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from estimate.arrays import Floats, Ints
from estimate.solvers import NO_CELL
from estimate.solvers.states import plain
from estimate.solvers.states.histories import (
    FIXED,
    IMPOSSIBLE,
    NOT_LOOKED_FOR,
    REST,
    Inputs,
    StateHistories,
    Step,
)

N_PREDICTORS, N_ENTRY_CELLS, N_MATRICES = 12, 5, 3


def random_step(
    rng: np.random.Generator, n_from: int, n_to: int, shape: tuple[int, int], *, keeps_dead: bool
) -> Step:
    """Return a step with every kind of row and entry."""
    size = (N_MATRICES, n_from, n_to)
    kind = rng.choice([0, IMPOSSIBLE, FIXED], size, p=[0.6, 0.25, 0.15])
    predictor = np.where(kind == 0, rng.integers(N_PREDICTORS, size=size), kind)
    fixed = rng.uniform(size=size) / n_to * (rng.random(size) < 0.7)
    for row in np.ndindex(size[:2]):
        rest, certain = rng.integers(n_to, size=2)
        predictor[row][rest] = REST
        if rng.random() < 0.1:
            fixed[row] = np.eye(n_to)[certain]
            predictor[row][certain] = FIXED
    if keeps_dead:
        predictor[:, -1] = [IMPOSSIBLE] * (n_to - 1) + [REST]
    return Step(
        predictor=predictor,
        fixed=fixed,
        power=rng.choice([1, 0.4, 2.5, 0], size[:2], p=[0.55, 0.2, 0.2, 0.05]),
        takes_effect=rng.random(size[1:]) < 0.4,
        matrix=rng.choice(N_MATRICES, shape, p=[0.8, 0.1, 0.1]),
    )


def random_histories(
    seed: int, n_rows: int = 30, n_occasions: int = 4, n_states: int = 2, n_codes: int = 3
) -> StateHistories:
    """Return histories with every feature. Some are impossible."""
    rng, shape = np.random.default_rng(seed), (n_rows, n_occasions)

    def steps(*sizes: int, keeps_dead: bool = False) -> tuple[Step, ...]:
        pairs = itertools.pairwise(sizes)
        return tuple(random_step(rng, *pair, shape, keeps_dead=keeps_dead) for pair in pairs)

    def sometimes(otherwise: int) -> Ints:
        return np.where(rng.random(n_rows) < 0.2, rng.integers(n_occasions, size=n_rows), otherwise)

    t, first = np.arange(n_occasions), rng.integers(n_occasions // 2 + 1, size=(n_rows, 1))
    code = rng.integers(n_codes, size=shape) * (rng.random(shape) < 0.6) * (t >= first)
    enters = (t == first) | (rng.random(shape) < 0.6) & (rng.random((n_rows, 1)) < 0.5)
    n = n_states + 1
    return StateHistories(
        record=np.cumsum(np.append(0, rng.random(n_rows - 1) < 0.7)),
        code=np.where(rng.random(shape) < 0.15, NOT_LOOKED_FOR, code),
        given_seen=rng.random(shape) < np.where(code > 0, 0.3, 0.02),
        entry_cell=np.where(enters, rng.integers(N_ENTRY_CELLS, size=shape), NO_CELL),
        initial=steps(1, n_states)[0],
        transition=steps(n, *[n + 1, n][: seed % 3], n, keeps_dead=True),
        observation=steps(n, *[n + 1][: seed % 2], n_codes),
        alive_until=sometimes(-1),
        dead_from=sometimes(n_occasions),
        last=sometimes(n_occasions - 1),
    )


def random_point(seed: int, n_nodes: int) -> Inputs:
    rng = np.random.default_rng([seed, n_nodes])
    return Inputs(
        predictor=rng.normal(size=N_PREDICTORS),
        entry=rng.dirichlet(np.ones(N_ENTRY_CELLS)),
        effect=rng.normal(size=n_nodes),
        effect_weight=rng.dirichlet(np.ones(n_nodes)),
        never_enters=np.array(0.05),
    )


def one_row(predictor: list[int], fixed: list[float], power: float = 1.0) -> Step:
    return Step(
        predictor=np.array([[predictor]]),
        fixed=np.array([[fixed]]),
        power=np.array([[power]]),
        takes_effect=np.arange(len(predictor))[None] == 0,
        matrix=np.zeros((1, 1), dtype=np.int64),
    )


def enumerate_paths(h: StateHistories, point: Inputs) -> Floats:
    """Return the probability of each row, node and state on each occasion, path by path."""
    n_rows, n_occasions = h.code.shape
    dead, waiting = h.n_states, h.n_states + 1
    steps = (h.initial, *h.transition, *h.observation)
    tables = {step: plain.probabilities(step, point.predictor, point.effect) for step in steps}
    joint = np.zeros((n_rows, len(point.effect), n_occasions, h.n_states + 2))

    def through(steps: tuple[Step, ...], state: int, row: int, node: int, t: int) -> Floats:
        matrices = [tables[step][step.matrix[row, t], node] for step in steps]
        reached: Floats = matrices[0][state]
        for matrix in matrices[1:]:
            reached = reached @ matrix
        return reached

    for row, node in np.ndindex(joint.shape[:2]):
        end = h.last[row] + 1
        for start in np.flatnonzero(h.entry_cell[row, :end] != NO_CELL):
            for life in itertools.product(range(dead + 1), repeat=end - start):
                path = [waiting] * start + list(life)
                if life[0] == dead or dead in path[: h.alive_until[row] + 1]:
                    continue
                if any(state != dead for state in path[h.dead_from[row] :]):
                    continue
                p = point.effect_weight[node] * point.entry[h.entry_cell[row, start]]
                p *= through((h.initial,), 0, row, node, start)[life[0]]
                for t, state in enumerate(path):
                    if t > start:
                        p *= through(h.transition, path[t - 1], row, node, t - 1)[state]
                    if (code := h.code[row, t]) == NOT_LOOKED_FOR:
                        continue
                    if state == waiting:
                        p *= code == 0 and not h.given_seen[row, t]
                        continue
                    codes = through(h.observation, state, row, node, t)
                    p *= codes[code]
                    if h.given_seen[row, t] and p > 0:
                        p *= (code > 0) and 1 / codes[1:].sum()
                joint[row, node, range(n_occasions), path + [dead] * (n_occasions - end)] += p
    return joint


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        (one_row([0, 1, REST, IMPOSSIBLE], [0, 0, 0, 0.5]), [6 / 10, 3 / 10, 1 / 10, 0]),
        (one_row([REST, 1, FIXED], [0, 0, 0.2]), [0.2, 0.6, 0.2]),
        (one_row([1, FIXED, REST], [0, 0.5, 0], power=2), [0.45 * 0.95, 0.5 * 0.95, 1 - 0.95**2]),
        (one_row([0, REST], [0, 0], power=0), [1, 0]),
        (one_row([FIXED, REST], [0, 0], power=0.5), [0, 1]),
        (one_row([FIXED, FIXED], [1, 1]), [1, 1]),
        (one_row([0, FIXED, FIXED, FIXED, REST], [0, 0.7, 0.2, 0.1, 0]), [0, 0.7, 0.2, 0.1, 0]),
        (one_row([IMPOSSIBLE, 2, REST], [0, 0, 0], power=3), [0, 1, 3 * math.exp(-50)]),
    ],
)
def test_rows_match_those_worked_by_hand(step: Step, expected: list[float]) -> None:
    odds, effect = np.array([2, 3, math.exp(50)]), np.log([3])

    row = plain.probabilities(step, np.log(odds), effect)[0, 0, 0]

    np.testing.assert_allclose(row, expected, rtol=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_plain_version_matches_every_path_written_out(seed: int) -> None:
    h, point = random_histories(seed), random_point(seed, 2)
    joint = enumerate_paths(h, point)
    by_rows = np.bincount(h.record, joint[:, :, 0].sum(axis=(1, 2)))
    record = by_rows + point.never_enters * (np.arange(len(by_rows)) == h.record[-1])
    given_record = joint / np.where(record > 0, record, 1)[h.record, None, None, None]

    np.testing.assert_allclose(np.exp(plain.log_records(h, point)), record, rtol=1e-12)
    np.testing.assert_allclose(plain.state_probabilities(h, point), given_record, rtol=1e-11)
    np.testing.assert_array_equal(plain.first_impossible(h) >= 0, by_rows == 0)


@pytest.mark.parametrize("seed", range(6))
def test_all_histories_sum_to_one(seed: int) -> None:
    code = np.array(list(itertools.product(range(3), repeat=4)))
    h, point = random_histories(seed, n_rows=len(code)), random_point(seed, 3)

    def alike(step: Step) -> Step:
        return replace(step, matrix=np.tile([0, 1, 2, 0], (len(code), 1)))

    h = StateHistories(
        record=np.arange(len(code)),
        code=code[::-1],
        given_seen=np.zeros(code.shape, dtype=bool),
        entry_cell=np.tile(np.arange(4), (len(code), 1)),
        initial=alike(h.initial),
        transition=tuple(map(alike, h.transition)),
        observation=tuple(map(alike, h.observation)),
        alive_until=np.full(len(code), -1),
        dead_from=np.full(len(code), 4),
        last=np.full(len(code), 3),
    )

    log_records = plain.log_records(h, point._replace(never_enters=point.entry[4]))

    assert np.exp(log_records).sum() == pytest.approx(1, rel=1e-12)
