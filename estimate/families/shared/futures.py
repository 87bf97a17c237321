"""The rates that an animal would meet, whatever became of it and whenever it was seen.

A rate can depend on the animal's history, which a generator does not know in advance. So it is
worked out for a *row* of each kind of animal twice over: as if never seen after its marking, and
as if always seen. On each occasion an animal then takes the row that agrees with its last.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from estimate.arrays import Bools, Floats, Ints
from estimate.checks.m_array import releases
from estimate.data import Catalog
from estimate.errors import InputError
from estimate.families.entry.process import EntryProcess
from estimate.families.shared.kinds import Kinds
from estimate.families.shared.lives import NEVER
from estimate.families.shared.roster import Roster
from estimate.model.expressions import BUILT_IN, COHORT
from estimate.model.survey import Survey
from estimate.model.variables import Variables, with_gaps_filled

_MOST_CELLS = 10_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Futures:
    """The rows, the second half of which are always seen again.

    Attributes
    ----------
    may_live, looked_for : (n_rows, n_occasions)
        Where an animal of the row may be alive, and where it may then be seen or missed.
    """

    variables: Variables
    animal: Ints
    female: Floats
    birth_year: Floats
    seen: Bools
    may_live: Bools
    looked_for: Bools

    @classmethod
    def of_roster(cls, roster: Roster) -> Self:
        """Return the futures of a catalog's own rows, after their first sightings."""
        rows, variables = roster.rows, roster.variables
        return cls._twice(
            Variables(with_gaps_filled(roster.catalog), variables.model, variables.of_places),
            marked=np.where(rows.seen.any(axis=1), rows.seen.argmax(axis=1), NEVER),
            animal=rows.animal,
            female=rows.female,
            birth_year=rows.birth_year,
            may_live=np.logical_or.accumulate(rows.may_enter, axis=1),
            looked_for=rows.looked_for,
        )

    @classmethod
    def of_survey(
        cls, process: EntryProcess, survey: Survey, kinds: Kinds, of_places: tuple[str, ...] = ()
    ) -> Self:
        """Return the futures of each kind, marked on any occasion or never, as a calf or not."""
        years, t = np.asarray(survey.years), np.arange(len(survey.years))
        if 4 * len(kinds) * len(t) ** 2 > _MOST_CELLS:
            raise InputError(
                f"{len(t):,} years and {len(kinds):,} kinds of animal pass the limit of "
                f"{_MOST_CELLS:,} states to draw from. Give fewer years or covariate values."
            )
        is_calf, marked, kind = np.indices((2, len(t) + 1, len(kinds))).reshape(3, -1)
        marked = np.where(marked == len(t), NEVER, marked)
        # In an open population, those present at the start are of unknown age.
        is_aged = (is_calf == 1) & (marked >= process.is_open)
        assumed = years[marked] - 1.0 if process.model.minimum_ages else np.nan
        catalog = _one_of_each(kinds, survey)
        is_marked = (marked != NEVER)[:, None]
        return cls._twice(
            Variables(catalog, process.model, of_places),
            marked=marked,
            animal=kind,
            female=catalog.animals["female"].to_numpy()[kind],
            birth_year=np.where(is_aged, years[marked], assumed),
            may_live=np.where(is_marked, t >= marked[:, None], process.is_open),
            looked_for=t > marked[:, None],
        )

    @classmethod
    def _twice(cls, variables: Variables, marked: Ints, **by_row: np.ndarray) -> Self:
        t = np.arange(len(variables.catalog.years))
        since = t - np.where(marked == NEVER, len(t), marked)[:, None]
        doubled = {name: np.concatenate([values, values]) for name, values in by_row.items()}
        return cls(variables=variables, seen=np.vstack([since == 0, since >= 0]), **doubled)

    @property
    def at_risk(self) -> Bools:
        """Where a rate of the interval after the occasion applies."""
        return self.may_live & (np.arange(self.seen.shape[1]) < self.seen.shape[1] - 1)

    def never_seen(self) -> Self:
        """Return a row for each kind that is never seen, of futures `of_survey`."""
        kind = np.arange(len(self.variables.catalog.animals))
        rows = self.own_row(kind, np.full_like(kind, NEVER), kind < 0)
        by_row = [field.name for field in fields(self) if field.name != "variables"]
        return replace(self, **{name: getattr(self, name)[rows] for name in by_row})

    def row(self, own: Ints, seen_previous: Bools | bool) -> Ints:
        """Return the row that each animal takes, given its own row in the first half."""
        return own + len(self.animal) // 2 * np.asarray(seen_previous)

    def own_row(self, kind: Ints, marked: Ints, is_calf: Bools) -> Ints:
        """Return the first-half row of each animal, in futures `of_survey`."""
        n_kinds, n_markings = len(self.variables.catalog.animals), self.seen.shape[1] + 1
        return (is_calf * n_markings + marked % n_markings) * n_kinds + kind


def refuse_undrawable(used: set[str], name: str, survey: Survey) -> None:
    """Refuse a model, called ``name``, that uses a variable for which a survey has no values."""
    for unknown in sorted(used - {*BUILT_IN, COHORT, *survey.covariates, *survey.yearly}):
        raise InputError(
            f"{name} uses {unknown!r}, which cannot be drawn. Give the values that animals can "
            f"have, as covariates={{{unknown!r}: [...]}}, or each year's, as yearly."
        )


def loss_on_capture(catalog: Catalog) -> Floats:
    """Return the share of the animals seen on each occasion that were not released."""
    released = releases(catalog.seen, catalog.animals["removed"].to_numpy())
    return (catalog.seen & ~released).sum(axis=0) / np.maximum(catalog.seen.sum(axis=0), 1)


def _one_of_each(kinds: Kinds, survey: Survey) -> Catalog:
    """Return a catalog with an animal of each kind, for formulas to take variables from."""
    shape, start = (len(kinds), len(survey.years)), np.zeros(len(kinds), dtype=np.int64)
    seen = np.broadcast_to(np.arange(shape[1]) == 0, shape)
    return survey.catalog(seen, kinds.traits(np.arange(len(kinds))), "the survey", start)
