"""Animals that are drawn from a model: as they enter, and once their lives have run."""

from typing import NamedTuple, Self

import numpy as np

from estimate.arrays import Bools, Floats, Ints

NEVER = -1
"""In place of an occasion. As an index it takes the extra place at the end of an axis."""


class Entrants(NamedTuple):
    """Animals as they enter. A calf's age will be known if it is seen at once."""

    kind: Ints
    occasion: Ints
    is_calf: Bools

    @classmethod
    def of(cls, calves: Ints, others: Ints) -> Self:
        """Turn counts, (n_kinds, n_occasions), into a row for each animal."""
        counts = np.stack([others, calves])
        places = np.indices(counts.shape).reshape(3, -1)
        is_calf, kind, occasion = places.repeat(counts.ravel(), axis=1)
        return cls(kind, occasion, is_calf == 1)

    @classmethod
    def born_after_first(cls, counts: Ints) -> Self:
        """Take all but those of the first occasion for calves."""
        founders = counts * (np.arange(counts.shape[1]) == 0)
        return cls.of(counts - founders, founders)


class Lives(NamedTuple):
    """A row for each animal.

    Attributes
    ----------
    born
        Its occasion of birth, or `NEVER` if its age is unknown.
    state : (n_animals, n_occasions)
        The index of its live state, or `NEVER` if it was not alive.
    code : (n_animals, n_occasions)
        The index of what was recorded: 0 if nothing. A carcass is a sighting in its last year.
    """

    kind: Ints
    born: Ints
    state: Ints
    code: Ints
    found_dead: Bools
    catalogued: Bools

    def select(self, animals: Ints | Bools) -> "Lives":
        return Lives._make(column[animals] for column in self)


def scatter(number: int, weights: Floats, rng: np.random.Generator) -> Ints:
    """Deal so many animals out over the cells of a table."""
    return rng.multinomial(number, weights.ravel() / weights.sum()).reshape(weights.shape)
