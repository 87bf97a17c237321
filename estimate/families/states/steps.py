"""A model's tables as the solver's steps: a matrix of predictors for each set of covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Floats, Ints
from estimate.errors import InputError
from estimate.families.protocol import DEAD
from estimate.families.shared.effects import AnimalEffect
from estimate.families.states.tables import LEFT_OVER, StateTables, StepTable, TableEntry
from estimate.model.blocks import Block, RateBlock, rate_block, starting_near
from estimate.model.reported import Place
from estimate.model.variables import Subjects, Variables
from estimate.solvers import NO_CELL
from estimate.solvers.states.histories import FIXED, IMPOSSIBLE, REST, Step

OF_PLACES = ("state", "to")
"""The variables that say where in its table a rate stands."""

_ROUNDING = 1e-9


class Exposure(NamedTuple):
    """Where each kind of step applies, (n_rows, n_occasions).

    Attributes
    ----------
    given_seen
        The first captures of a model that is conditional on them. They are not ``looked_for``.
    """

    enters: Bools
    at_risk: Bools
    looked_for: Bools
    given_seen: Bools


class Steps(NamedTuple):
    """As `StateHistories` takes them."""

    initial: Step
    transition: tuple[Step, ...]
    observation: tuple[Step, ...]


class _Use(NamedTuple):
    """A table, and the rows and occasions at which it applies."""

    table: StepTable
    where: Bools


class PlacedRates:
    """The rates of a model's tables, for some rows. ``blocks`` has their predictors, by name."""

    def __init__(
        self, tables: StateTables, variables: Variables, rows: Subjects, exposure: Exposure
    ) -> None:
        self._tables, self._variables, self._exposure = tables, variables, exposure
        observed = exposure.looked_for | exposure.given_seen
        first, *later = tables.observation
        self._transition = [[_Use(table, exposure.at_risk)] for table in tables.transition]
        self._observation = [
            [_Use(first, exposure.looked_for), _Use(tables.given_seen, exposure.given_seen)],
            *([_Use(table, observed)] for table in later),
        ]
        self._initial = [_Use(tables.initial, exposure.enters)] if tables.initial else []
        uses = [use for x in (self._initial, *self._transition, *self._observation) for use in x]

        self._index: dict[TableEntry, int] = {}
        self.blocks: dict[str, RateBlock] = {}
        for rate in dict.fromkeys(rate for use in uses for rate in use.table.rates):
            own = [use for use in uses if rate in use.table.rates]
            self.blocks[rate] = self._block(rate, own, rows)

    def starting_blocks(self) -> dict[str, Block]:
        """Return the blocks, with a search set to start from most animals living and staying."""
        start = dict.fromkeys(self.blocks, 0.0)
        for table in self._tables.transition:
            for rate, source, target in table.entries:
                row = table.rows[source]
                is_loss = target == DEAD or row.get(source) == LEFT_OVER
                start[rate] = -1 - np.log(len(row) - 1) if is_loss else 1.0
        return {rate: starting_near(x.block, start[rate]) for rate, x in self.blocks.items()}

    def steps(self, starts: Mapping[str, int]) -> Steps:
        """Return the steps, given where each rate's predictors start among them all."""
        intervals = np.diff(self._variables.catalog.times)
        return Steps(
            initial=self._step(self._initial, starts) if self._initial else self._any_state(),
            transition=tuple(self._step(uses, starts, intervals) for uses in self._transition),
            observation=tuple(self._step(uses, starts) for uses in self._observation),
        )

    def reported(self) -> list[list[Place]]:
        """Return the places of each row that has rates. One that recurs is reported once."""
        rows: dict[tuple[TableEntry, ...], list[Place]] = {}
        for table in self._tables.steps:
            for source in table.rows:
                entries = tuple(entry for entry in table.entries if entry.source == source)
                rows[entries] = [
                    Place(x.rate, self.blocks[x.rate], *self._names(x, table), self._index[x])
                    for x in entries
                ]
        return [places for places in rows.values() if places]

    def _names(self, entry: TableEntry, table: StepTable) -> tuple[str, str]:
        """Return the values of `OF_PLACES`. In ``initial`` both are the state that is entered."""
        return entry.target if table is self._tables.initial else entry.source, entry.target

    def _block(self, rate: str, uses: Sequence[_Use], rows: Subjects) -> RateBlock:
        names = {x: self._names(x, t) for t, _ in uses for x in t.entries if x.rate == rate}
        self._index |= {entry: index for index, entry in enumerate(names)}
        places = pd.DataFrame(names.values(), columns=list(OF_PLACES))
        for column in OF_PLACES:  # The baseline is the level that comes first in `states`.
            order = dict.fromkeys([*self._tables.states, *places[column]])
            places[column] = pd.Categorical(places[column], [*order]).remove_unused_categories()
        used = np.logical_or.reduce([use.where for use in uses])
        of_intervals = uses[0].table in self._tables.transition
        return rate_block(
            rate, self._variables, rows, used, of_intervals=of_intervals, places=places
        )

    def _any_state(self) -> Step:
        """Return a weight of 1 for every state, of which the first code then leaves one."""
        shape = (1, 1, len(self._tables.states))
        return Step(
            predictor=np.full(shape, FIXED),
            fixed=np.ones(shape),
            power=np.ones(shape[:2]),
            takes_effect=np.zeros(shape[1:], dtype=bool),
            matrix=np.where(self._exposure.enters, 0, NO_CELL),
        )

    def _step(
        self, uses: Sequence[_Use], starts: Mapping[str, int], intervals: Floats | None = None
    ) -> Step:
        """Return one step, whose table may differ from place to place."""
        parts = [self._matrices(use, starts, intervals) for use in uses]
        matrix, n_before = np.full(uses[0].where.shape, NO_CELL), 0
        for part, use in zip(parts, uses, strict=True):
            matrix[use.where] = n_before + part.matrix[use.where]
            n_before += len(part.predictor)
        return replace(
            parts[0],
            predictor=np.concatenate([part.predictor for part in parts]),
            fixed=np.concatenate([part.fixed for part in parts]),
            power=np.concatenate([part.power for part in parts]),
            matrix=matrix,
        )

    def _matrices(self, use: _Use, starts: Mapping[str, int], intervals: Floats | None) -> Step:
        """Return a matrix for each combination of an interval and the cells of a table's rates."""
        table, where = use
        is_per_time = self._rows_per_time(table, intervals)
        lengths, length = np.ones(1), np.zeros(where.shape[1], dtype=np.int64)
        if intervals is not None and is_per_time.any():
            lengths, length[:-1] = np.unique(intervals, return_inverse=True)
        keys = [*(self.blocks[rate].cell for rate in table.rates), length]
        matrix, (*cells, length) = _combinations(keys, where)
        cell_of = dict(zip(table.rates, cells, strict=True))

        shape = (len(length), len(table.rows), len(table.targets))
        predictor, fixed = np.full(shape, IMPOSSIBLE), np.zeros(shape)
        takes_effect = np.zeros(shape[1:], dtype=bool)
        varies_by_animal = AnimalEffect.of(self._variables.model).rate
        for i, (source, row) in enumerate(table.rows.items()):
            for target, rate in row.items():
                j = table.targets.index(target)
                if rate == LEFT_OVER:
                    predictor[:, i, j] = REST
                    continue
                block = self.blocks[rate]
                cell = cell_of[rate] + block.shift[self._index[TableEntry(rate, source, target)]]
                is_free = np.isnan(block.fixed[cell])
                predictor[:, i, j] = np.where(is_free, starts[rate] + cell, FIXED)
                fixed[:, i, j] = np.nan_to_num(block.fixed[cell])
                takes_effect[i, j] = rate == varies_by_animal
            if (total := fixed[:, i].sum(axis=1).max(initial=0)) > 1 + _ROUNDING:
                raise InputError(
                    f"{self._variables.model.name}, {table.title}, row {source}: its fixed rates "
                    f"sum to {total:g}, which is more than 1."
                )
        power = np.where(is_per_time, lengths[length, None], 1.0)
        return Step(
            predictor=predictor, fixed=fixed, power=power, takes_effect=takes_effect, matrix=matrix
        )

    def _rows_per_time(self, table: StepTable, intervals: Floats | None) -> Bools:
        """Return the rows that are raised to the length of an interval."""
        model = self._variables.model
        if intervals is None or (intervals == 1).all():
            return np.zeros(len(table.rows), dtype=bool)
        answers = []
        for source, row in table.rows.items():
            rates = {*row.values()} - {LEFT_OVER}
            timed, others = sorted(rates & {*model.per_time}), sorted(rates - {*model.per_time})
            if timed and others:
                raise InputError(
                    f"{model.name}, {table.title}, row {source}: {timed[0]} is per unit of time "
                    f"and {others[0]} is not, and the intervals are not all 1. Give each a step of "
                    "its own, or list both in per_time."
                )
            answers.append(bool(timed))
        return np.array(answers)


def _combinations(keys: Sequence[Ints], where: Bools) -> tuple[Ints, list[Ints]]:
    """Number the combinations of keys that occur ``where``, and return each key's value in each."""
    values = [np.broadcast_to(key, where.shape)[where] for key in keys]
    combination = np.zeros(where.sum(), dtype=np.int64)
    for value in values:
        combination = pd.factorize(combination * (value.max(initial=0) + 1) + value)[0]
    example = np.unique(combination, return_index=True)[1]
    numbered = np.full(where.shape, NO_CELL)
    numbered[where] = combination
    return numbered, [value[example] for value in values]
