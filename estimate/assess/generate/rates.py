"""A formula worked out for every state that an animal can be in."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, logit

from estimate.arrays import Bools, Floats, Ints
from estimate.assess.generate.kinds import Kinds
from estimate.assess.generate.survey import Survey
from estimate.errors import InputError
from estimate.model.blocks import Parameter, positive, probability
from estimate.model.coherence import formula_of, variables_used
from estimate.model.expressions import evaluate
from estimate.model.formula import parse_formula
from estimate.model.spec import Model
from estimate.model.variables import with_definitions

NEVER = -1
"""In place of an occasion. As an index it takes the extra place at the end of an axis."""

_MOST_STATES = 20_000_000


class State(NamedTuple):
    """All that a rate can depend on, for each of some animals."""

    occasion: Ints
    kind: Ints
    born: Ints  # NEVER if its age is unknown
    marked: Ints  # NEVER if it was not seen before this occasion
    seen_previous: Ints


class Rate:
    """Survival, detection or entry, as a function of the parameters and an animal's state."""

    def __init__(self, name: str, model: Model, survey: Survey, kinds: Kinds) -> None:
        formula, n = parse_formula(formula_of(model, name)), len(survey.years)
        when = np.append(np.arange(n), NEVER)
        axes = np.arange(n), np.arange(len(kinds)), when, when, np.arange(2)
        if math.prod(map(len, axes)) > _MOST_STATES:
            raise InputError(
                f"{n:,} years and {len(kinds):,} kinds of animal pass the limit of "
                f"{_MOST_STATES:,} states to draw from. Give fewer years or covariate values."
            )
        grid = State(*np.meshgrid(*axes, indexing="ij"))
        possible = _possible(name, model, grid)
        states = State(*(axis[possible] for axis in grid))
        cell, cells = _cells(variables_used(model, name), model, survey, kinds, states)
        self._cell = np.zeros(possible.shape, dtype=np.int32)
        self._cell[possible] = cell

        self._fixed = np.full(len(cells), np.nan)
        for rule in model.fixed:
            if rule.rate == name:
                self._fixed[evaluate(rule.where, cells).to_numpy(dtype=bool)] = rule.value
        free = np.isnan(self._fixed)
        labels, columns = formula.matrix(cells[free])
        self.parameters = [
            probability("calf_recruitment")
            if model.births and (name, label) == ("entry", "intercept")
            else Parameter(f"{name}_{label}")
            for label in labels
        ]
        if formula.year_effect:
            effects = _year_effects(name, model, cells["year"][free])
            sd = positive(f"sd_{name}_year", 1.0)
            self.parameters += [sd, *(Parameter(f"{name}_year_{y}", sd=sd.name) for y in effects)]
            columns = np.column_stack([columns, np.zeros(len(columns)), effects])
        self._matrix = np.zeros((len(cells), len(self.parameters)))
        self._matrix[free] = columns

    def predictor(self, values: Mapping[str, float], state: State) -> Floats:
        """Return the formula's value for each animal."""
        coefficients = [
            logit(values[p.name]) if p.is_probability else values[p.name] for p in self.parameters
        ]
        return (self._matrix @ coefficients)[self._cell[state]]

    def chance(
        self, values: Mapping[str, float], state: State, effect: Floats | float = 0.0
    ) -> Floats:
        """Return the probability for each animal, whose own ``effect`` is on the logit scale."""
        fixed = self._fixed[self._cell[state]]
        return np.where(np.isnan(fixed), expit(self.predictor(values, state) + effect), fixed)


def _possible(rate: str, model: Model, state: State) -> Bools:
    """Return the states in which a rate is met. They decide the levels of its factors."""
    t, _, born, marked, previous = state
    unmarked = marked == NEVER
    possible = np.where(unmarked, previous == 0, (marked < t - 1) | (marked + 1 == t * previous))
    possible &= (born == NEVER) | (born == np.where(unmarked, t, marked))
    if model.family != "cjs":
        possible &= born != 0  # those present at the start are of unknown age
    if rate == "survival":
        return possible & (t < t.max())
    if rate == "entry":
        return possible & (t > 0)
    return possible & ~unmarked if model.family == "cjs" else possible


def _cells(
    used: set[str], model: Model, survey: Survey, kinds: Kinds, state: State
) -> tuple[Ints, pd.DataFrame]:
    """Return the cell of each state, and the variables' values in each distinct cell."""
    years = np.asarray(survey.years)
    year = years[state.occasion]
    marked = np.where(state.marked == NEVER, year, years[state.marked])
    born = np.where(
        state.born == NEVER, marked - 1 if model.minimum_ages else -np.inf, years[state.born]
    )
    age = (year - born).clip(max=model.adult_age)
    year_before = np.append(years[0] - 1, years)[state.occasion]
    known: dict[str, NDArray[Any]] = {
        "time": year,
        "year": year,
        "trend": year - years[0],
        "age": age,
        "adult": 1.0 * (age == model.adult_age),
        "adult_previous": 1.0 * (year_before - born >= model.adult_age),
        "since_marking": 1.0 * (year - marked),
        "seen_previous": 1.0 * state.seen_previous,
        **{name: np.asarray(values)[state.occasion] for name, values in survey.yearly.items()},
        **{str(name): column.to_numpy()[state.kind] for name, column in kinds.table.items()},
    }
    if "sex" in known:
        known["female"] = 1.0 * (known["sex"] == "female")
    for name in sorted(used - set(known)):
        raise InputError(
            f"{model.name} uses {name!r}, which cannot be drawn. Give the values that animals can "
            f"have, as covariates={{{name!r}: [...]}}, or each year's, as yearly."
        )

    table = pd.DataFrame({name: known[name] for name in sorted({"year", *used})})
    cell = np.asarray(table.groupby(list(table), sort=False).ngroup(), dtype=np.int64)
    return cell, with_definitions(table.drop_duplicates(ignore_index=True), model)


def _year_effects(rate: str, model: Model, years: "pd.Series[int]") -> pd.DataFrame:
    """Return a column for each independent effect, with its weight in each cell."""
    effects = pd.get_dummies(years, dtype=float)
    if model.year_effects == "exchangeable":
        return effects
    if model.year_effects == "first-zero":
        return effects.iloc[:, 1:]
    if rate == "survival":  # NOAA's series has an effect for the step into the first year too.
        effects.insert(0, "before", 0.0)
    return effects.iloc[:, :-1].sub(effects.iloc[:, -1], axis="index")
