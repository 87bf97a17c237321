"""From a catalog's animals to the kernel's rows.

Animals with the same record are merged; one of unknown sex gets a row for each sex; and each class
of animals never seen gets a row for each occasion of entry.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Floats, Ints
from estimate.data import Catalog
from estimate.errors import InputError
from estimate.model.classes import Classes
from estimate.model.spec import Model


@dataclass(frozen=True, kw_only=True, eq=False)
class Rows:
    """The rows of `Histories`, before they are tied to cells."""

    record: Ints
    animal: Ints  # one animal of the catalog whose covariates the row has
    kind: Ints  # the class
    female: Floats
    birth_year: Floats
    first_calving_year: Floats
    seen: Bools
    looked_for: Bools
    may_enter: Bools
    first_alive: Ints
    last_alive: Ints
    dead_from: Ints
    removed: Bools

    def select(self, rows: Ints) -> "Rows":
        return Rows(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    @property
    def may_be_alive(self) -> Bools:
        t = np.arange(self.seen.shape[1])
        end = np.where(self.removed, self.last_alive + 1, self.dead_from)
        return np.logical_or.accumulate(self.may_enter, axis=1) & (t < end[:, None])


def as_modelled(catalog: Catalog, model: Model) -> Catalog:
    """Return the catalog as the model reads it: some facts set aside, and some ages assumed."""
    last_seen, found = catalog.last_seen, catalog.dead_from < len(catalog.years)
    if not model.later_sightings:
        catalog = replace(catalog, last_alive=np.where(found, catalog.last_alive, last_seen))
    if model.delayed_identification:
        only_as_calf = catalog.animals["birth_year"].to_numpy() == catalog.years[last_seen]
        if (unidentified := only_as_calf & (last_seen > 0) & ~found).any():
            catalog = catalog.select(~unidentified)
    if model.minimum_ages:
        animals = catalog.animals
        born_by = np.minimum(catalog.years[catalog.first_seen] - 1, animals["alive_from"])
        catalog = replace(catalog, animals=animals.fillna({"birth_year": born_by}))
    return catalog


def make_rows(
    catalog: Catalog, model: Model, classes: Classes, traits: list[str]
) -> tuple[Rows, Ints]:
    """Return the rows, and the record of each animal. ``traits`` are the covariates in use."""
    may_enter = _possible_entries(catalog, model)
    record_of_animal, example = _merge(catalog, traits)
    rows = _catalogued_rows(catalog, model, classes, example, may_enter)
    if model.family != "cjs":
        unseen = _unseen_rows(catalog, model, classes, first_record=len(example))
        rows = Rows(
            **{
                field.name: np.concatenate([getattr(rows, field.name), getattr(unseen, field.name)])
                for field in fields(Rows)
            }
        )
    return rows, record_of_animal


def trait_codes(catalog: Catalog, traits: list[str]) -> list[Ints]:
    """Return numbers that are equal where animals' traits are: (n,), or (n, T) if one varies."""
    codes: list[Ints] = []
    for trait in traits:
        if trait in catalog.animals:
            codes.append(pd.factorize(catalog.animals[trait])[0])
        else:
            values = catalog.details.varying[trait]
            codes.append(pd.factorize(values.ravel())[0].reshape(values.shape))
    return codes


def _merge(catalog: Catalog, traits: list[str]) -> tuple[Ints, Ints]:
    """Return the record of each animal, and one animal for each record."""
    states = [catalog.earliest_entry, catalog.first_alive, catalog.last_alive, catalog.dead_from]
    codes = trait_codes(catalog, [*traits, "removed"])
    bits = np.packbits(np.hstack([catalog.seen, catalog.surveyed]), axis=1)
    keys = np.ascontiguousarray(np.column_stack([*states, *codes, bits]))
    whole_rows = keys.view(f"V{keys.strides[0]}").ravel()
    _, example, record = np.unique(whole_rows, return_index=True, return_inverse=True)
    return record, example


def _possible_entries(catalog: Catalog, model: Model) -> Bools:
    """Return the occasions on which each animal can have entered, and refuse one with none."""
    t = np.arange(len(catalog.years))
    if model.family == "cjs":
        return t == catalog.first_seen[:, None]
    window = (t >= catalog.earliest_entry[:, None]) & (t <= catalog.first_alive[:, None])
    possible = window & _open_to_entry(catalog, model)
    if model.births and not model.last_calves_catalogued:
        possible[:, -1] = False
    if model.delayed_identification and not model.cohorts:
        # Every later entrant is a calf, and one that was seen as it entered would have a known age.
        ageless = catalog.animals["birth_year"].isna().to_numpy() & (possible.sum(axis=1) > 1)
        possible[ageless, 1:] &= ~catalog.seen[ageless, 1:]
    for animal in np.flatnonzero(~possible.any(axis=1))[:1]:
        years = catalog.years[window[animal]]
        when = f"{years[0]}" if len(years) == 1 else f"{years[0]}-{years[-1]}"
        if window[animal, -1] and _open_to_entry(catalog, model)[-1]:
            why = "and the model holds that the last year's calves cannot be identified yet"
            mend = "Set last_calves_catalogued = true in the model"
        else:
            why, mend = "when no calves were counted", "Mend its record or the calf count"
        raise InputError(
            f"{catalog.source}: animal {catalog.animals['id'][animal]} entered in {when}, {why}. "
            f"That is impossible under {model.name}. {mend}, or use a model without births."
        )
    return possible


def _open_to_entry(catalog: Catalog, model: Model) -> Bools:
    if not model.births or (model.cohorts and catalog.births is not None):
        return np.ones(len(catalog.years), dtype=bool)
    if catalog.births is None:
        raise InputError(
            f"{model.name} needs the calves counted in each year, and {catalog.source} came "
            "without them. Give a table of year and calves (--births FILE)."
        )
    return np.concatenate([[True], catalog.births[1:] > 0])


def _catalogued_rows(
    catalog: Catalog, model: Model, classes: Classes, example: Ints, may_enter: Bools
) -> Rows:
    record, kind = classes.candidates(example)
    animal, animals = example[record], catalog.animals
    looked_for, first_alive = catalog.surveyed[animal], catalog.first_alive[animal]
    if model.family == "cjs":
        first_alive = catalog.first_seen[animal]
        looked_for &= ~may_enter[animal]
    if model.recovery:  # A carcass may have been entered as a sighting.
        died = catalog.dead_from[animal, None] - 1
        t, born = np.arange(len(catalog.years)), animals["birth_year"].to_numpy()[animal, None]
        looked_for &= (t != died) | (t == t[-1]) | (catalog.years == born)
    female = classes.female[kind] if classes.by_sex else animals["female"].to_numpy()[animal]
    return Rows(
        record=record,
        animal=animal,
        kind=kind,
        female=female,
        birth_year=animals["birth_year"].to_numpy()[animal],
        first_calving_year=animals["first_calving_year"].to_numpy()[animal],
        seen=catalog.seen[animal],
        looked_for=looked_for,
        may_enter=may_enter[animal],
        first_alive=first_alive,
        last_alive=catalog.last_alive[animal],
        dead_from=catalog.dead_from[animal],
        removed=animals["removed"].to_numpy()[animal],
    )


def _unseen_rows(catalog: Catalog, model: Model, classes: Classes, first_record: int) -> Rows:
    n_occasions = len(catalog.years)
    possible = _open_to_entry(catalog, model)
    if model.unseen_enter_from is not None:
        possible &= catalog.years >= model.unseen_enter_from
        if not possible.any():
            raise InputError(
                f"{model.name} lets animals never seen enter only from {model.unseen_enter_from}, "
                f"and {catalog.source} has no year of entry that late. Use another model."
            )
    # Each class and occasion has an entrant that was never seen. It may also have one that was seen
    # as a calf, whatever came next, and one that was seen only then: see `posterior.cohorts`.
    t, surveyed = np.arange(n_occasions), catalog.surveyed.any(axis=0)
    hidden = (t == t[-1]) & (model.births and not model.last_calves_catalogued)
    seen_as_calf = possible & surveyed & ~hidden & (t > 0)
    happens = np.column_stack(
        [possible, seen_as_calf & model.cohorts, seen_as_calf & model.delayed_identification]
    )
    listed = np.broadcast_to(happens | model.cohorts, (len(classes.example), *happens.shape))
    kind, entry, fate = np.nonzero(listed)
    record = 3 * entry + fate if model.cohorts else classes.stratum[kind]
    at_entry = t == entry[:, None]
    rows = Rows(
        record=first_record + record,
        animal=classes.example[kind],
        kind=kind,
        female=classes.female[kind],
        birth_year=np.where(fate > 0, catalog.years[entry], np.nan),
        first_calving_year=np.full(len(kind), np.nan),
        seen=at_entry & (fate > 0)[:, None],
        looked_for=surveyed & ~(at_entry & hidden),
        may_enter=at_entry & happens[entry, fate, None],
        first_alive=entry,
        last_alive=entry,
        dead_from=np.full(len(kind), n_occasions),
        removed=(fate == 1) | ~happens[entry, fate],
    )
    return rows.select(np.argsort(record, kind="stable"))
