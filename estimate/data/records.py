"""What every layout comes to, before its lives are checked: sightings and traits by animal."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from estimate.data.details import NO_OCCASION, NOT_SEEN, NOT_SURVEYED, Details
from estimate.data.periods import Timeline
from estimate.data.traits import Traits
from estimate.errors import InputError


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Captures:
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
    timeline
        The days of each occasion, if they are periods other than years.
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
    timeline: Timeline | None = None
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

    def of_occasions(self, columns: NDArray[np.int64], years: NDArray[np.int64]) -> Self:
        """Return some occasions, under these labels. `NO_OCCASION` adds one without a survey."""
        unsurveyed = np.full((len(self.ids), 1), np.nan)
        return replace(
            self,
            years=years,
            times=None if self.times is None else self.times[columns],
            sightings=np.hstack([self.sightings, unsurveyed])[:, columns],
            details=self.details.of_occasions(columns),
        )

    def gathered(self, group: NDArray[np.int64], n_groups: int) -> Self:
        """Return records with an occasion for each ``group`` of these, labelled from 1.

        An animal is seen in a group if it is seen on any of its occasions, and has the first of
        the codes that it was seen with. Those in the group `NO_OCCASION` are dropped.
        """
        sightings = np.full((len(self.ids), n_groups), np.nan)
        codes, counts = self.details.events, self.details.encounters
        events = None if codes is None else np.full(sightings.shape, NOT_SURVEYED, codes.dtype)
        encounters = None if counts is None else np.zeros((n_groups, 2), dtype=np.int64)
        for t in np.flatnonzero(group != NO_OCCASION):
            sightings[:, group[t]] = np.fmax(sightings[:, group[t]], self.sightings[:, t])
            if codes is not None and events is not None:
                is_open = np.isin(events[:, group[t]], [NOT_SEEN, NOT_SURVEYED])
                np.copyto(
                    events[:, group[t]], codes[:, t], where=is_open & (codes[:, t] != NOT_SURVEYED)
                )
            if counts is not None and encounters is not None:
                encounters[group[t]] += counts[t]
        details = Details(events=events, encounters=encounters)
        years = np.arange(n_groups) + 1
        return replace(self, years=years, times=None, sightings=sightings, details=details)

    def with_traits(self, **traits: NDArray[np.float64]) -> Self:
        return replace(self, traits={**self.traits, **traits})

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def error(self, animal: int, problem: str) -> InputError:
        """Return the error for a ``problem``, with its fix, of the animal at a position."""
        return InputError(
            f"{self.source}, {self.place(animal)}: animal {self.ids[animal]} {problem}"
        )
