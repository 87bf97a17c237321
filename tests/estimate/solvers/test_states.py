"""The general solver against its plain version, and that against every path written out."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from estimate.arrays import Floats, Ints
from estimate.errors import InputError
from estimate.solvers import NO_CELL
from estimate.solvers.states import layout, plain
from estimate.solvers.states.histories import (
    FIXED,
    IMPOSSIBLE,
    NOT_LOOKED_FOR,
    REST,
    Inputs,
    StateHistories,
    Step,
)
from estimate.solvers.states.solver import StateSolver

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
        end = int(h.last[row]) + 1
        for start in np.flatnonzero(h.entry_cell[row, :end] != NO_CELL).tolist():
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


def stack(*points: Inputs) -> Inputs:
    return Inputs(*map(np.array, zip(*points, strict=True)))


def solver_at(h: StateHistories, point: Inputs) -> tuple[StateSolver, Ints]:
    """Return a solver for one to three animals with each possible record, and those numbers."""
    possible = np.isfinite(plain.log_records(h, point))
    animals = possible * (1 + np.arange(len(possible)) % 3)
    return StateSolver(h, animals, N_PREDICTORS, N_ENTRY_CELLS, len(point.effect)), animals


def shrunk(point: Inputs) -> Inputs:
    """Return a point at which every record is too unlikely to be worked out without logs."""
    return point._replace(entry=point.entry * 1e-290, never_enters=point.never_enters * 1e-290)


def assert_gradient_matches_differences(solver: StateSolver, point: Inputs) -> None:
    """Compare with one-sided differences of second order, which can start from a weight of 0."""
    log_likelihood, gradient = solver(stack(point))
    assert np.isfinite(log_likelihood)
    for name, values in point._asdict().items():
        step = 1e-6 * np.abs(values).max()
        for at in np.ndindex(values.shape):
            unit = np.zeros(values.shape)
            unit[at] = step
            f, _ = solver(stack(*(point._replace(**{name: values + n * unit}) for n in range(3))))
            change = (4 * f[1] - 3 * f[0] - f[2]) / 2
            rounding = 1e-14 * abs(f[0])
            expected = pytest.approx(change, rel=1e-5, abs=rounding)
            assert getattr(gradient, name)[0][at] * step == expected, (name, at)


@pytest.mark.parametrize("n_nodes", [1, 2, 11])
@pytest.mark.parametrize("seed", range(12))
def test_compiled_solver_matches_the_plain_one(seed: int, n_nodes: int) -> None:
    h = random_histories(seed, n_rows=80, n_occasions=1 + seed % 7, n_states=1 + seed % 4)
    points = [shrunk(random_point(seed, n_nodes)), random_point(seed + 1, n_nodes)]
    solver, animals = solver_at(h, points[1])
    expected = np.array([plain.log_records(h, point) for point in points])

    log_likelihood, _ = solver(stack(*points))

    np.testing.assert_allclose(solver.log_records(stack(*points)), expected, rtol=1e-11)
    np.testing.assert_allclose(log_likelihood, np.where(animals, expected, 0) @ animals, rtol=1e-11)


@pytest.mark.parametrize("n_nodes", [1, 3])
@pytest.mark.parametrize("seed", range(6))
def test_gradient_matches_finite_differences(seed: int, n_nodes: int) -> None:
    h, point = random_histories(seed, n_rows=60, n_occasions=5), random_point(seed, n_nodes)
    point.entry[0] = 0.0
    solver, _ = solver_at(h, point)

    assert_gradient_matches_differences(solver, shrunk(point))
    assert_gradient_matches_differences(solver, point)


@pytest.mark.parametrize("ring", [2, 16, 128])
@pytest.mark.parametrize("seed", range(4))
def test_adjoints_that_share_rows_give_the_same_gradient(monkeypatch, seed: int, ring: int) -> None:
    h, point = random_histories(seed, n_rows=200, n_occasions=7), random_point(seed, 11)
    points = stack(point, shrunk(point), point)
    monkeypatch.setattr(layout, "_RING", 10**9)
    _, expected = solver_at(h, point)[0](points)
    monkeypatch.setattr(layout, "_RING", ring)

    _, gradient = solver_at(h, point)[0](points)

    assert expected.predictor.any()
    np.testing.assert_equal(gradient, expected)


@pytest.mark.parametrize("in_logs", [False, True])
@pytest.mark.parametrize(("seed", "n_nodes"), [(0, 1), (1, 3), (2, 1), (5, 2)])
def test_drawn_counts_average_to_their_expectations(seed: int, n_nodes: int, in_logs: bool) -> None:
    h, point, n_draws = random_histories(seed, n_occasions=5), random_point(seed, n_nodes), 4000
    h = replace(h, code=np.where((h.record == h.record[-1])[:, None], NOT_LOOKED_FOR, h.code))
    solver, animals = solver_at(h, point)
    rng = np.random.default_rng(seed)
    counted_from = np.column_stack([0 * h.record, rng.integers(6, size=len(h.record))])
    state = plain.state_probabilities(h, point).sum(axis=1) * animals[h.record, None, None]
    is_member = np.arange(5) >= counted_from[..., None]
    alive = np.einsum("rgt,rts->gst", is_member, state[..., : plain.DEAD])
    deaths = np.einsum("rgt,rt->gt", is_member[..., :-1], np.diff(state[..., plain.DEAD]))

    points = stack(*[shrunk(point) if in_logs else point] * n_draws)
    counts = solver.draw_counts(points, counted_from, rng)

    for drawn, expected in [(counts[:, 0], alive), (counts[:, 1, ..., :-1].sum(axis=2), deaths)]:
        # A sum of independent indicators has a variance of at most its mean.
        standard_error = np.sqrt(np.abs(expected) / n_draws)
        assert (np.abs(drawn.mean(axis=0) - expected) <= 4 * standard_error + 1e-12).all()
    living, leaving, joining = counts.sum(axis=3).swapaxes(0, 1)
    np.testing.assert_array_equal(living, np.cumsum(joining - leaving, axis=-1) + leaving)
    assert (counts[:, 1:] <= counts[:, :1]).all()
    assert not leaving[..., -1].any()


def open_sites(code: Ints, n_sites: int) -> StateHistories:
    """Return a multistate model from first capture: predictor 0 is survival, and 1 detection."""
    sites, n = np.arange(n_sites), n_sites + 1

    def step(predictor: Ints, takes_effect: bool = False) -> Step:
        return Step(
            predictor=predictor[None],
            fixed=np.zeros((1, *predictor.shape)),
            power=np.ones((1, len(predictor))),
            takes_effect=np.full(predictor.shape, takes_effect),
            matrix=np.zeros_like(code),
        )

    survive, move, detect = np.full((3, n, n), IMPOSSIBLE)
    survive[sites, sites], survive[:, -1] = 0, REST
    move[:-1, :-1] = 2 + np.add.outer(sites, 2 * sites) % (N_PREDICTORS - 2)
    np.fill_diagonal(move, REST)
    detect[sites, sites + 1], detect[:, 0] = 1, REST
    is_first = np.arange(code.shape[1]) == (code > 0).argmax(axis=1)[:, None]
    return StateHistories(
        record=np.arange(len(code)),
        code=code,
        given_seen=is_first,
        entry_cell=np.where(is_first, 0, NO_CELL),
        initial=step(np.where(sites == 0, REST, 2)[None]),
        transition=(step(survive), step(move)),
        observation=(step(detect, takes_effect=True),),
        alive_until=np.full(len(code), -1),
        dead_from=np.full(len(code), code.shape[1]),
        last=np.full(len(code), code.shape[1] - 1),
    )


@pytest.mark.parametrize("n_nodes", [1, 2])
def test_a_thousand_occasions_do_not_underflow(n_nodes: int) -> None:
    code = np.zeros((3, 1000), dtype=np.int64)
    code[0], code[1, [0, -1]], code[2, 0] = 1 + np.arange(1000) % 2, 1, 2
    h, point = open_sites(code, 2), random_point(0, n_nodes)._replace(never_enters=np.array(1e-3))
    point.predictor[:2] = -1, 1
    solver, _ = solver_at(h, point)

    log_records = solver.log_records(stack(point))[0]

    assert (log_records[:2] < -1000).all()
    np.testing.assert_allclose(log_records, plain.log_records(h, point), rtol=1e-11)
    assert_gradient_matches_differences(solver, point)


def test_sixty_states_and_codes_match_the_plain_version() -> None:
    rng = np.random.default_rng(60)
    code = rng.integers(1, 61, size=(20, 6)) * (rng.random((20, 6)) < 0.5)
    code[:, 1] = 60
    h, point = open_sites(code, 60), random_point(0, 1)

    log_records = solver_at(h, point)[0].log_records(stack(point))[0]

    np.testing.assert_allclose(log_records, plain.log_records(h, point), rtol=1e-11)


def test_problem_too_large_for_memory_is_refused() -> None:
    code = np.eye(150, 150, dtype=np.int64)

    with pytest.raises(InputError, match="GB of memory"):
        StateSolver(open_sites(code, 60), np.ones(150), N_PREDICTORS, N_ENTRY_CELLS, 24)


def test_first_impossible_names_the_occasion() -> None:
    h = open_sites(np.array([[1, 0, 2, 0], [1, 0, 0, 2], [0, 1, 2, 2], [1, 0, 0, 1]]), 2)
    h = replace(h, record=np.array([0, 1, 2, 2]), dead_from=np.array([3, 1, 2, 2]))

    np.testing.assert_array_equal(plain.first_impossible(h), [-1, 3, 3])


@pytest.mark.parametrize(
    ("name", "value"),
    [("never_enters", -1e-9), ("entry", 0), ("predictor", np.nan), ("effect", np.inf)],
)
def test_impossible_point_gives_minus_infinity_and_leaves_no_trace(name: str, value: float) -> None:
    h, good = random_histories(1), random_point(1, 2)
    bad = good._replace(**{name: np.full_like(getattr(good, name), value)})
    solver, _ = solver_at(h, good)

    log_likelihood, gradient = solver(stack(good, bad, good))

    assert log_likelihood[1] == -np.inf
    assert log_likelihood[0] == log_likelihood[2] > -np.inf
    for derivative in gradient:
        assert not derivative[1].any()
        np.testing.assert_array_equal(derivative[0], derivative[2])
