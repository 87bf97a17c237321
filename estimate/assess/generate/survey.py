"""What a model takes as given, and so cannot generate: occasions, counts and covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from estimate.arrays import Ints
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
        and conditional POPAN.
    unknown_sex
        The chance that an animal's sex is not recorded.
    covariates
        The values that each of the animals' covariates can take.
    yearly
        The value of each yearly covariate on each occasion.
    """

    years: Sequence[int] = range(2001, 2007)
    calves: int | Sequence[int] = 10
    marked: int = 100
    unknown_sex: float = 0.2
    covariates: Mapping[str, Sequence[str | float]] = field(default_factory=dict)
    yearly: Mapping[str, Sequence[str | float]] = field(default_factory=dict)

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
            "marked": (isinstance(self.marked, int) and self.marked > 0, "a count from 1 up"),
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


def _are_counts(values: int | Sequence[int]) -> bool:
    array = np.asarray(values)
    return array.dtype.kind in "iu" and bool(np.all(array >= 0))
