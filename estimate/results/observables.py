"""What a study could have observed, which decides what its model can estimate.

This is all that the test of rank knows of the families.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Floats, Ints
from estimate.data import Catalog
from estimate.inference.likelihood import Transform
from estimate.inference.target import Target
from estimate.model.build import Problem, build
from estimate.model.rows import trait_codes
from estimate.model.variables import with_gaps_filled
from estimate.posterior.parts import Unseen
from estimate.results.expected import stratum_sizes

_MOST_HISTORIES = 20_000
"""Beyond this many, a random sample of the possible histories stands for them."""


def observed(target: Target, point: Floats) -> Floats:
    """Return the log of each record's expected frequency, as far as the likelihood uses it."""
    log_record, log_seen = target.log_records(point)
    unseen, stratum = target.problem.population.unseen, target.problem.stratum_of_record
    if unseen == Unseen.CONDITIONED:
        return log_record - log_seen[stratum]
    if unseen == Unseen.IGNORED:
        return log_record
    log_size = np.log(stratum_sizes(target, point)[0])
    return np.concatenate([log_record + log_size[stratum], log_seen + log_size])


def observable(target: Target, rng: np.random.Generator) -> Transform:
    """Return `observed` as a function of the point, with the histories that did not occur too."""
    problem = target.problem
    wider = build(_possible_catalog(problem, rng), problem.model)
    population = wider.population._replace(
        ceiling=problem.population.ceiling, caught=problem.population.caught
    )
    possible = Target(replace(wider, population=population), with_priors=False, pooled=False)
    # New histories can bring new levels of a factor. Their coefficients stay at 0.
    source = pd.Index(target.names).get_indexer(pd.Index(possible.names))
    return lambda point: observed(possible, np.where(source >= 0, point[source], 0.0))


def _possible_catalog(problem: Problem, rng: np.random.Generator) -> Catalog:
    """Return the catalog, followed by other histories that its animals might have had."""
    catalog, n_occasions = with_gaps_filled(problem.catalog), len(problem.catalog.years)
    animal, first, is_moved = _first_captures(problem)
    futures = _futures(n_occasions, rng)
    n_pairs = len(animal) * len(futures)
    pairs = rng.choice(n_pairs, min(n_pairs, _MOST_HISTORIES), replace=False)
    release, future = np.divmod(pairs, len(futures))
    animal, first, is_moved = animal[release], first[release], is_moved[release]

    since = np.arange(n_occasions) - first[:, None]
    seen = (since == 0) | ((since > 0) & futures[future] & catalog.surveyed[animal])
    last = n_occasions - 1 - seen[:, ::-1].argmax(axis=1)
    is_found = problem.model.recovery & (rng.random(len(last)) < 0.5) & (last < n_occasions - 1)
    animals = catalog.animals.iloc[animal].assign(removed=False)
    animals.loc[is_moved, ["birth_year", "first_calving_year"]] = np.nan
    animals.loc[is_moved, "alive_from"] = catalog.years[first[is_moved]]
    added = {
        "seen": seen,
        "surveyed": catalog.surveyed[animal],
        "earliest_entry": np.where(is_moved, 0, catalog.earliest_entry[animal]),
        "first_alive": np.where(is_moved, first, catalog.first_alive[animal]),
        "last_alive": last,
        "dead_from": np.where(is_found, last + 1, n_occasions),
        "found_dead": is_found,
    }
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(catalog, name), new]) for name, new in added.items()
    }
    animals = pd.concat([catalog.animals, animals], ignore_index=True)
    details = catalog.details.of_animals(np.append(np.arange(len(catalog.animals)), animal))
    return replace(catalog, animals=animals, details=details, **joined)


def _first_captures(problem: Problem) -> tuple[Ints, Ints, Bools]:
    """Return an animal for each kind of first capture, its occasion, and whether that is made up.

    A model that conditions on first capture has only the releases that were made. Under any other,
    an animal of each group could have been first caught on any occasion.
    """
    catalog = problem.catalog
    starts = [catalog.first_seen, catalog.first_alive, catalog.earliest_entry]
    traits = trait_codes(catalog, problem.traits)
    kinds = np.column_stack([*starts, *traits, catalog.surveyed])
    is_lost_at_once = catalog.animals["removed"].to_numpy() & (catalog.seen.sum(axis=1) == 1)
    released = np.flatnonzero(~is_lost_at_once)
    real = released[np.unique(kinds[released], axis=0, return_index=True)[1]]

    examples = np.unique(problem.classes.example)
    if problem.population.unseen == Unseen.IGNORED:
        examples = examples[:0]
    example, occasion = np.nonzero(catalog.surveyed[examples])
    animal = np.concatenate([real, examples[example]])
    first = np.concatenate([catalog.first_seen[real], occasion])
    return animal, first, np.arange(len(animal)) >= len(real)


def _futures(n_occasions: int, rng: np.random.Generator) -> Bools:
    """Return patterns of recapture that stand for all 2 ** n_occasions.

    Those with one recapture span the m-array, and unbroken runs the response to capture. Random
    ones add what heterogeneity needs.
    """
    once, runs = np.eye(n_occasions, dtype=bool), np.tri(n_occasions, dtype=bool)
    return np.vstack([once, runs, rng.random((2 * n_occasions, n_occasions)) < 0.5])
