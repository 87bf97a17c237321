"""What a model takes as given, and so cannot generate: occasions, counts and covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimate.arrays import Bools, Floats, Ints
from estimate.data import Catalog
from estimate.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Survey:
    """The fixed part of every catalog.

    Attributes
    ----------
    years
        The occasions.
    calves
        With ``births``, those counted in each year after the first: one number, or one for each.
    marked
        The animals in the catalog, for the likelihoods that take that as given: Cormack-Jolly-Seber
        and conditional POPAN. It is a total, or the number newly marked on each occasion.
    unknown_sex
        The chance that an animal's sex is not recorded.
    covariates
        The values that each of the animals' covariates can take.
    yearly
        The value of each yearly covariate on each occasion.
    intervals
        The time from each occasion to the next, if not the difference of their years.
    secondary
        In a robust design, the surveys on each occasion: one number, or one for each. By default 3.
    first_states
        The share of the animals that are marked in each state, for a model that does not say.
    """

    years: Sequence[int] = range(2001, 2007)
    calves: int | Sequence[int] = 10
    marked: int | Sequence[int] = 100
    unknown_sex: float = 0.2
    covariates: Mapping[str, Sequence[str | float]] = field(default_factory=dict)
    yearly: Mapping[str, Sequence[str | float]] = field(default_factory=dict)
    intervals: Sequence[float] = ()
    first_states: Mapping[str, float] = field(default_factory=dict)
    secondary: int | Sequence[int] = ()

    def __post_init__(self) -> None:
        n = np.size(self.years)
        needs = {
            "years": (
                _are_counts(self.years) and n >= 3 and np.all(np.diff(self.years) > 0),
                "three or more increasing years, such as range(2001, 2007)",
            ),
            "calves": (
                _are_counts(self.calves) and np.shape(self.calves) in ((), (n - 1,)),
                f"a count, or one for each of the {n - 1} years after the first",
            ),
            "marked": (
                _are_counts(self.marked) and np.shape(self.marked) in ((), (n,)) and self.n_marked,
                f"a count from 1 up, or one for each of the {n} years",
            ),
            "intervals": (
                len(self.intervals) in (0, n - 1) and all(x > 0 for x in self.intervals),
                f"{n - 1} positive numbers",
            ),
            "secondary": (
                not np.size(self.secondary)
                or (
                    _are_counts(self.secondary)
                    and np.shape(self.secondary) in ((), (n,))
                    and np.min(self.secondary) > 0
                ),
                f"a count from 1 up, or one for each of the {n} years",
            ),
            "first_states": (
                all(x >= 0 for x in self.first_states.values()),
                "a share of 0 or more for each state",
            ),
            "unknown_sex": (0 <= self.unknown_sex < 1, "a chance from 0 to less than 1"),
            "covariates": (
                all(np.size(levels) >= 2 for levels in self.covariates.values()),
                "a list of two or more values for each",
            ),
            "yearly": (
                all(np.shape(values) == (n,) for values in self.yearly.values()),
                f"a list of {n} values for each",
            ),
        }
        for name, (met, need) in needs.items():
            if not met:
                raise InputError(f"{name} needs {need}, not {getattr(self, name)!r}.")

    @property
    def births(self) -> Ints:
        """The calves counted in each year after the first."""
        return np.broadcast_to(self.calves, len(self.years) - 1)

    @property
    def n_marked(self) -> int:
        return int(np.sum(self.marked))

    @property
    def times(self) -> Floats:
        years = np.asarray(self.years, dtype=float)
        return years[0] + np.append(0, np.cumsum(self.intervals)) if len(self.intervals) else years

    def catalog(self, seen: Bools, traits: pd.DataFrame, source: str, first_alive: Ints) -> Catalog:
        """Return the catalog of animals with these sightings and traits, and no carcasses."""
        years, (n, n_occasions) = np.asarray(self.years), seen.shape
        animals = {
            "id": np.arange(1, n + 1).astype(str),
            "female": np.nan,
            "birth_year": np.nan,
            "first_calving_year": np.nan,
            "alive_from": years[first_alive].astype(float),
            "removed": False,
        }
        return Catalog(
            years=years,
            times=self.times,
            seen=seen,
            surveyed=np.ones_like(seen),
            animals=pd.DataFrame(animals | {str(name): x for name, x in traits.items()}),
            earliest_entry=np.zeros(n, dtype=np.int64),
            first_alive=first_alive,
            last_alive=n_occasions - 1 - seen[:, ::-1].argmax(axis=1),
            dead_from=np.full(n, n_occasions),
            found_dead=np.zeros(n, dtype=bool),
            births=None,
            yearly=pd.DataFrame(dict(self.yearly), index=range(n_occasions)),
            source=source,
        )


def _are_counts(values: int | Sequence[int]) -> bool:
    array = np.asarray(values)
    return array.dtype.kind in "iu" and bool(np.all(array >= 0))
