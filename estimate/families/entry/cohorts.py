"""Entry from counted cohorts, with room for uncounted calves and immigrants.

docs/reference/models.md states the model, and `one_state.cohorts` works out its likelihood.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.special import expit

from estimate.arrays import Bools, Floats, Ints
from estimate.data import Catalog
from estimate.errors import InputError
from estimate.families.entry.births import CountedBirths, calf_mortality
from estimate.families.entry.process import Census, Draw, EntryProcess, first_known_alive
from estimate.families.protocol import Rate
from estimate.families.shared.classes import Classes
from estimate.families.shared.kinds import Kinds
from estimate.families.shared.lives import Entrants
from estimate.families.shared.rows import Rows, unseen_rows
from estimate.model.blocks import Block, Parameter, as_they_are, positive, rate_block
from estimate.model.expressions import OF_AGE
from estimate.model.predictors import Predictors
from estimate.model.spec import Model
from estimate.model.survey import Survey
from estimate.model.variables import Subjects, Variables, variables_used
from estimate.solvers import NO_CELL

if TYPE_CHECKING:
    from estimate.families.shared.roster import Roster

_UNSEEN, _AT_BIRTH, _ONLY_THEN = _RECORDS = range(3)
"""Each occasion has three extra records, for an entrant that is: never seen; seen in its first
year, whatever came next; and seen then, yet never catalogued."""
_ANYONE, _ONE_CALF, _IMMIGRANT = range(3)
"""The sets of entry cells: for an animal that may be any entrant, for a calf of known age, whose
number has its own term, and for one that was seen as it entered but not as a calf."""
UNCOUNTED = "uncounted"
_SIZES = (
    positive("uncounted_calves", 0.05, "normal(0, 0.1)"),
    positive("immigrants", 0.3, "normal(0, 2)"),
)


class CountedCohorts(CountedBirths):
    """Each counted calf recruits or not, so that a cohort cannot exceed its count."""

    name = "counted cohorts"
    calves_have_known_ages = True

    def rates(self) -> dict[str, Rate]:
        has_formula = UNCOUNTED in self.model.formulas
        return super().rates() | ({UNCOUNTED: Rate("log")} if has_formula else {})

    def check_variables(self, variables: Variables) -> None:
        of_entry, of_detection = (variables_used(self.model, x) for x in ("entry", "detection"))
        if of_entry - set(variables.of_occasion) or of_detection & set(OF_AGE):
            raise InputError(
                "With cohorts, entry can depend only on the year, and detection cannot depend on "
                "age, which is unknown for the calves that were missed."
            )
        if UNCOUNTED in self.rates():
            for name in variables_used(self.model, UNCOUNTED) - set(variables.of_occasion):
                raise InputError(f"{UNCOUNTED} can depend only on the year, and not on {name}.")

    def unseen_rows(self, catalog: Catalog, classes: Classes) -> Rows:
        """A record that cannot happen keeps a row that never enters, to hold its place."""
        possible = self._open_to_entry(catalog)
        as_calf = self._may_be_seen_as_calf(catalog, possible)
        happens = np.column_stack([possible, as_calf, as_calf & self.model.delayed_identification])
        kind, entry, fate = np.indices((len(classes.group), *happens.shape)).reshape(3, -1)
        record = len(_RECORDS) * entry + fate
        rows = unseen_rows(
            catalog, classes, record, kind, entry, self.hides_last_entrants, fate != _UNSEEN
        )
        entry, fate = np.divmod(rows.record, len(_RECORDS))
        return replace(
            rows,
            may_enter=rows.may_enter & happens[entry, fate, None],
            censored=(fate == _AT_BIRTH) | ~happens[entry, fate],
        )

    def entry_cells(self, catalog: Catalog, rows: Rows, n_classes: int) -> Ints:
        t = np.arange(len(catalog.years))
        is_extra = rows.record > rows.record[-1] - len(_RECORDS) * len(t)
        is_one = (seen_as_calf(catalog, rows) > 0) | is_extra
        sets = np.select([is_one[:, None], rows.seen & (t > 0)], [_ONE_CALF, _IMMIGRANT], _ANYONE)
        cell = (sets * n_classes + rows.kind[:, None]) * len(t) + t
        return np.where(rows.may_enter, cell, NO_CELL)

    def census(self, catalog: Catalog, classes: Classes, seen: Floats) -> Census:
        extra = np.zeros(len(_RECORDS) * len(catalog.years))
        return Census(np.append(seen, extra), extra, np.ones(len(catalog.years)))

    def blocks(self, roster: "Roster") -> tuple[Block, Block]:
        sizes = as_they_are(_SIZES)
        if (yearly := self.yearly_block(roster.variables, roster.unseen_classes)) is not None:
            matrix = scipy.linalg.block_diag(sizes.matrix, yearly.matrix)
            sizes = Block([*_SIZES, *yearly.parameters], matrix)
        return super().blocks(roster)[0], sizes

    def yearly_block(self, variables: Variables, classes: Subjects) -> Block | None:
        """The log of what multiplies ``uncounted_calves``, which is itself the intercept."""
        if UNCOUNTED not in self.rates():
            return None
        later = np.zeros(classes.seen.shape, dtype=bool)
        later[0, 1:] = True
        rate = rate_block(UNCOUNTED, variables, classes, later, is_log=True)
        kept = [p.name != f"{UNCOUNTED}_intercept" for p in rate.block.parameters]
        matrix = rate.block.matrix[rate.cell[0, 1:]][:, kept]
        return Block([*compress(rate.block.parameters, kept)], np.pad(matrix, ((1, 0), (0, 0))))

    def derived_draws(
        self,
        roster: "Roster",
        predictors: Predictors,
        values: Floats,
        ever_alive: NDArray[np.int64],
    ) -> dict[str, Floats]:
        others = EntryProcess.derived_draws(self, roster, predictors, values, ever_alive)
        return calf_mortality(predictors, values) | others

    def doubts_on_size(self, census: Census, ever_alive: NDArray[np.int64]) -> list[str]:
        return []

    @property
    def _first(self) -> Parameter:
        return positive("founders", 1, "uniform(0, 1e6)")

    def _start(self, roster: "Roster") -> Floats:
        entries = first_known_alive(roster.catalog)
        return np.append(entries[0], np.full(len(entries) - 1, 2.0))

    def _open_to_entry(self, catalog: Catalog) -> Bools:
        return np.ones(len(self._calves(catalog)) + 1, dtype=bool)

    # Drawing

    def drawn_parameters(self, kinds: Kinds) -> list[Parameter]:
        return [self._first, *_SIZES]

    def animals_per_unit(self, survey: Survey) -> dict[str, tuple[int, str]]:
        return {
            "founders": (1, "uniform(50, 200)"),
            "immigrants": (len(survey.births), "normal(0, 2)"),
            "uncounted_calves": (int((survey.births + 1).sum()), "normal(0, 0.2)"),
        }

    def allows(self, draw: Draw) -> bool:
        return True

    def draw_entrants(self, draw: Draw, rng: np.random.Generator) -> Entrants:
        counted, rho, values = draw.survey.births, expit(draw.later[0]), draw.values
        uncounted = rho * (counted + 1) * values["uncounted_calves"] * np.exp(draw.yearly)
        calves = np.append(0, rng.binomial(counted, rho) + rng.poisson(uncounted))
        others = rng.poisson([values["founders"], *[values["immigrants"]] * len(counted)])
        share = draw.kinds.shares(values)
        return Entrants.of(rng.multinomial(calves, share).T, rng.multinomial(others, share).T)

    def fault(self, n_caught: int) -> str:
        return ""

    def adapt(self, caught: Mapping[str, int], n_caught: int) -> Model:
        return self.model


def seen_as_calf(catalog: Catalog, rows: Rows) -> Ints:
    """Return the occasion on which each row was seen as a calf, or 0."""
    return (rows.seen & (catalog.years == rows.birth_year[:, None])).argmax(axis=1)
