"""From linear predictors to the general solver's inputs, and from its gradient back to theirs."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.arrays import Floats
from estimate.families.entry.augmentation import Augmentation
from estimate.families.protocol import Count, Totals
from estimate.families.shared.expected import NO_YEARLY_COUNTS, expected_totals
from estimate.families.shared.nodes import LikelihoodOverNodes, Nodes, softmax
from estimate.families.states.expected import ExpectedCounts
from estimate.model.expressions import OF_AGE, OF_HISTORY
from estimate.model.variables import variables_used
from estimate.solvers.quadrature import REACH
from estimate.solvers.states import plain
from estimate.solvers.states.histories import Inputs, StateHistories
from estimate.solvers.states.solver import StateSolver

if TYPE_CHECKING:
    from estimate.families.states.family import StateProblem

_ROUNDING = 1e-12


class StateLikelihood(LikelihoodOverNodes):
    """The likelihood given each animal's first capture. `OpenStateLikelihood` adds entry."""

    def __init__(self, problem: "StateProblem", histories: StateHistories) -> None:
        self.problem, self.histories, self.census = problem, histories, problem.roster.census
        super().__init__(problem.effect, problem.predictors, len(problem.catalog.years))
        roster = problem.roster
        self._entry_varies = (
            roster.process.is_open or len(roster.classes.group) > self.census.n_strata
        )
        self._only_rates_vary = not (self._entry_varies or self.integral or self.n_nodes > 1)

    def use_grid(self, n_nodes: int, reach: float = REACH) -> None:
        super().use_grid(n_nodes, reach)
        self.__dict__.pop("_solver", None)

    @cached_property
    def _solver(self) -> StateSolver:
        entry = self._sections["entry"]
        sizes = len(self.problem.predictors.offset), entry.stop - entry.start, self.n_nodes
        return StateSolver(self.histories, self.census.animals, *sizes)

    @cached_property
    def _of_rates(self) -> Callable[[Floats], tuple[Floats, Floats]]:
        return self._solver.of_predictors(self.inputs(self.problem.predictors.offset[None]))

    def __call__(self, predictors: Floats) -> tuple[Floats, Floats]:
        if self._only_rates_vary:
            return self._of_rates(predictors)
        with np.errstate(all="ignore"):  # The solver calls a point impossible if it is not finite.
            inputs = self.inputs(predictors)
            log_likelihood, slopes = self._solver(inputs)
            gradient = self._gradient(inputs, slopes)
        return log_likelihood, np.where((log_likelihood > -np.inf)[:, None], gradient, 0.0)

    def inputs(self, predictors: Floats) -> Inputs:
        """Return the solver's inputs at each row of predictors."""
        n_points, (effect, weight) = len(predictors), self.nodes(predictors)
        share = self._shares(predictors).reshape(n_points, -1, 1)
        entry = (share * self._timing(predictors)).reshape(n_points, -1)
        return Inputs(predictors, entry, effect, weight, self._never_enters(entry))

    def inputs_at(self, predictor: Floats) -> Inputs:
        """Return them at one point, as the plain solver takes them."""
        return Inputs(*(part[0] for part in self.inputs(predictor[None])))

    def pointwise(self, predictor: Floats) -> Floats:
        return self._log_records(predictor)

    def observables(self, predictor: Floats) -> Floats:
        return self._log_records(predictor)

    def realise(self, predictors: Floats, rng: np.random.Generator) -> NDArray[np.int32]:
        counted_from = self.problem.roster.counted_from
        return self._solver.draw_counts(self.inputs(predictors), counted_from, rng)

    def expected(self, count: Count) -> Totals | str:
        return ""

    def derived(self) -> Totals | None:
        return None

    def state_probabilities(self, predictor: Floats) -> Floats:
        by_row = plain.state_probabilities(self.histories, self.inputs_at(predictor)).sum(axis=1)
        first_row = self.problem.roster.first_row
        is_seen = self.histories.record < len(first_row)
        return np.add.reduceat(by_row[is_seen], first_row)

    def _log_records(self, predictor: Floats) -> Floats:
        return self._solver.log_records(self.inputs(predictor[None]))[0]

    def _why_no_counts(self) -> str:
        """Return the reason, if there is one, why no numbers of animals can be expected."""
        problem = self.problem
        for rate in (rate for step in problem.tables.transition for rate in step.rates):
            if variables_used(problem.model, rate) & {*OF_AGE, *OF_HISTORY}:
                return f"{rate.capitalize()} {NO_YEARLY_COUNTS}"
        return ""

    def _by_class(self, values: Floats) -> Floats:
        return values.reshape(len(values), -1, len(self.census.ceiling))

    def _shares(self, predictors: Floats) -> Floats:
        """Return each class's share of its stratum, (n_points, n_strata, n_classes in each)."""
        own = predictors[:, self._sections["share"]]
        return softmax(own.reshape(len(own), self.census.n_strata, -1))

    def _timing(self, predictors: Floats) -> Floats:
        """Return the weight of entering then, for each point, class and occasion."""
        return np.ones(len(self.census.ceiling))

    def _timing_gradient(self, predictors: Floats, timing: Floats, slope: Floats) -> Floats:
        """Carry a gradient from the timing back to the predictors of entry."""
        return np.zeros_like(slope)

    def _never_enters(self, entry: Floats) -> Floats:
        return np.zeros(len(entry))

    def _gradient(self, inputs: Inputs, slopes: Inputs) -> Floats:
        gradient, nodes = slopes.predictor, Nodes(inputs.effect, inputs.effect_weight)
        by_log_weight = nodes.weight * slopes.effect_weight
        self._set_effect_gradient(gradient, nodes, slopes.effect, by_log_weight)
        if self._entry_varies:
            self._add_entry_gradient(inputs.predictor, self._entry_slope(slopes), gradient)
        return gradient

    def _entry_slope(self, slopes: Inputs) -> Floats:
        return slopes.entry

    def _add_entry_gradient(self, predictors: Floats, of_entry: Floats, gradient: Floats) -> None:
        sections, slope, n_points = self._sections, self._by_class(of_entry), len(gradient)
        share, timing = self._shares(predictors), self._timing(predictors)
        of_share = (slope * timing).sum(axis=2).reshape(share.shape)
        gradient[:, sections["share"]] = through_softmax(share, of_share).reshape(n_points, -1)
        of_timing = slope * share.reshape(n_points, -1, 1)
        of_predictors = self._timing_gradient(predictors, timing, of_timing)
        gradient[:, sections["entry"]] = of_predictors.reshape(n_points, -1)


class OpenStateLikelihood(StateLikelihood):
    """That of so many potential animals, whose last record is of those never seen."""

    def __init__(self, problem: "StateProblem", histories: StateHistories, entry: Augmentation):
        super().__init__(problem, histories)
        self._entry, self._potential = entry, float(self.census.animals.sum())

    def pointwise(self, predictor: Floats) -> Floats:
        log_records = self._log_records(predictor)
        return log_records[:-1] - np.log(-np.expm1(log_records[-1]))

    def observables(self, predictor: Floats) -> Floats:
        """The number seen tells of the records that did not occur."""
        log_records = self._log_records(predictor)
        return np.append(log_records[:-1], np.log(-np.expm1(log_records[-1])))

    def expected(self, count: Count) -> Totals | str:
        problem = self.problem
        if reason := self._why_no_counts():
            return reason
        counts = ExpectedCounts(problem.roster, self.histories)
        return expected_totals(problem, count, lambda x: counts(count, self.inputs_at(x))[None])

    def derived(self) -> Totals:
        """The superpopulations: all the animals that ever enter, and those of each group."""
        roster = self.problem.roster
        row_of_class = np.unique(roster.rows.kind, return_index=True)[1]
        is_member = roster.counted_from[row_of_class][:, [*roster.superpopulations.values()]] == 0

        def expected(predictor: Floats) -> Floats:
            entering = self._by_class(self.inputs(predictor[None]).entry)[0].sum(axis=1)
            return self._potential * entering @ is_member

        return Totals(pd.DataFrame({"parameter": [*roster.superpopulations]}), expected)

    def _timing(self, predictors: Floats) -> Floats:
        own = self._by_class(predictors[:, self._sections["entry"]])
        return self._entry.timing(own, self.census.ceiling)

    def _never_enters(self, entry: Floats) -> Floats:
        left = 1 - entry.sum(axis=1)
        return np.where(left > -_ROUNDING, np.abs(left), left)

    def _entry_slope(self, slopes: Inputs) -> Floats:
        return slopes.entry - slopes.never_enters[:, None]

    def _timing_gradient(self, predictors: Floats, timing: Floats, slope: Floats) -> Floats:
        own = self._by_class(predictors[:, self._sections["entry"]])
        return self._entry.timing_gradient(own, timing, slope)


def through_softmax(shares: Floats, gradient: Floats) -> Floats:
    """Carry a gradient from some shares back to their log weights."""
    return shares * (gradient - (shares * gradient).sum(axis=-1, keepdims=True))
