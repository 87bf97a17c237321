"""From a catalog's animals to a solver's rows.

Animals with the same record are merged; one of unknown sex gets a row for each sex; and each class
of animals never seen gets a row for each occasion of entry.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Floats, Ints
from estimate.data import Catalog
from estimate.families.shared.classes import Classes


@dataclass(frozen=True, kw_only=True, eq=False)
class Rows:
    """The things that the animal of each record may be.

    Attributes
    ----------
    animal
        One animal of the catalog whose covariates the row has.
    kind
        Its class.
    looked_for : (n_rows, n_occasions)
        Where being seen or missed is part of its probability.
    censored
        Whether its record ends at ``last_alive``, as that of an animal lost on capture does.
    """

    record: Ints
    animal: Ints
    kind: Ints
    female: Floats
    birth_year: Floats
    first_calving_year: Floats
    seen: Bools
    looked_for: Bools
    may_enter: Bools
    first_alive: Ints
    last_alive: Ints
    dead_from: Ints
    censored: Bools

    def select(self, rows: Ints) -> Self:
        return replace(self, **{x.name: getattr(self, x.name)[rows] for x in fields(self)})

    def followed_by(self, others: "Rows") -> Self:
        """Return these rows and then the others, whose records are numbered on from these."""
        others = replace(others, record=others.record + self.record[-1] + 1)
        pairs = {x.name: [getattr(self, x.name), getattr(others, x.name)] for x in fields(self)}
        return replace(self, **{name: np.concatenate(pair) for name, pair in pairs.items()})

    @property
    def last(self) -> Ints:
        """The last occasion of each row's record."""
        return np.where(self.censored, self.last_alive, self.seen.shape[1] - 1)

    @property
    def may_be_alive(self) -> Bools:
        t = np.arange(self.seen.shape[1])
        end = np.where(self.censored, self.last_alive + 1, self.dead_from)
        return np.logical_or.accumulate(self.may_enter, axis=1) & (t < end[:, None])

    @property
    def at_risk(self) -> Bools:
        """Where a rate of the interval after the occasion applies."""
        return self.may_be_alive & (np.arange(self.seen.shape[1]) < self.last[:, None])


def catalogued_rows(
    catalog: Catalog, classes: Classes, traits: list[str], may_enter: Bools, *, is_open: bool
) -> tuple[Rows, Ints]:
    """Return the rows of the animals that were seen, and the record of each animal.

    ``traits`` are the covariates in use. Unless the population ``is_open``, a history is taken as
    given up to its first sighting.
    """
    record_of_animal, example = _merge(catalog, traits)
    record, kind = classes.candidates(example)
    animal, animals = example[record], catalog.animals
    rows = Rows(
        record=record,
        animal=animal,
        kind=kind,
        female=classes.female[kind] if classes.by_sex else animals["female"].to_numpy()[animal],
        birth_year=animals["birth_year"].to_numpy()[animal],
        first_calving_year=animals["first_calving_year"].to_numpy()[animal],
        seen=catalog.seen[animal],
        looked_for=catalog.surveyed[animal] & (is_open | ~may_enter[animal]),
        may_enter=may_enter[animal],
        first_alive=(catalog.first_alive if is_open else catalog.first_seen)[animal],
        last_alive=catalog.last_alive[animal],
        dead_from=catalog.dead_from[animal],
        censored=animals["removed"].to_numpy()[animal],
    )
    return rows, record_of_animal


def unseen_rows(
    catalog: Catalog,
    classes: Classes,
    record: Ints,
    kind: Ints,
    entry: Ints,
    hides_last_entrants: bool = False,
    seen_as_calf: Bools | None = None,
) -> Rows:
    """Return, in order of record, a row for each uncatalogued animal of a class and an entry."""
    t = np.arange(len(catalog.years))
    at_entry = t == entry[:, None]
    was_seen = np.zeros(len(kind), dtype=bool) if seen_as_calf is None else seen_as_calf
    is_hidden = at_entry & (t == t[-1]) & hides_last_entrants
    rows = Rows(
        record=record,
        animal=classes.example[kind],
        kind=kind,
        female=classes.female[kind],
        birth_year=np.where(was_seen, catalog.years[entry], np.nan),
        first_calving_year=np.full(len(kind), np.nan),
        seen=at_entry & was_seen[:, None],
        looked_for=catalog.surveyed.any(axis=0) & ~is_hidden,
        may_enter=at_entry,
        first_alive=entry,
        last_alive=entry,
        dead_from=np.full(len(kind), len(t)),
        censored=np.zeros(len(kind), dtype=bool),
    )
    return rows.select(np.argsort(record, kind="stable"))


def trait_codes(catalog: Catalog, traits: list[str]) -> list[Ints]:
    """Return numbers that are equal where animals' traits are: (n,), or (n, T) if one varies."""
    return [
        _codes(
            catalog.animals[x].to_numpy() if x in catalog.animals else catalog.details.varying[x]
        )
        for x in traits
    ]


def _codes(values: np.ndarray) -> Ints:
    return pd.factorize(values.ravel())[0].reshape(values.shape)


def _merge(catalog: Catalog, traits: list[str]) -> tuple[Ints, Ints]:
    """Return the record of each animal, and one animal for each record."""
    states = [catalog.earliest_entry, catalog.first_alive, catalog.last_alive, catalog.dead_from]
    codes = trait_codes(catalog, [*traits, "removed"])
    if catalog.details.events is not None:
        codes.append(_codes(catalog.details.events))
    if catalog.details.secondary is not None:
        codes.append(_codes(catalog.details.secondary.sightings))
    bits = np.packbits(np.hstack([catalog.seen, catalog.surveyed]), axis=1)
    keys = np.ascontiguousarray(np.column_stack([*states, *codes, bits]))
    whole_rows = keys.view(f"V{keys.strides[0]}").ravel()
    _, example, record = np.unique(whole_rows, return_index=True, return_inverse=True)
    return record, example
