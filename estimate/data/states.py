"""What is known of each animal's life, as occasions: when it was absent, alive and dead."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimate.errors import InputError


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class LifeYears:
    """Years in each animal's life, NaN where unknown. They may lie outside the study."""

    birth_year: NDArray[np.float64]
    death_year: NDArray[np.float64]  # dead from the next year on
    first_calving_year: NDArray[np.float64]
    absent_until: NDArray[np.float64]  # the last year in which it had surely not entered
    alive_from: NDArray[np.float64]
    alive_until: NDArray[np.float64]


class KnownStates(NamedTuple):
    """Occasion indexes for each animal, as `Catalog` describes them."""

    earliest_entry: NDArray[np.int64]
    first_alive: NDArray[np.int64]
    last_alive: NDArray[np.int64]
    dead_from: NDArray[np.int64]


def known_states(
    years: NDArray[np.int64],
    seen: NDArray[np.bool_],
    life: LifeYears,
    removed: NDArray[np.bool_],
    *,
    error: Callable[[int, str], InputError],
) -> KnownStates:
    """Combine sightings and life years, refusing an animal for which they cannot all be true.

    Parameters
    ----------
    years : (n_occasions,)
    seen : (n_animals, n_occasions)
        Every animal is seen at least once.
    removed : (n_animals,)
        Whether the animal was lost on capture at its last sighting.
    error
        Makes the error for an animal's index and its problem.
    """
    first_seen = years[seen.argmax(axis=1)].astype(np.float64)
    last_seen = years[::-1][seen[:, ::-1].argmax(axis=1)].astype(np.float64)
    removal_year = np.where(removed, last_seen, np.nan)
    _check_order(years[0], first_seen, last_seen, removal_year, life, error)

    alive = np.stack([first_seen, last_seen, life.birth_year, life.alive_from, life.alive_until])
    alive_from, alive_until = np.nanmin(alive, axis=0), np.nanmax(alive, axis=0)
    enters_from = np.fmax(life.birth_year, life.absent_until + 1)
    return KnownStates(
        earliest_entry=np.searchsorted(years, np.nan_to_num(enters_from, nan=-np.inf)),
        first_alive=np.searchsorted(years, alive_from),
        last_alive=np.searchsorted(years, alive_until, side="right") - 1,
        dead_from=np.searchsorted(years, np.nan_to_num(life.death_year, nan=np.inf), side="right"),
    )


def _check_order(
    first_year: int,
    first_seen: NDArray[np.float64],
    last_seen: NDArray[np.float64],
    removal_year: NDArray[np.float64],
    life: LifeYears,
    error: Callable[[int, str], InputError],
) -> None:
    def refuse(wrong: NDArray[np.bool_], problem: str, *years: NDArray[np.float64]) -> None:
        if wrong.any():
            animal = int(wrong.argmax())
            raise error(animal, problem.format(*(int(year[animal]) for year in years)))

    birth, death, absent = life.birth_year, life.death_year, life.absent_until
    # A calving before the study is not held against a birth in its first year: NOAA's files
    # age their oldest known-age whales, mothers among them, as if born then.
    calving = life.first_calving_year
    excused = (calving < first_year) & (birth == first_year)
    signs_of_life = [  # what is claimed, where to correct it, and its earliest and latest year
        ("was seen in {}", "the sighting", first_seen, last_seen),
        ("is marked alive from {}", "alive_from", life.alive_from, life.alive_from),
        ("is marked alive until {}", "alive_until", life.alive_until, life.alive_until),
        ("first calved in {}", "first_calving_year", np.where(excused, np.nan, calving), calving),
    ]
    for claim, origin, earliest, latest in signs_of_life:
        fix = f"Correct {origin} or"
        problem = f"{claim}, before its birth in {{}}. {fix} birth_year."
        refuse(earliest < birth, problem, earliest, birth)
        problem = f"{claim}, after its death in {{}}. {fix} death_year."
        refuse(latest > death, problem, latest, death)
        problem = f"{claim}, after its removal in {{}}. {fix} removed."
        refuse(latest > removal_year, problem, latest, removal_year)
        if origin != "first_calving_year":  # it may have calved elsewhere
            problem = f"{claim}, but is marked absent until {{}}. {fix} absent_until."
            refuse(earliest <= absent, problem, earliest, absent)

    problem = "was born in {}, but is marked absent until {}. Correct birth_year or absent_until."
    refuse(birth <= absent, problem, birth, absent)
    problem = "is marked alive from {} until {}. Put the earlier year in alive_from."
    refuse(life.alive_from > life.alive_until, problem, life.alive_from, life.alive_until)
