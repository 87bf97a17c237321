"""No account of entry at all: the likelihood is conditional on each animal's first capture."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Floats, Ints
from estimate.data import Catalog
from estimate.families.entry.process import Census, Draw, EntryProcess
from estimate.families.protocol import Conventions, Rate
from estimate.families.shared.classes import MOST_GROUPS, Classes, make_classes
from estimate.families.shared.kinds import Kinds
from estimate.families.shared.lives import Entrants, scatter
from estimate.model.blocks import Block, Parameter, as_they_are
from estimate.model.expressions import OF_AGE, OF_SEX
from estimate.model.pooling import Pooling
from estimate.model.survey import Survey

if TYPE_CHECKING:
    from estimate.families.shared.roster import Roster


class FirstCapture(EntryProcess):
    """An animal enters when it is first seen. Those never seen are ignored."""

    name = "conditional on first capture"
    is_open = states_size = False

    def rates(self) -> dict[str, Rate]:
        return {}

    def as_modelled(self, catalog: Catalog) -> Catalog:
        if not self.model.minimum_ages:
            return catalog
        animals = catalog.animals
        born_by = np.minimum(catalog.years[catalog.first_seen] - 1, animals["alive_from"])
        return replace(catalog, animals=animals.fillna({"birth_year": born_by}))

    def classes(self, catalog: Catalog, covariates: list[str], uses_sex: bool) -> Classes:
        is_hidden = uses_sex and bool(catalog.animals["female"].isna().any())
        return make_classes(catalog, catalog.animals[[]], by_sex=is_hidden)

    def possible_entries(self, catalog: Catalog) -> Bools:
        return np.arange(len(catalog.years)) == catalog.first_seen[:, None]

    def unseen_rows(self, catalog: Catalog, classes: Classes) -> None:
        return None

    def census(self, catalog: Catalog, classes: Classes, seen: Floats) -> Census:
        return Census(animals=seen, caught=np.zeros(0), ceiling=np.ones(len(catalog.years)))

    def blocks(self, roster: "Roster") -> tuple[Block, Block]:
        n_cells = len(roster.classes.group) * len(roster.catalog.years)
        return Block([], np.zeros((n_cells, 0))), as_they_are([])

    def pooling(self, years: Ints, times: Floats) -> list[Pooling]:
        return []

    def conventions(self, roster: "Roster") -> Conventions:
        """The sample size is the number of releases before the last occasion."""
        catalog = roster.catalog
        lost = catalog.animals["removed"].to_numpy() & ~catalog.seen[:, -1]
        return Conventions(int(catalog.seen[:, :-1].sum() - lost.sum()), 0.0, _saturated(roster))

    def kinds(self, survey: Survey, variables: set[str]) -> Kinds:
        return Kinds(survey, variables)

    def drawn_parameters(self, kinds: Kinds) -> list[Parameter]:
        return []

    def draw_entrants(self, draw: Draw, rng: np.random.Generator) -> Entrants:
        """Half are marked as calves. A total is spread evenly over all occasions but the last."""
        share, marked = draw.kinds.shares(draw.values), draw.survey.marked
        if np.ndim(marked) == 0:
            releases = np.append(np.ones(len(draw.survey.years) - 1), 0)
            counts = scatter(draw.survey.n_marked, share[:, None] * releases, rng)
        else:
            counts = rng.multinomial(np.asarray(marked), share).T
        calves = rng.binomial(counts, 0.5)
        return Entrants.of(calves, counts - calves)


def _saturated(roster: "Roster") -> float:
    """Return -2lnL with a free probability for each history, in each group and release cohort.

    That is defined only for data that hold nothing but sightings. The formulas have no say in it,
    so deviances differ between models exactly as -2lnL does.
    """
    catalog = roster.catalog
    knows_more = (catalog.last_alive > catalog.last_seen) | (catalog.dead_from < len(catalog.years))
    irregular = knows_more | catalog.animals["removed"] | ~catalog.surveyed.all(axis=1)
    if roster.classes.by_sex or irregular.any():
        return np.nan
    events = catalog.seen if catalog.details.events is None else catalog.details.events
    return saturated_by_cohort(roster, events)


def saturated_by_cohort(roster: "Roster", events: np.ndarray) -> float:
    """Return that -2lnL, given each animal's history as a row of ``events``."""
    catalog = roster.catalog
    cohort = catalog.animals[_grouping(roster)].assign(_first=catalog.first_seen)
    if not roster.process.model.initial:  # The first code is taken as given.
        cohort["_code"] = events[np.arange(len(events)), catalog.first_seen]
    keys = np.column_stack([pd.factorize(column)[0] for _, column in cohort.items()])
    cohorts = [row.tobytes() for row in keys]
    histories = zip(cohorts, (row.tobytes() for row in events), strict=True)
    in_cohort, alike = (np.array([*Counter(x).values()]) for x in (cohorts, histories))
    return float(2 * (in_cohort @ np.log(in_cohort) - alike @ np.log(alike)))


def _grouping(roster: "Roster") -> list[str]:
    """Return the columns that make groups: the data's factors, and what the model divides by.

    A measurement would put each animal in a group of its own, so it is left out.
    """
    animals = roster.catalog.animals
    factors = [
        name
        for name in roster.catalog.covariates
        if not pd.api.types.is_numeric_dtype(animals[name])
        and animals[name].nunique() <= MOST_GROUPS
    ]
    column_of = dict.fromkeys(OF_SEX, "female") | dict.fromkeys(OF_AGE, "birth_year")
    asked = roster.variables.sources(roster.process.model.divide_by)
    return sorted({*factors, *(column_of.get(name, name) for name in asked)} & set(animals))
