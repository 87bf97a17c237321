"""Blocks of linear predictors, each with the parameters that it is made of."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Floats, Ints
from estimate.model.classes import Classes, names_by_group
from estimate.model.coding import check_size
from estimate.model.expressions import evaluate, names_in
from estimate.model.formula import Formula, parse_formula
from estimate.model.priors import Prior
from estimate.model.rows import Rows
from estimate.model.spec import Model
from estimate.model.variables import Variables
from estimate.solvers import NO_CELL

CERTAIN = 36.0
"""The logit that stands for a probability fixed at 1: the nearest that a double can hold."""


@dataclass(frozen=True, slots=True)
class Parameter:
    """A named parameter, with the values that it can take and one to start from."""

    name: str
    support: tuple[float, float] = (-math.inf, math.inf)
    prior: Prior = field(default_factory=Prior)
    is_probability: bool = False  # its logit is its coefficient
    sd: str | None = None  # for a random effect, the name of its SD
    start: float = 0.0
    already_counted: float = 0.0  # for a number never seen, the animals that were

    @property
    def is_main(self) -> bool:
        """Whether it describes the whole study, and is not one of a series of nuisance values."""
        return self.sd is None and not self.name.startswith(("entry_time", "entry_initial"))


def probability(name: str, start: float = 0.5) -> Parameter:
    return Parameter(name, (0.0, 1.0), is_probability=True, start=start)


def positive(name: str, start: float) -> Parameter:
    return Parameter(name, (0.0, math.inf), start=start)


@dataclass(frozen=True, eq=False)
class Block:
    """Predictors that equal ``matrix @ coefficients + offset``."""

    parameters: Sequence[Parameter]
    matrix: Floats
    offset: Floats | float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class RateBlock:
    """A rate's predictors, one for each cell, and where each cell applies."""

    block: Block
    cell: Ints  # (n_rows, n_occasions)
    used: Bools  # (n_rows, n_occasions)
    table: pd.DataFrame  # the variables in each cell


def rate_block(
    rate: str, text: str, variables: Variables, rows: Rows, used: Bools, by_occasion: bool = False
) -> RateBlock:
    """Return the predictors of a formula. ``by_occasion`` keeps the occasions' cells apart."""
    model, formula = variables.model, parse_formula(text)
    fixed = [rule for rule in model.fixed if rule.rate == rate]
    names = formula.variables.union(*(names_in(rule.where) for rule in fixed))
    if formula.year_effect or by_occasion:
        names |= {"year"}
    cell, table = variables.cells(names, rows, used)

    offset, free = np.zeros(len(table)), np.ones(len(table), dtype=bool)
    for rule in fixed:
        applies = evaluate(rule.where, table).to_numpy(dtype=bool)
        offset[applies], free[applies] = logit(rule.value), False

    labels, columns = formula.matrix(table[free])
    parameters = [Parameter(f"{rate}_{label}") for label in labels]
    if formula.year_effect:
        years = table["year"].to_numpy()[free]
        check_size(f"The formula {text!r}", len(labels) + len(set(years)), len(table))
        effects, incidence = _year_effects(rate, years, model.year_effects)
        parameters, columns = parameters + effects, np.hstack([columns, incidence])
    matrix = np.zeros((len(table), len(parameters)))
    matrix[free] = columns
    return RateBlock(block=Block(parameters, matrix, offset), cell=cell, used=used, table=table)


def _year_effects(rate: str, years: Ints, kind: str) -> tuple[list[Parameter], Floats]:
    """Return an SD and normal effects, with their columns. The SD's column is zero."""
    levels = np.unique(years)
    labels, columns = list(map(str, levels)), (years[:, None] == levels).astype(float)
    if kind == "first-zero":
        labels, columns = labels[1:], columns[:, 1:]
    elif kind == "remainder":
        if rate == "survival":  # NOAA's series begins with a step into the first year.
            labels, columns = ["before", *labels], np.pad(columns, ((0, 0), (1, 0)))
        labels, columns = labels[:-1], columns[:, :-1] - columns[:, -1:]
    sd = positive(f"sd_{rate}_year", 0.5)
    effects = [Parameter(f"{rate}_year_{label}", sd=sd.name) for label in labels]
    return [sd, *effects], np.pad(columns, ((0, 0), (1, 0)))


def entry_block(variables: Variables, rows: Rows, n_classes: int) -> Block:
    """Return a predictor for each class and occasion. The formula covers all but the first."""
    model, n_occasions = variables.model, rows.seen.shape[1]
    if model.family == "cjs":
        return Block([], np.zeros((n_classes * n_occasions, 0)))
    never_seen = np.flatnonzero(~rows.seen.any(axis=1))
    unseen = rows.select(never_seen[np.unique(rows.kind[never_seen], return_index=True)[1]])
    later = np.broadcast_to(np.arange(n_occasions) > 0, unseen.seen.shape)
    rate = rate_block("entry", model.entry_formula, variables, unseen, later)
    cell = np.where(later, rate.cell, NO_CELL).ravel()
    parameters = list(rate.block.parameters)
    matrix = np.pad(rate.block.matrix, ((0, 1), (0, 0)))[cell]
    if model.births:
        recruitment = probability("calf_recruitment")
        parameters = [recruitment if p.name == "entry_intercept" else p for p in parameters]
    if model.family == "jolly-seber":
        parameters.insert(
            0, positive("founders", 1) if model.cohorts else probability("entry_initial")
        )
        matrix = np.column_stack([cell == NO_CELL, matrix])
    return Block(parameters, matrix)


def effect_block(detection: Formula) -> Block:
    """Return the SD of a normal animal effect, or a mixture's effects and then its log weights.

    Each class of a mixture is seen more often than the last, so that they cannot change places.
    """
    if detection.animal_effect:
        return Block([positive("sd_detection_animal", 1.0)], np.ones((1, 1)))
    n = detection.mixture_classes
    steps = [positive(f"detection_class_{k}", 1.0) for k in range(2, n + 1)]
    odds = [Parameter(f"log_odds_class_{k}") for k in range(2, n + 1)]
    nothing = np.zeros((n, n - 1))
    matrix = np.block([[np.tri(n)[:, 1:], nothing], [nothing, np.eye(n)[:, 1:]]])
    return Block(steps + odds, matrix)


def share_block(classes: Classes) -> Block:
    """Return the log weight of each class within its stratum."""
    one_stratum = not classes.stratum.any()
    others = names_by_group("log_odds", classes.group_names)[1:] if one_stratum else []
    parameters = [Parameter(name) for name in others]
    matrix = (classes.group[:, None] == np.arange(1, len(others) + 1)).astype(float)
    if classes.by_sex:
        parameters.append(probability("female_share"))
        matrix = np.column_stack([matrix, classes.female])
    return Block(parameters, matrix)


def size_block(model: Model, names: list[str], caught: Floats) -> Block:
    """Return the number never seen in each stratum, or the uncounted calves and the immigrants."""
    parameters = []
    if model.cohorts:
        parameters = [positive("uncounted_calves", 0.05), positive("immigrants", 0.3)]
    elif model.family == "popan" and model.likelihood == "full":
        parameters = [
            replace(positive(name, 1 + n / 5), already_counted=n)
            for name, n in zip(names_by_group("never_seen", names), caught, strict=True)
        ]
    return Block(parameters, np.eye(len(parameters)))


def recovery_block(model: Model) -> Block:
    parameters = [probability("recovery", 0.2)] * model.recovery
    return Block(parameters, np.eye(len(parameters)))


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


def logit(value: float) -> float:
    """Return the log odds, with `CERTAIN` in place of infinity."""
    return math.log(value / (1 - value)) if 0 < value < 1 else math.copysign(CERTAIN, value - 0.5)
