"""What the families with one live state share: their rates, their problem and its parts."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from estimate.arrays import Floats
from estimate.data import Catalog
from estimate.data.one_state import refuse_states
from estimate.families.entry.process import EntryProcess
from estimate.families.one_state.drawing import OneStateFates, OneStateReplicator
from estimate.families.one_state.emigration import (
    EMIGRATION,
    OF_PLACES,
    emigration_block,
    emigration_places,
)
from estimate.families.one_state.general import CARCASSES, AliveOrDead
from estimate.families.one_state.likelihood import OneStateLikelihood
from estimate.families.one_state.parts import SurvivalCells
from estimate.families.one_state.possible import possible_catalog
from estimate.families.protocol import Family, NewHistories, Problem, Rate
from estimate.families.shared.effects import STARTS, AnimalEffect
from estimate.families.shared.generator import CatalogGenerator
from estimate.families.shared.problem import RosterProblem, age_in_detection, common_fields
from estimate.families.shared.roster import make_roster
from estimate.families.shared.rows import Rows
from estimate.families.shared.rules import doubts_on_rules
from estimate.model.blocks import RateBlock, probability, rate_block, starting_near, with_baseline
from estimate.model.expressions import OF_AGE
from estimate.model.reported import Place, ReportedRates, report
from estimate.model.spec import Model
from estimate.model.survey import Survey
from estimate.model.variables import Subjects, Variables, variables_used
from estimate.solvers import NO_CELL
from estimate.solvers.away.histories import Absences
from estimate.solvers.one_state.histories import Histories

_RARELY = -2.0
"""The logit from which the search for a rate of emigration starts."""


class OneStateFamily(Family):
    """Survival and detection after some account of entry, and perhaps carcasses and absences."""

    @property
    @abstractmethod
    def process(self) -> EntryProcess:
        """How animals enter."""

    @property
    @abstractmethod
    def likelihood_type(self) -> type[OneStateLikelihood]:
        """The likelihood that has that account's link, and its term for animals never seen."""

    @property
    def problem_type(self) -> type["OneStateProblem"]:
        return OneStateProblem

    @property
    def has_recovery(self) -> bool:
        return self.model.recovery or self.model._states_rate("recovery")

    @property
    def has_emigration(self) -> bool:
        return self.model._states_rate(EMIGRATION)

    @property
    def of_places(self) -> tuple[str, ...]:
        return OF_PLACES if self.has_emigration else ()

    def rates(self) -> dict[str, Rate]:
        rates = {"survival": Rate(), "detection": Rate()} | self.process.rates()
        rates |= {"recovery": Rate()} if self.has_recovery else {}
        return rates | ({EMIGRATION: Rate(default="state")} if self.has_emigration else {})

    def check(self) -> None:
        model, rate = self.model, AnimalEffect.of(self.model).rate
        if rate not in ("", "survival", "detection"):
            raise ValueError(
                "(1|animal) and mixture(n) can only stand in survival or detection. An animal "
                "enters once and is found dead once, so its own effect on those has no meaning; "
                "for one on emigration, write the model with states."
            )
        unsupported = {
            "recovery": self.has_recovery,
            EMIGRATION: self.has_emigration,
            "cohorts": model.cohorts,
            "delayed_identification": model.delayed_identification,
            "unseen_enter_from": model.unseen_enter_from is not None,
        }
        for setting in (x for x, is_set in unsupported.items() if is_set and rate == "survival"):
            raise ValueError(
                f"With {setting}, (1|animal) and mixture(n) can only stand in detection."
            )
        others = (x for x in self.rates() if x != EMIGRATION and self.has_emigration)
        for other in (x for x in others if "state" in variables_used(model, x)):
            raise ValueError(
                f"In this family only emigration can depend on state, and {other} cannot. For "
                "that, write the model with states."
            )

    def incoherences(self) -> Iterator[str]:
        process, model = self.process, self.model
        yield from process.incoherences()
        yield from age_in_detection(process, "detection")
        has_age_rule = model.delayed_identification or process.calves_have_known_ages
        if self.has_recovery and process.is_open and not has_age_rule:
            for rate in ("survival", "recovery"):
                if variables_used(model, rate) & set(OF_AGE):
                    yield (
                        f"{rate} depends on age, but nothing says which carcasses are of known "
                        "age, so the survival of the young may be biased. Set "
                        f"delayed_identification or cohorts, or take age out of {rate}."
                    )

    def build(self, catalog: Catalog) -> RosterProblem:
        refuse_states(catalog, f"the model {self.model.name}")
        if AnimalEffect.of(self.model).rate == "survival":
            return AliveOrDead.problem(self, catalog)
        roster = make_roster(catalog, self.process, self.of_places)
        rows_as_surveyed = roster.rows
        if self.has_recovery:
            roster = replace(roster, rows=_without_carcass_years(roster.rows, roster.catalog))
        rows, effect = roster.rows, AnimalEffect.of(self.model)
        exposed = rows.may_be_alive & rows.looked_for
        rates = self.rate_blocks(roster.variables, rows, rows.at_risk, exposed)
        survival, detection = rates["survival"], rates["detection"]
        starts = {
            "survival": starting_near(survival.block, _survival_start(roster.catalog)),
            "detection": starting_near(detection.block, *_detection_start(detection, rows)),
        }
        last = {name: rates[name].block for name in rates if name not in starts}
        if self.has_emigration:
            last[EMIGRATION] = starting_near(last[EMIGRATION], _RARELY)
        fields = common_fields(self, roster, *roster.predictors(starts, effect, last))
        doubts = list(doubts_on_rules(self.model, catalog, survival, detection))
        fields["warnings"] += [doubt.warning for doubt in doubts]
        return self.problem_type(
            **fields,
            family=self,
            effect=effect,
            blocks=rates,
            rows_as_surveyed=rows_as_surveyed,
            n_starts=STARTS if effect.rate else 1,
            unidentified_rules=[doubt.rule for doubt in doubts if not doubt.is_identifiable],
        )

    def rate_blocks(
        self, variables: Variables, rows: Subjects, at_risk: np.ndarray, exposed: np.ndarray
    ) -> dict[str, RateBlock]:
        """Return the rates of rows that may die in these intervals, and be seen at these times."""
        is_uneven = bool(np.ptp(np.diff(variables.catalog.times)) > 0)
        blocks = {
            "survival": rate_block(
                "survival", variables, rows, at_risk, by_occasion=is_uneven, of_intervals=True
            ),
            "detection": rate_block("detection", variables, rows, exposed),
        }
        if self.has_recovery:
            rate = rate_block("recovery", variables, rows, at_risk, of_intervals=True)
            named = with_baseline(rate.block.parameters, "recovery", probability("recovery", 0.2))
            blocks["recovery"] = replace(rate, block=replace(rate.block, parameters=named))
        if self.has_emigration:
            blocks[EMIGRATION] = emigration_block(variables, rows, at_risk)
        return blocks

    def generator(self, survey: Survey) -> CatalogGenerator:
        return CatalogGenerator(self.process, survey, partial(OneStateFates, self), self.of_places)

    def adapt(self, caught: Mapping[str, int], n_caught: int) -> Model:
        return self.process.adapt(caught, n_caught)


@dataclass(frozen=True, kw_only=True, eq=False)
class OneStateProblem(RosterProblem):
    """A problem for the one-state solver, or with temporary emigration for that of `away`.

    Attributes
    ----------
    blocks
        Those of its rates, by name.
    rows_as_surveyed
        The roster's rows, before the year of each carcass was set aside.
    """

    family: OneStateFamily
    blocks: Mapping[str, RateBlock]
    rows_as_surveyed: Rows

    @cached_property
    def rates(self) -> ReportedRates:
        """Detection is that of the median animal, or of the least seen class of a mixture."""
        shown = [x for x in self.blocks if x != "recovery" or x in self.model.formulas]
        places = [[Place(rate, self.blocks[rate])] for rate in shown if rate != EMIGRATION]
        places += emigration_places(self.blocks[EMIGRATION]) if EMIGRATION in shown else []
        return report(places, self.predictors, self.roster.variables)

    @cached_property
    def arrays(self) -> tuple[Histories, SurvivalCells]:
        """The histories, and what their survival cells are made of."""
        rows, survival, catalog = self.roster.rows, self.blocks["survival"], self.catalog
        cell, own = survival.cell, np.arange(len(survival.table))
        recovery, is_found = np.full(len(own), NO_CELL), np.zeros(len(own), dtype=bool)
        if "recovery" in self.blocks:  # A cell is then one of each rate, for a death found or not.
            t = np.arange(len(catalog.years))
            found = (rows.dead_from < len(t))[:, None] & (t >= rows.last_alive[:, None])
            parts = np.stack([cell, self.blocks["recovery"].cell, found & survival.used])
            is_cell, shape = (parts[:2] != NO_CELL).all(axis=0), parts.max(axis=(1, 2)) + 1
            distinct, which = np.unique(
                np.ravel_multi_index(parts[:, is_cell], shape), return_inverse=True
            )
            cell = np.full_like(cell, NO_CELL)
            cell[is_cell] = which
            own, recovery, is_found = np.unravel_index(distinct, shape)
            recovery = recovery + self.predictors.sections["recovery"].start

        intervals = np.diff(catalog.times)
        interval = np.full(len(own), intervals[0])
        if np.ptp(intervals) > 0:
            interval = intervals[np.searchsorted(catalog.years, survival.table["year"])][own]
        histories = Histories(
            record=rows.record,
            seen=rows.seen,
            entry_cell=self.roster.entry_cell,
            survival_cell=cell[:, :-1],
            detection_cell=np.where(rows.looked_for, self.blocks["detection"].cell, NO_CELL),
            first_alive=rows.first_alive,
            last_alive=rows.last_alive,
            dead_from=rows.dead_from,
            censored=rows.censored,
        )
        return histories, SurvivalCells(
            survival=np.ascontiguousarray(own, dtype=np.int64),
            recovery=np.ascontiguousarray(recovery, dtype=np.int64),
            is_found=is_found == 1,
            interval=interval,
        )

    @property
    def absences(self) -> Absences | None:
        """What the solver must know of temporary emigration, if the model has that."""
        if (block := self.blocks.get(EMIGRATION)) is None:
            return None
        return Absences(
            cell=block.cell[:, :-1],
            shift=int(block.shift[1]),
            founders_may_be_away=self.roster.process.is_open,
        )

    def likelihood(self, *, by_record: bool = True) -> OneStateLikelihood:
        return self.family.likelihood_type(self, self.arrays[0], by_record=by_record)

    def observations(self) -> Mapping[str, Any]:
        return {**super().observations(), CARCASSES: self.family.has_recovery}

    def observed(self) -> NewHistories:
        """A carcass that is modelled counts as a sighting, whether or not it was entered as one."""
        catalog, t = self.catalog, np.arange(len(self.catalog.years))
        carcass = (t + 1 == catalog.dead_from[:, None]) & (t < t[-1]) & self.family.has_recovery
        real = super().observed()
        return real._replace(seen=real.seen | carcass, released=real.released | carcass)

    def replicator(self) -> OneStateReplicator:
        return OneStateReplicator(self)

    def with_other_histories(self, values: Floats, rng: np.random.Generator) -> Problem:
        wider = self.family.build(possible_catalog(self.roster, self.family.has_recovery, rng))
        return replace(wider, roster=wider.roster.as_large_as(self.roster))


def _without_carcass_years(rows: Rows, catalog: Catalog) -> Rows:
    """A carcass may have been entered as a sighting, so its year says nothing of detection."""
    t, died = np.arange(len(catalog.years)), rows.dead_from[:, None] - 1
    tells = (t != died) | (t == t[-1]) | (catalog.years == rows.birth_year[:, None])
    return replace(rows, looked_for=rows.looked_for & tells)


def _survival_start(catalog: Catalog) -> float:
    """Return the logit of survival if every animal had died just after its last sighting."""
    lived = (catalog.last_alive - catalog.first_alive).sum()
    died = (catalog.last_alive < len(catalog.years) - 1).sum()
    return float(np.log((lived + 1) / (died + 1)))


def _detection_start(detection: RateBlock, rows: Rows) -> tuple[Floats, Floats]:
    """Return each cell's logit and its precision, among the animals known to be alive later."""
    t, n_cells = np.arange(rows.seen.shape[1]), len(detection.table)
    after_first = (t > rows.first_alive[:, None]) | (t == 0)
    known = detection.used & after_first & (t < rows.last_alive[:, None])
    seen, missed = (
        np.bincount(detection.cell[known & outcome], minlength=n_cells) + 0.5
        for outcome in (rows.seen, ~rows.seen)
    )
    return np.log(seen / missed), seen * missed / (seen + missed)
