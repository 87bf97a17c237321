"""The face to Python of the compiled `chain`."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.arrays import Floats
from estimate.compiled import pin
from estimate.errors import InputError
from estimate.families.one_state import chain
from estimate.families.one_state.cohort_lives import CohortRoom
from estimate.families.one_state.expected import OneStateCounts
from estimate.families.one_state.links import Factors
from estimate.families.one_state.parts import Cohorts, Entry, Sections, Structure, Unseen
from estimate.families.protocol import Count, Totals
from estimate.families.shared.effects import TYPICAL_SD
from estimate.families.shared.expected import NO_YEARLY_COUNTS, expected_totals, summed_over_strata
from estimate.model.expressions import OF_AGE, OF_HISTORY
from estimate.solvers.away import layout as away_layout
from estimate.solvers.away import tables as away_tables
from estimate.solvers.lanes import WIDTH
from estimate.solvers.one_state.histories import Histories, Rates
from estimate.solvers.one_state.layout import arrange
from estimate.solvers.one_state.tables import allocate
from estimate.solvers.quadrature import REACH, nodes_needed, normal_grid
from estimate.solvers.records import AnyFlows, AnyLayout, AnyTables

if TYPE_CHECKING:
    from estimate.families.one_state.family import OneStateProblem


class OneStateLikelihood:
    """The likelihood given each animal's first capture. An open population's is a subclass."""

    link: ClassVar[Entry] = Entry.GIVEN
    term: ClassVar[Unseen] = Unseen.IGNORED
    sets_of_entry_cells: ClassVar[int] = 1

    def __init__(self, problem: "OneStateProblem", histories: Histories, *, by_record: bool):
        self.problem, self.census = problem, problem.roster.census
        n_occasions, sections = len(problem.catalog.years), problem.predictors.sections
        self.integral = problem.effect.integral(problem.predictors, n_occasions)
        n_entry = (sections["entry"].stop - sections["entry"].start) * self.sets_of_entry_cells
        n_survival, n_detection = (
            len(problem.arrays[1].interval),
            len(problem.blocks["detection"].table),
        )
        self._n_cells = (n_entry, n_survival, n_detection)
        pool = self.census.animals * (not by_record)
        pool[len(pool) - len(self.census.caught) :] = 0
        self._emigration = sections.get("emigration", slice(0, 0))
        self._layout: AnyLayout
        if problem.absences is None:
            self._layout = arrange(histories, self._n_cells, pool)
        else:
            n_cells = (*self._n_cells, self._emigration.stop - self._emigration.start)
            self._layout = away_layout.arrange(histories, problem.absences, n_cells, pool)
        self.use_grid(nodes_needed(TYPICAL_SD, n_occasions))

    def __call__(self, predictors: Floats) -> tuple[Floats, Floats]:
        log_likelihood, gradient = np.empty(len(predictors)), np.zeros(predictors.shape)
        chain.evaluate(self._pinned, predictors, log_likelihood, gradient)
        return log_likelihood, gradient

    def use_grid(self, n_nodes: int, reach: float = REACH) -> None:
        grid, weight = normal_grid(n_nodes, reach) if self.integral else np.zeros((2, 0))
        self.n_nodes = n_nodes = len(grid) or WIDTH
        problem, census, (n_entry, n_survival, n_detection) = (
            self.problem,
            self.census,
            self._n_cells,
        )
        n_emigration = self._emigration.stop - self._emigration.start
        sizes = (n_entry, n_survival, n_survival, n_detection, n_nodes, n_nodes, n_emigration)
        rates, rate_gradient = (Rates(*map(np.zeros, sizes)) for _ in range(2))
        n_occasions, n_classes = len(census.ceiling), len(problem.roster.classes.group)
        tables, flows = self._allocate(rates)
        cohorts, sections = self._cohorts(), problem.predictors.sections
        starts = {name: sections[name].start for name in Sections._fields[:-2]}
        self.workspace = chain.Workspace(
            sections=Sections(
                **starts, end_of_size=sections["size"].stop, emigration=self._emigration.start
            ),
            population=Structure(
                entry=int(self.link),
                unseen=int(self.term),
                cells=problem.arrays[1],
                grid=grid,
                grid_weight=weight,
                **census._asdict(),
            ),
            cohorts=cohorts,
            layout=self._layout,
            factors=Factors(
                dies=np.zeros(n_survival),
                found=np.zeros(n_survival),
                share=np.zeros(n_classes),
                timing=np.zeros((n_classes, n_occasions + 1)),
                waiting=np.zeros(census.n_strata),
                waiting_gradient=np.zeros(census.n_strata),
            ),
            rates=rates,
            rate_gradient=rate_gradient,
            tables=tables,
            flows=flows,
            record_weight=np.zeros_like(census.animals),
            animals=census.animals.astype(np.int64),
            cohort_room=CohortRoom(
                lives=np.zeros((len(cohorts.record), 4), dtype=np.int64),
                room=np.zeros((n_occasions, 5)),
            ),
        )
        self._pinned = pin(self.workspace)

    def _allocate(self, rates: Rates) -> tuple[AnyTables, AnyFlows]:
        if isinstance(self._layout, away_layout.AwayLayout):
            return away_tables.allocate(self._layout, rates)
        return allocate(self._layout, rates, len(self.census.ceiling))

    def log_records(self, predictor: Floats) -> Floats:
        """Return the log probability of each record seen, and leave the workspace at this point."""
        self(predictor[None])
        return self.workspace.tables.log_record[: len(self.problem.roster.first_row)].copy()

    def pointwise(self, predictor: Floats) -> Floats:
        return self.log_records(predictor)

    def observables(self, predictor: Floats) -> Floats:
        return self.log_records(predictor)

    def realise(self, predictors: Floats, rng: np.random.Generator) -> NDArray[np.int32]:
        counted_from = self.problem.roster.counted_from
        shape = (len(predictors), 2, counted_from.shape[1], len(self.census.ceiling))
        tally = np.zeros(shape, dtype=np.int32)
        chain.realise(self._pinned, predictors, counted_from, rng, tally)
        first, last = tally.swapaxes(0, 1)
        alive = np.cumsum(first - last, axis=-1, dtype=np.int32) + last
        return np.stack([alive, last, first], axis=1)[:, :, :, None]

    def expected(self, count: Count) -> Totals | str:
        return ""

    def derived(self) -> Totals | None:
        return None

    def state_probabilities(self, predictor: Floats) -> Floats:
        raise InputError(f"{self.problem.model.name} has no states but alive and dead.")

    def _cohorts(self) -> Cohorts:
        return Cohorts(np.zeros(0), np.zeros(0), *np.zeros((3, 0), dtype=np.int64))


class OpenLikelihood(OneStateLikelihood):
    """One that has a term for the animals never seen, and so expects numbers of animals."""

    def sizes(self, predictor: Floats, seen: Floats) -> Floats:
        """Return each stratum's potential animals, given the probability that one is ``seen``."""
        raise NotImplementedError

    def size_errors(self, predictor: Floats, by_stratum: Floats) -> Floats:
        """Return the standard error of each stratum's numbers, beyond that of the parameters."""
        return np.zeros_like(by_stratum)

    def seen_at_all(self, predictor: Floats) -> Floats:
        """Return the probability that a potential animal of each stratum is seen."""
        self(predictor[None])
        log_unseen = self.workspace.tables.log_record[len(self.problem.roster.first_row) :]
        return 1 - np.exp(log_unseen) - self.workspace.factors.waiting

    def pointwise(self, predictor: Floats) -> Floats:
        log_seen = np.log(self.seen_at_all(predictor))
        return self.log_records(predictor) - log_seen[self.problem.roster.stratum_of_record]

    def observables(self, predictor: Floats) -> Floats:
        """The number seen tells of the records that did not occur."""
        seen = self.seen_at_all(predictor)
        log_size = np.log(self.sizes(predictor, seen))
        by_record = self.log_records(predictor) + log_size[self.problem.roster.stratum_of_record]
        return np.concatenate([by_record, np.log(seen) + log_size])

    def expected(self, count: Count) -> Totals | str:
        if {*OF_AGE, *OF_HISTORY} & set(self.problem.blocks["survival"].table):
            return f"Survival {NO_YEARLY_COUNTS}"
        counts = OneStateCounts(self.problem)

        def by_stratum(predictor: Floats) -> Floats:
            sizes = self.sizes(predictor, self.seen_at_all(predictor))
            return counts(count, sizes, self.workspace)[:, :, None]

        return expected_totals(self.problem, count, by_stratum, self.size_errors)

    def derived(self) -> Totals:
        """The superpopulations: all the animals that ever enter, and those of each group."""
        counts, places = OneStateCounts(self.problem), self.problem.roster.superpopulations

        def by_stratum(predictor: Floats) -> Floats:
            sizes = self.sizes(predictor, self.seen_at_all(predictor))
            ever = counts.entering(sizes, self.workspace).sum(axis=2)
            ever[:, 0] = sizes * (1 - self.workspace.factors.waiting)
            return ever[:, [*places.values()]]

        labels = pd.DataFrame({"parameter": [*places]})
        return summed_over_strata(labels, by_stratum, self.size_errors)
