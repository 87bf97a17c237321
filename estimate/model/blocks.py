"""Blocks of linear predictors, each with the parameters that it is made of."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Floats, Ints
from estimate.model.coding import check_size, independent_columns
from estimate.model.expressions import evaluate, names_in
from estimate.model.formula import parse_formula
from estimate.model.parameters import Parameter as Parameter
from estimate.model.parameters import positive as positive
from estimate.model.parameters import probability as probability
from estimate.model.random_terms import RandomTerms
from estimate.model.spec import Model
from estimate.model.variables import Subjects, Variables, with_definitions

CERTAIN = 36.0
"""The logit that stands for a probability fixed at 1: the nearest that a double can hold."""


@dataclass(frozen=True, eq=False)
class Block:
    """Predictors that equal ``matrix @ coefficients + offset``."""

    parameters: Sequence[Parameter]
    matrix: Floats
    offset: Floats | float = 0.0

    def at(self, values: Mapping[str, float]) -> Floats:
        """Return the predictors, given parameters by name. One without a value counts as 0."""
        coefficients = [
            logit(values[p.name])
            if p.is_probability and p.name in values
            else values.get(p.name, 0)
            for p in self.parameters
        ]
        return self.matrix @ np.array(coefficients, dtype=float) + self.offset


def as_they_are(parameters: Sequence[Parameter]) -> Block:
    """Return the block whose predictors are the parameters' own coefficients."""
    return Block(parameters, np.eye(len(parameters)))


def with_baseline(
    parameters: Sequence[Parameter], rate: str, baseline: Parameter
) -> list[Parameter]:
    """Return the parameters with a probability in place of the rate's intercept."""
    return [baseline if p.name == f"{rate}_intercept" else p for p in parameters]


@dataclass(frozen=True, kw_only=True, eq=False)
class RateBlock:
    """A rate's predictors, one for each *cell*: each distinct combination of its variables.

    Attributes
    ----------
    cell, used : (n_rows, n_occasions)
        The cell that applies, and whether the likelihood needs it there.
    table
        The variables in each cell.
    fixed : (n_cells,)
        The value that the model gives in place of an estimate, or NaN.
    shift : (n_places,)
        For a rate that stands in several places of a model's tables: what to add to ``cell``.
    is_log
        Whether the link is the log, and not the logit.
    """

    block: Block
    cell: Ints
    used: Bools
    table: pd.DataFrame
    fixed: Floats
    shift: Ints
    is_log: bool = False


def rate_block(
    rate: str,
    variables: Variables,
    rows: Subjects,
    used: Bools,
    *,
    by_occasion: bool = False,
    of_intervals: bool = False,
    is_log: bool = False,
    places: pd.DataFrame | None = None,
) -> RateBlock:
    """Return the predictors of a rate's formula.

    Parameters
    ----------
    by_occasion
        Whether to keep the occasions' cells apart, even if the formula does not.
    of_intervals
        Whether the rate belongs to the intervals between occasions.
    is_log
        Whether its link is the log, and not the logit.
    places
        A row for each place in which the rate stands, with the variables that tell them apart.
    """
    model = variables.model
    formula = parse_formula(model.formula(rate))
    rules = [rule for rule in model.fixed if rule.rate == rate]
    names = formula.variables.union(*(names_in(rule.where) for rule in rules))
    if formula.year_effect or by_occasion:
        names |= {"year"}
    cell, table = variables.cells(names, rows, used)
    shift = np.zeros(1 if places is None else len(places), dtype=np.int64)
    in_places = {*variables.of_places} & {*variables.sources(names)}
    differs_by = [] if places is None else [x for x in places if x in in_places]
    if places is not None and differs_by:
        shift, table = _in_each_place(table, places[differs_by], model)

    fixed = np.full(len(table), np.nan)
    for rule in rules:
        fixed[evaluate(rule.where, table).to_numpy(dtype=bool)] = rule.value
    free, offset = np.isnan(fixed), np.zeros(len(table))
    offset[~free] = [_log(value) if is_log else logit(value) for value in fixed[~free]]

    ends_early = of_intervals and not used[:, -1].any()
    random_terms = RandomTerms(rate, formula, variables, table[free], of_intervals, ends_early)
    labels, columns = formula.matrix(table[free], random_terms.reference)
    if differs_by:  # Not every pair of states is a place, so some columns may say nothing new.
        needed = independent_columns(columns)
        labels, columns = [labels[i] for i in needed], columns[:, needed]
    parameters = [Parameter(f"{rate}_{x}", is_of_spline=formula.is_of_spline(x)) for x in labels]
    for effects, incidence in random_terms:
        check_size(f"The formula {formula.text!r}", len(parameters) + len(effects), len(table))
        parameters, columns = parameters + effects, np.hstack([columns, incidence])
    matrix = np.zeros((len(table), len(parameters)))
    matrix[free] = columns
    block = Block(parameters, matrix, offset)
    return RateBlock(
        block=block, cell=cell, used=used, table=table, fixed=fixed, shift=shift, is_log=is_log
    )


def _in_each_place(
    cells: pd.DataFrame, places: pd.DataFrame, model: Model
) -> tuple[Ints, pd.DataFrame]:
    """Return where each place's cells begin, and the cells over again for each distinct place."""
    kind = places.groupby(list(places), observed=True, sort=False).ngroup()
    table = places.drop_duplicates().merge(cells, how="cross")
    return np.asarray(kind, dtype=np.int64) * len(cells), with_definitions(table, model)


def starting_near(block: Block, target: Floats | float, weight: Floats | float = 4.0) -> Block:
    """Return the block with starting values from a ridge regression of ``target`` on it."""
    plain = np.flatnonzero(block.matrix.any(axis=0)).tolist()
    matrix = block.matrix[:, plain]
    weighted = matrix.T * weight
    ridge = np.diag(np.array([1.0 if block.parameters[i].sd else 0.01 for i in plain]))
    solution = np.linalg.solve(
        weighted @ matrix + ridge, weighted @ (np.zeros(len(matrix)) + target)
    )
    parameters = list(block.parameters)
    for i, value in zip(plain, solution, strict=True):
        start = 1 / (1 + math.exp(-value)) if parameters[i].is_probability else value
        parameters[i] = replace(parameters[i], start=start)
    return replace(block, parameters=parameters)


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -CERTAIN


def logit(value: float) -> float:
    """Return the log odds, with `CERTAIN` in place of infinity."""
    return math.log(value / (1 - value)) if 0 < value < 1 else math.copysign(CERTAIN, value - 0.5)
