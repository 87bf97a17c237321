"""Data augmentation (Royle and Dorazio 2008): so many potential animals, which need not enter."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit, softmax

from estimate.arrays import Bools, Floats
from estimate.data import Catalog
from estimate.errors import InputError
from estimate.families.entry.process import (
    MOST_ANIMALS,
    Census,
    Draw,
    EntryProcess,
    first_known_alive,
)
from estimate.families.shared.classes import Classes, make_classes
from estimate.families.shared.kinds import Kinds
from estimate.families.shared.lives import Entrants, scatter
from estimate.families.shared.rows import Rows, unseen_rows
from estimate.model.blocks import Block, Parameter, as_they_are, probability, starting_near
from estimate.model.predictors import Predictors
from estimate.model.spec import Model
from estimate.model.survey import Survey

if TYPE_CHECKING:
    from estimate.families.shared.roster import Roster

_USUAL_POTENTIAL = 300


class Augmentation(EntryProcess):
    """One population, with an estimated share for each group and each sex.

    The formula gives the logit of entering on an occasion, for an animal that is still waiting.
    """

    name = "Jolly-Seber"

    def incoherences(self) -> Iterator[str]:
        if (year := self.model.unseen_enter_from) is not None:
            yield (
                "unseen_enter_from drops paths without renormalising, which lowers abundance "
                f"before {year}. Take that setting out, unless you are reproducing published "
                "tables."
            )

    def classes(self, catalog: Catalog, covariates: list[str], uses_sex: bool) -> Classes:
        by_sex = uses_sex or bool(catalog.animals["female"].notna().any())
        return make_classes(catalog, catalog.animals[covariates], by_sex=by_sex)

    def unseen_rows(self, catalog: Catalog, classes: Classes) -> Rows:
        kind, entry = np.nonzero(np.tile(self._unseen_may_enter(catalog), (len(classes.group), 1)))
        return unseen_rows(catalog, classes, 0 * kind, kind, entry, self.hides_last_entrants)

    def census(self, catalog: Catalog, classes: Classes, seen: Floats) -> Census:
        potential = self.model.augmentation or max(_USUAL_POTENTIAL, seen.sum())
        ceiling = np.ones(len(catalog.years))
        return Census(np.append(seen, potential), seen.sum(keepdims=True), ceiling)

    def blocks(self, roster: "Roster") -> tuple[Block, Block]:
        block, n_classes = (
            self.formula_block(roster.variables, roster.unseen_classes),
            len(roster.classes.group),
        )
        is_first = np.tile(np.arange(len(roster.catalog.years)) == 0, n_classes)
        matrix = np.column_stack([is_first, block.matrix])
        entry = Block([self._first, *block.parameters], matrix, block.offset)
        return starting_near(entry, np.tile(self._start(roster), n_classes)), as_they_are([])

    def timing(self, predictor: Floats, ceiling: Floats) -> Floats:
        """Return the probability of entering on each occasion, along the predictors' last axis."""
        gamma = expit(predictor)
        waiting = np.ones_like(gamma)
        waiting[..., 1:] = np.cumprod(expit(-predictor[..., :-1]), axis=-1)
        return gamma * waiting

    def timing_gradient(self, predictor: Floats, timing: Floats, gradient: Floats) -> Floats:
        """Carry a gradient from `timing` back to its predictors."""
        entering = gradient * timing
        then_or_later = np.cumsum(entering[..., ::-1], axis=-1)[..., ::-1]
        return entering - expit(predictor) * then_or_later

    def derived_draws(
        self,
        roster: "Roster",
        predictors: Predictors,
        values: Floats,
        ever_alive: NDArray[np.int64],
    ) -> dict[str, Floats]:
        """``inclusion`` is the probability that a potential animal ever enters."""
        share = softmax(predictors.section("share", values), axis=0).T
        entry = predictors.section("entry", values).T.reshape(*share.shape, -1)
        inclusion = (share * self.timing(entry, roster.census.ceiling).sum(axis=2)).sum(axis=1)
        others = super().derived_draws(roster, predictors, values, ever_alive)
        return {"inclusion": inclusion.reshape(values.shape[:-1])} | others

    def doubts_on_size(self, census: Census, ever_alive: NDArray[np.int64]) -> list[str]:
        caught, potential = int(census.caught[0]), int(census.animals[-1])
        if np.quantile(ever_alive[..., 0] - caught, 0.99) < 0.9 * potential:
            return []
        return [
            f"M = {caught + potential} is too small: the animals never seen come close to the "
            f"{potential} allowed for, which holds abundance down. Raise augmentation in the "
            f"model, say to {3 * potential}."
        ]

    @property
    def _first(self) -> Parameter:
        """Its prior, like that of POPAN's size, favours no order of magnitude."""
        first = probability("entry_initial")
        return replace(first, default_prior="log_uniform(1e-6, 1)", is_nuisance=True)

    def _start(self, roster: "Roster") -> Floats:
        share = self._rough_shares(roster)
        return logit(share / (1 - share.cumsum() + share))

    def _rough_shares(self, roster: "Roster") -> Floats:
        entries = first_known_alive(roster.catalog)
        return entries / (entries.sum() + roster.census.animals[-1])

    def _open_to_entry(self, catalog: Catalog) -> Bools:
        return np.ones(len(catalog.years), dtype=bool)

    def _unseen_may_enter(self, catalog: Catalog) -> Bools:
        possible, year = self._open_to_entry(catalog), self.model.unseen_enter_from
        if year is not None and not (possible := possible & (catalog.years >= year)).any():
            raise InputError(
                f"{self.model.name} lets animals never seen enter only from {year}, and "
                f"{catalog.source} has no year of entry that late. Use another model."
            )
        return possible

    # Drawing

    @property
    def _potential(self) -> int:
        """M. It must not depend on the catalog, so ``augmentation`` is read as all of it."""
        return self.model.augmentation or _USUAL_POTENTIAL

    def kinds(self, survey: Survey, variables: set[str]) -> Kinds:
        if self._potential > MOST_ANIMALS:
            raise InputError(
                f"{self.model.name} has augmentation = {self._potential}, which would be the size "
                "of the populations drawn. Calibrate it with a few hundred, and at most "
                f"{MOST_ANIMALS:,}."
            )
        return Kinds(survey, variables, has_shares=True)

    def drawn_parameters(self, kinds: Kinds) -> list[Parameter]:
        return [self._first]

    def allows(self, draw: Draw) -> bool:
        return bool(self._chances(draw).sum() <= 1 + 1e-12)

    def draw_entrants(self, draw: Draw, rng: np.random.Generator) -> Entrants:
        chances = self._chances(draw)
        entering = rng.binomial(self._potential, min(chances.sum(), 1))
        return Entrants.born_after_first(scatter(entering, chances, rng))

    def fault(self, n_caught: int) -> str:
        return "every potential animal was seen" * (n_caught == self._potential)

    def adapt(self, caught: Mapping[str, int], n_caught: int) -> Model:
        return self.model.with_values(augmentation=self._potential - n_caught)

    def _chances(self, draw: Draw) -> Floats:
        """Return the chance of being of each kind and entering then, (n_kinds, n_occasions)."""
        first = np.full((len(draw.kinds), 1), logit(draw.values["entry_initial"]))
        ceiling = np.append(1, draw.survey.births / self._potential)
        timing = self.timing(np.hstack([first, draw.later]), ceiling)
        return draw.kinds.shares(draw.values)[:, None] * timing
