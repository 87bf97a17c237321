"""Augmentation with entries tied to the calves that were counted (Linden 2024)."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from estimate.arrays import Bools, Floats, Ints
from estimate.data import Catalog
from estimate.errors import InputError
from estimate.families.entry.augmentation import Augmentation
from estimate.families.entry.process import Census
from estimate.families.protocol import Rate
from estimate.families.shared.classes import Classes
from estimate.families.shared.rows import Rows, unseen_rows
from estimate.model.blocks import Block, Parameter, probability, with_baseline
from estimate.model.pooling import Pooling
from estimate.model.predictors import Predictors
from estimate.model.variables import Subjects, Variables

if TYPE_CHECKING:
    from estimate.families.shared.roster import Roster


class CountedBirths(Augmentation):
    """A potential animal enters with probability calves x recruitment / M, after the first year.

    The formula gives the logit of recruitment.
    """

    def rates(self) -> dict[str, Rate]:
        return {"entry": Rate()}

    @property
    def hides_last_entrants(self) -> bool:
        return not self.model.last_calves_catalogued

    def as_modelled(self, catalog: Catalog) -> Catalog:
        """With delayed identification, a calf that was never seen again is not catalogued."""
        last_seen, found = catalog.last_seen, catalog.dead_from < len(catalog.years)
        only_as_calf = catalog.animals["birth_year"].to_numpy() == catalog.years[last_seen]
        unidentified = only_as_calf & (last_seen > 0) & ~found & self.model.delayed_identification
        return catalog.select(~unidentified) if unidentified.any() else catalog

    def possible_entries(self, catalog: Catalog) -> Bools:
        window, is_open = super().possible_entries(catalog), self._open_to_entry(catalog)
        possible = window & is_open
        possible[:, -1] &= not self.hides_last_entrants
        if self.model.delayed_identification and not self.calves_have_known_ages:
            # Every later entrant is a calf, and one seen as it entered would have a known age.
            ageless = catalog.animals["birth_year"].isna().to_numpy() & (possible.sum(axis=1) > 1)
            possible[ageless, 1:] &= ~catalog.seen[ageless, 1:]
        for animal in np.flatnonzero(~possible.any(axis=1))[:1]:
            years = catalog.years[window[animal]]
            when = f"{years[0]}" if len(years) == 1 else f"{years[0]}-{years[-1]}"
            if window[animal, -1] and is_open[-1]:
                why = "and the model holds that the last year's calves cannot be identified yet"
                fix = "Set last_calves_catalogued = true in the model"
            else:
                why, fix = "when no calves were counted", "Correct its record or the calf count"
            raise InputError(
                f"{catalog.source}: animal {catalog.animals['id'][animal]} entered in {when}, "
                f"{why}. That is impossible under {self.model.name}. {fix}, or use a model "
                "without births."
            )
        return possible

    def unseen_rows(self, catalog: Catalog, classes: Classes) -> Rows:
        """With delayed identification, they include the calves that were seen only as calves."""
        possible = self._unseen_may_enter(catalog)
        only_as_calf = self._may_be_seen_as_calf(catalog, possible)
        happens = np.column_stack([possible, only_as_calf & self.model.delayed_identification])
        kind, entry, was_seen = np.nonzero(np.tile(happens, (len(classes.group), 1, 1)))
        return unseen_rows(
            catalog, classes, 0 * kind, kind, entry, self.hides_last_entrants, was_seen == 1
        )

    def census(self, catalog: Catalog, classes: Classes, seen: Floats) -> Census:
        census = super().census(catalog, classes, seen)
        census.ceiling[1:] = self._calves(catalog) / census.animals.sum()
        return census

    def formula_block(self, variables: Variables, classes: Subjects) -> Block:
        block = super().formula_block(variables, classes)
        parameters = with_baseline(block.parameters, "entry", probability("calf_recruitment"))
        return replace(block, parameters=parameters)

    def pooling(self, years: Ints, times: Floats) -> list[Pooling]:
        return [Pooling("entry", years[1:], np.zeros(len(years) - 1))]

    def timing(self, predictor: Floats, ceiling: Floats) -> Floats:
        return ceiling * expit(predictor)

    def timing_gradient(self, predictor: Floats, timing: Floats, gradient: Floats) -> Floats:
        return gradient * timing * expit(-predictor)

    def derived_draws(
        self,
        roster: "Roster",
        predictors: Predictors,
        values: Floats,
        ever_alive: NDArray[np.int64],
    ) -> dict[str, Floats]:
        others = super().derived_draws(roster, predictors, values, ever_alive)
        return calf_mortality(predictors, values) | others

    @property
    def _first(self) -> Parameter:
        return replace(super()._first, default_prior="uniform(0, 1)")

    def _start(self, roster: "Roster") -> Floats:
        share = self._rough_shares(roster)
        later = share[1:].sum()
        recruitment = min(0.9, later / max(roster.census.ceiling[1:].sum(), later))
        return logit(np.append(share[0], np.full(len(share) - 1, recruitment)))

    def _open_to_entry(self, catalog: Catalog) -> Bools:
        return np.append(True, self._calves(catalog) > 0)

    def _may_be_seen_as_calf(self, catalog: Catalog, may_enter: Bools) -> Bools:
        t = np.arange(len(catalog.years))
        is_hidden = (t == t[-1]) & self.hides_last_entrants
        return may_enter & catalog.surveyed.any(axis=0) & ~is_hidden & (t > 0)

    def _calves(self, catalog: Catalog) -> Floats:
        """Return those counted in each year after the first."""
        if catalog.births is None:
            raise InputError(
                f"{self.model.name} needs the calves counted in each year, and {catalog.source} "
                "came without them. Give a table of year and calves (--births FILE)."
            )
        return catalog.births[1:]


def calf_mortality(predictors: Predictors, values: Floats) -> dict[str, Floats]:
    """Return the draws of ``kappa``, if recruitment is estimated."""
    names = [parameter.name for parameter in predictors.parameters]
    if "calf_recruitment" not in names:
        return {}
    return {"kappa": 1 - values[..., names.index("calf_recruitment")]}
