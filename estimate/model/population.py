"""How animals come into the population, and how those never seen come into the likelihood."""

import numpy as np
import scipy.special

from estimate.arrays import Floats, Ints
from estimate.data import Catalog
from estimate.model.classes import Classes
from estimate.model.rows import Rows
from estimate.model.spec import Model
from estimate.posterior.parts import ANYONE, IMMIGRANT, ONE_CALF, Cohorts, Entry, Population, Unseen
from estimate.solvers import NO_CELL


def make_population(
    catalog: Catalog, model: Model, classes: Classes, record_of_animal: Ints, intervals: Floats
) -> Population:
    n_animals, n_strata = len(record_of_animal), int(classes.stratum.max()) + 1
    ceiling, never_seen = np.ones(len(catalog.years)), np.zeros(n_strata)
    caught = np.bincount(classes.group_of_animal).astype(float)
    if model.family == "cjs":
        entry, unseen, caught, never_seen = Entry.GIVEN, Unseen.IGNORED, caught[:0], caught[:0]
    elif model.family == "popan":
        entry = Entry.MULTINOMIAL
        unseen = Unseen.COUNTED if model.likelihood == "full" else Unseen.CONDITIONED
    elif model.cohorts:
        entry, unseen = Entry.COHORTS, Unseen.COHORTS
        caught = never_seen = np.zeros(3 * len(catalog.years))
    else:
        entry, unseen, caught = Entry.SEQUENTIAL, Unseen.AUGMENTED, caught.sum(keepdims=True)
        never_seen += model.augmentation or max(300, n_animals)
        if model.births and catalog.births is not None:
            entry, ceiling[1:] = Entry.BIRTHS, catalog.births[1:] / (n_animals + never_seen)
    return Population(
        entry=int(entry),
        unseen=int(unseen),
        intervals=intervals,
        n_strata=n_strata,
        ceiling=ceiling,
        grid=np.zeros(0),
        grid_weight=np.zeros(0),
        animals=np.concatenate([np.bincount(record_of_animal), never_seen]),
        caught=caught,
        carcasses=float((catalog.dead_from < len(catalog.years)).sum()),
    )


def entry_cells(catalog: Catalog, model: Model, rows: Rows, n_classes: int) -> Ints:
    """Return the entry cell of each row and occasion."""
    t, kind = np.arange(len(catalog.years)), rows.kind[:, None]
    if model.cohorts:
        is_catalogued = rows.record < rows.record[-1] + 1 - 3 * len(t)
        is_one = (_seen_as_calf(catalog, rows) > 0) | ~is_catalogued
        sets = np.select([is_one[:, None], rows.seen & (t > 0)], [ONE_CALF, IMMIGRANT], ANYONE)
        kind = sets * n_classes + kind
    return np.where(rows.may_enter, kind * len(t) + t, NO_CELL)


def make_cohorts(catalog: Catalog, model: Model, records: Rows, record_of_animal: Ints) -> Cohorts:
    """Return the cohorts, given one row for each record that was seen."""
    if not model.cohorts or catalog.births is None:
        return Cohorts(np.zeros(0), np.zeros(0), *np.zeros((3, 0), dtype=np.int64))
    born = _seen_as_calf(catalog, records)
    return Cohorts(
        calves=np.append(0.0, catalog.births[1:]),
        known_age=np.bincount(born[record_of_animal], minlength=len(catalog.years)).astype(float),
        born=born,
        calf_before=np.where(
            (born > 0) | (records.first_alive == 0), 0, records.seen.argmax(axis=1)
        ),
        record=record_of_animal,
    )


def _seen_as_calf(catalog: Catalog, rows: Rows) -> Ints:
    """Return the occasion on which each row was seen as a calf, or 0."""
    return (rows.seen & (catalog.years == rows.birth_year[:, None])).argmax(axis=1)


def entry_start(catalog: Catalog, population: Population) -> Floats:
    """Return the entry predictors if every animal had entered when first known to be alive."""
    entries = np.bincount(catalog.first_alive, minlength=len(catalog.years)) + 0.5
    if population.entry in (Entry.GIVEN, Entry.MULTINOMIAL):
        return np.log(entries / entries[0])
    if population.entry == Entry.COHORTS:
        return np.append(entries[0], np.full(len(entries) - 1, 2.0))
    share = entries / (entries.sum() + population.animals[-1])
    if population.entry == Entry.SEQUENTIAL:
        return scipy.special.logit(share / (1 - share.cumsum() + share))
    recruitment = min(0.9, share[1:].sum() / max(population.ceiling[1:].sum(), share[1:].sum()))
    return scipy.special.logit(np.concatenate([share[:1], np.full(len(share) - 1, recruitment)]))
