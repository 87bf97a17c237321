"""What every layout comes to, before its lives are checked: sightings and traits by animal."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from estimate.data.details import Details
from estimate.data.traits import Traits
from estimate.errors import InputError


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Records:
    """``n`` animals on ``T`` occasions. Some may never be seen, and their traits may be at odds.

    Attributes
    ----------
    years : (T,)
        The occasions' labels, increasing.
    ids : (n,)
    sightings : (n, T)
        1 where an animal was seen, 0 where it was not, and NaN where nobody looked.
    traits
        Each of shape (n,).
    times : (T,)
        When each occasion took place, if not at its label.
    place
        Says where in the source the animal at a position is to be found.
    """

    years: NDArray[np.int64]
    ids: NDArray[np.object_]
    sightings: NDArray[np.float64]
    traits: Traits
    source: str
    place: Callable[[int], str]
    notes: tuple[str, ...]
    details: Details = field(default_factory=Details)
    times: NDArray[np.float64] | None = None

    def trait(self, name: str) -> NDArray[np.float64]:
        """Return one of the known traits, all NaN if no column gave it."""
        if name not in self.traits:
            return np.full(len(self.ids), np.nan)
        return np.asarray(self.traits[name], dtype=np.float64)

    def seen_between(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the years of each animal's first and last sightings, NaN if it has none."""
        years = np.where(self.sightings == 1, self.years, np.nan)
        return np.fmin.reduce(years, axis=1), np.fmax.reduce(years, axis=1)

    def take(self, rows: NDArray[np.intp]) -> Self:
        """Return the animals at some positions, which may repeat."""
        return replace(
            self,
            ids=self.ids[rows],
            sightings=self.sightings[rows],
            traits={name: values[rows] for name, values in self.traits.items()},
            details=self.details.of_animals(rows),
            place=lambda animal: self.place(int(rows[animal])),
        )

    def with_traits(self, **traits: NDArray[np.float64]) -> Self:
        return replace(self, traits={**self.traits, **traits})

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def error(self, animal: int, problem: str) -> InputError:
        """Return the error for a ``problem``, with its mend, of the animal at a position."""
        return InputError(
            f"{self.source}, {self.place(animal)}: animal {self.ids[animal]} {problem}"
        )
