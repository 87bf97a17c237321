"""The histories that a study could have observed, which decide what its model can estimate."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Ints
from estimate.data import Catalog
from estimate.families.shared.roster import Roster
from estimate.families.shared.rows import trait_codes
from estimate.model.variables import with_gaps_filled

_MOST_HISTORIES = 20_000
"""Beyond this many, a random sample of the possible histories stands for them."""


def possible_catalog(roster: Roster, has_carcasses: bool, rng: np.random.Generator) -> Catalog:
    """Return the catalog, followed by other histories that its animals might have had."""
    catalog, n_occasions = with_gaps_filled(roster.catalog), len(roster.catalog.years)
    animal, first, is_moved = _first_captures(roster)
    futures = _futures(n_occasions, rng)
    n_pairs = len(animal) * len(futures)
    pairs = rng.choice(n_pairs, min(n_pairs, _MOST_HISTORIES), replace=False)
    release, future = np.divmod(pairs, len(futures))
    animal, first, is_moved = animal[release], first[release], is_moved[release]

    since = np.arange(n_occasions) - first[:, None]
    seen = (since == 0) | ((since > 0) & futures[future] & catalog.surveyed[animal])
    last = n_occasions - 1 - seen[:, ::-1].argmax(axis=1)
    is_found = has_carcasses & (rng.random(len(last)) < 0.5) & (last < n_occasions - 1)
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


def _first_captures(roster: Roster) -> tuple[Ints, Ints, Bools]:
    """Return an animal for each kind of first capture, its occasion, and whether that is made up.

    A model that conditions on first capture has only the releases that were made. Under any other,
    an animal of each group could have been first caught on any occasion.
    """
    catalog = roster.catalog
    starts = [catalog.first_seen, catalog.first_alive, catalog.earliest_entry]
    traits = trait_codes(catalog, roster.traits)
    kinds = np.column_stack([*starts, *traits, catalog.surveyed])
    is_lost_at_once = catalog.animals["removed"].to_numpy() & (catalog.seen.sum(axis=1) == 1)
    released = np.flatnonzero(~is_lost_at_once)
    real = released[np.unique(kinds[released], axis=0, return_index=True)[1]]

    examples = np.unique(roster.classes.example)
    if not roster.process.is_open:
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
