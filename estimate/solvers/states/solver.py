"""The compiled solver for state models. It sees only arrays, so a new model needs no compiling."""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from estimate.arrays import Floats, Ints
from estimate.compiled import compiled, is_finite, pin
from estimate.solvers.lanes import WIDTH, aligned_zeros
from estimate.solvers.states.histories import Inputs, StateHistories
from estimate.solvers.states.layout import TapeRows, arrange
from estimate.solvers.states.paths import draw_animals
from estimate.solvers.states.sweeps import Machine, backward, forward
from estimate.solvers.states.tape import Tape


class StateSolver:
    """The likelihood of some histories, at any inputs. One thread may use it at a time.

    A point is impossible if an input is not finite, or a probability among them is negative.

    Parameters
    ----------
    histories
        The records, and the steps that lead to them.
    animals : (n_records,)
        How many animals have each record.
    n_predictors, n_entry_cells, n_nodes
        The sizes of the `Inputs` that will be given.

    Raises
    ------
    InputError
        If the problem needs more memory than `tape.MEMORY_LIMIT`.
    """

    def __init__(
        self,
        histories: StateHistories,
        animals: Floats | Ints,
        n_predictors: int,
        n_entry_cells: int,
        n_nodes: int,
    ) -> None:
        self._animals = np.array(animals, dtype=float)
        if self._animals.shape != (histories.record[-1] + 1,) or not (self._animals >= 0).all():
            raise ValueError("animals must hold a number of at least 0 for each record")
        if histories.entry_cell.max() >= n_entry_cells:
            raise ValueError(f"the histories point to more than {n_entry_cells} entry cells")
        sizes = int(n_predictors), int(n_entry_cells), int(n_nodes)
        tape = Tape(width=1 if n_nodes == 1 else WIDTH * math.ceil(n_nodes / WIDTH))
        layout, self._rows, entries, constant = arrange(histories, self._animals, *sizes, tape)

        value, log_value, adjoint = (aligned_zeros((tape.n_slots, tape.width)) for _ in range(3))
        value[: len(constant)] = constant[:, None]
        factor, log_factor = np.zeros((2, len(layout.factor)))
        machine = Machine(layout, entries, *sizes, value, log_value, adjoint, factor, log_factor)
        self._machine, self._factor_count = pin(machine), layout.factor_count
        self._n_factors, self._n_states = len(factor), histories.n_states
        bounds = list(accumulate((0, *sizes, sizes[-1])))
        self._fields: list[tuple[slice, slice | int]] = [np.s_[:, a:b] for a, b in pairwise(bounds)]
        self._fields.append(np.s_[:, -1])
        self._n_inputs = bounds[-1] + 1

    def __call__(self, inputs: Inputs) -> tuple[Floats, Inputs]:
        """Return the log likelihood and gradient at each point; -inf and zeros if impossible."""
        points = self._join(inputs)
        log_likelihood, gradient = np.empty(len(points)), np.zeros(points.shape)
        _evaluate(self._machine, points, log_likelihood, gradient)
        return log_likelihood, Inputs._make([gradient[field] for field in self._fields])

    def of_predictors(self, inputs: Inputs) -> Callable[[Floats], tuple[Floats, Floats]]:
        """Return a call that takes the predictors alone, and keeps the first point's other inputs.

        It spares a small model the handling of those, which takes longer than its likelihood.
        """
        first, own = self._join(inputs)[:1], self._fields[0]

        def evaluate(predictors: Floats) -> tuple[Floats, Floats]:
            points = first.repeat(len(predictors), axis=0)
            points[own] = predictors
            log_likelihood, gradient = np.empty(len(points)), np.zeros(points.shape)
            _evaluate(self._machine, points, log_likelihood, gradient)
            return log_likelihood, gradient[own].copy()

        return evaluate

    def set_animals(self, animals: Floats) -> None:
        """Change how many animals have each record."""
        record, factor = self._rows.record_factor
        self._animals[:] = animals
        self._factor_count[:] = np.bincount(factor, animals[record])

    def log_records(self, inputs: Inputs) -> Floats:
        """Return the log probability of each record at each point: (n_points, n_records)."""
        points = self._join(inputs)
        result = np.zeros((len(points), len(self._animals)))
        _add_log_factors(self._machine, points, self._rows.record_factor, result)
        return result

    def draw_counts(
        self, inputs: Inputs, counted_from: Ints, rng: np.random.Generator
    ) -> NDArray[np.int32]:
        """Draw the states of every animal at each point, given its record, and count them.

        Parameters
        ----------
        inputs
            The points. The counts at one whose likelihood is 0 are 0.
        counted_from : (n_rows, n_groups)
            The occasion from which a row's animals belong to each group; ``n_occasions`` for never.
        rng
            The source of randomness.

        Returns
        -------
        counts : (n_points, 3, n_groups, n_states, n_occasions)
            By their state on each occasion, the animals that are alive; that are alive for the last
            time, since they are removed or die before the next (none on the last occasion); and
            that are in the group for the first time.
        """
        points, (n_rows, n_occasions) = self._join(inputs), self._rows.stretch.shape
        animals = self._animals.astype(np.int64)
        if (animals != self._animals).any() or len(counted_from) != n_rows:
            raise ValueError("drawing needs whole numbers of animals, and groups for every row")
        counted_from = np.array(counted_from, dtype=np.int64, order="C")
        shape = (len(points), 3, counted_from.shape[1], self._n_states, n_occasions)
        counts, path = np.zeros(shape, dtype=np.int32), np.zeros(n_occasions, dtype=np.int64)
        _draw(self._machine, points, self._rows, animals, counted_from, rng, path, counts)
        return counts

    def _join(self, inputs: Inputs) -> Floats:
        """Return each point's inputs end to end, in the one array type that is compiled for."""
        points = np.empty((len(inputs.never_enters), self._n_inputs))
        return np.concatenate((*inputs[:-1], inputs.never_enters[:, None]), axis=1, out=points)


@compiled
def _evaluate(m: Machine, points: Floats, log_likelihood: Floats, gradient: Floats) -> None:
    for i in range(len(points)):
        total, in_logs = forward(m, points[i])
        if is_finite(total):
            backward(m, in_logs, gradient[i])
        for j in range(gradient.shape[1]):
            if not is_finite(gradient[i, j]):
                total = -math.inf
        if not is_finite(total):
            total = -math.inf
            gradient[i].fill(0.0)
        log_likelihood[i] = total


@compiled
def _add_log_factors(m: Machine, points: Floats, record_factor: Ints, logs: Floats) -> None:
    for i in range(len(points)):
        forward(m, points[i])
        for pair in range(record_factor.shape[1]):
            log_factor = m.log_factor[record_factor[1, pair]]
            logs[i, record_factor[0, pair]] += log_factor if log_factor < math.inf else -math.inf


@compiled
def _draw(
    m: Machine,
    points: Floats,
    rows: TapeRows,
    animals: Ints,
    counted_from: Ints,
    rng: np.random.Generator,
    path: Ints,
    counts: NDArray[np.int32],
) -> None:
    for i in range(len(points)):
        total, in_logs = forward(m, points[i])
        if is_finite(total):
            draw_animals(m, in_logs, rows, animals, counted_from, rng, path, counts[i])
