"""A model with one live state on the general solver, which takes an animal effect on survival.

It is the model of the two states alive and dead, and shows no sign of them to its user.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from estimate.arrays import Floats, Ints
from estimate.data import Catalog
from estimate.data.details import NOT_SEEN
from estimate.families.entry.process import EntryProcess
from estimate.families.entry.superpopulation import Superpopulation
from estimate.families.one_state.possible import possible_catalog
from estimate.families.protocol import DEAD, NewHistories, Problem, Rate
from estimate.families.shared.effects import STARTS
from estimate.families.shared.rules import doubts_on_rules
from estimate.families.states.drawing import StateReplicator
from estimate.families.states.family import StateProblem, States
from estimate.families.states.likelihood import StateLikelihood
from estimate.families.states.superpopulation import SuperpopulationLikelihood
from estimate.families.states.tables import LEFT_OVER, StateTables
from estimate.model.reported import Place, ReportedRates, report
from estimate.solvers.states.histories import StateHistories

if TYPE_CHECKING:
    from estimate.families.one_state.family import OneStateFamily

CARCASSES = "only one of them models the carcasses (recovery)"


@dataclass(frozen=True)
class AliveOrDead(States):
    """The model of a one-state family, which is the ``original``."""

    original: "OneStateFamily"
    code: str
    of_places = ()

    @classmethod
    def problem(cls, original: "OneStateFamily", catalog: Catalog) -> "AliveOrDeadProblem":
        """Return the problem of a catalog whose sightings all have one code."""
        built = cls(original.model, original, (*catalog.details.codes, "1")[0]).build(catalog)
        rates = (built.placed.blocks[rate] for rate in ("survival", "detection"))
        doubts = list(doubts_on_rules(original.model, catalog, *rates))
        changes: dict[str, Any] = {
            "n_starts": STARTS,
            "n_posterior_starts": 1,
            "warnings": [*built.warnings, *(doubt.warning for doubt in doubts)],
            "unidentified_rules": [doubt.rule for doubt in doubts if not doubt.is_identifiable],
        }
        return AliveOrDeadProblem(
            **{x.name: getattr(built, x.name) for x in fields(built)} | changes
        )

    @cached_property
    def tables(self) -> StateTables:
        return StateTables.of_steps(
            states=["alive"],
            initial={},
            transition=[{"alive": {"alive": "survival", DEAD: LEFT_OVER}}],
            observation=[{"alive": {self.code: "detection", NOT_SEEN: LEFT_OVER}}],
        )

    @property
    def process(self) -> EntryProcess:
        return self.original.process

    @property
    def _has_tables(self) -> bool:
        return True

    def rates(self) -> dict[str, Rate]:
        return self.original.rates()

    def incoherences(self) -> Iterator[str]:
        return self.original.incoherences()

    def likelihood_of(self, problem: StateProblem, histories: StateHistories) -> StateLikelihood:
        if isinstance(self.process, Superpopulation):
            return SuperpopulationLikelihood(problem, histories)
        return super().likelihood_of(problem, histories)


@dataclass(frozen=True, kw_only=True, eq=False)
class AliveOrDeadProblem(StateProblem):
    """It is reported, compared and replicated as any other with one live state."""

    family: AliveOrDead

    @cached_property
    def rates(self) -> ReportedRates:
        """Survival is that of the median entrant, or of the frailest class of a mixture."""
        places = [[Place(rate, block)] for rate, block in self.placed.blocks.items()]
        return report(places, self.predictors, self.roster.variables)

    def observations(self) -> Mapping[str, Any]:
        return {**super(StateProblem, self).observations(), CARCASSES: False}

    def replicator(self) -> StateReplicator:
        return _CodelessReplicator(self)

    def with_other_histories(self, values: Floats, rng: np.random.Generator) -> Problem:
        possible = possible_catalog(self.roster, False, rng)
        without_codes = replace(possible, details=replace(possible.details, events=None))
        wider = AliveOrDead.problem(self.family.original, without_codes)
        return replace(wider, roster=wider.roster.as_large_as(self.roster))


class _CodelessReplicator(StateReplicator):
    def draw(
        self,
        values: Floats,
        predictor: Floats,
        rng: np.random.Generator,
        animal: Ints | None = None,
    ) -> NewHistories:
        return super().draw(values, predictor, rng, animal)._replace(events=None)
