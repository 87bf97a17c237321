"""What only some studies record, beyond who was seen on which occasion."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from estimate.arrays import Floats, Ints

NOT_SEEN, NOT_SURVEYED = "0", "."
NO_OCCASION = -1


@dataclass(frozen=True, slots=True, eq=False)
class Secondary:
    """The ``S`` surveys into which a robust design divides its primary occasions.

    Attributes
    ----------
    primary : (S,)
        The index of each survey's occasion, in ascending order.
    sightings : (n, S)
        1 where an animal was seen, 0 where it was not, and NaN where nobody looked.
    """

    primary: Ints
    sightings: Floats


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Details:
    """More on ``n`` animals and ``T`` occasions. Each part is None, or empty, if it is not known.

    Attributes
    ----------
    events : (n, T)
        The code of each sighting, such as its site or state, if there is more than one. It is
        ``0`` for an animal not seen, and ``.`` where nobody looked.
    secondary
        The surveys within each occasion.
    varying : each (n, T)
        The animals' covariates that change with time, NaN or None where missing.
    encounters : (T, 2)
        How many sightings were of marked animals, and how many of unmarked ones.
    names : (T,)
        What to call occasions that are not years, such as ``2024-05``.
    time_unit
        That of the intervals, and so of survival: "year", "month", "week" or "day". It is None if
        the data do not say.
    last_interval
        For how long after the last occasion dead animals were recovered.
    """

    events: NDArray[np.str_] | None = None
    secondary: Secondary | None = None
    varying: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    encounters: Ints | None = None
    names: NDArray[np.str_] | None = None
    time_unit: str | None = None
    last_interval: float | None = None

    @property
    def has_unmarked(self) -> bool:
        """Whether any sighting was of an unmarked animal."""
        return self.encounters is not None and bool(self.encounters[:, 1].any())

    @property
    def codes(self) -> list[str]:
        """The different codes that sightings have, in order. None if they are all alike."""
        found = set() if self.events is None else set(np.unique(self.events).tolist())
        codes = found - {NOT_SEEN, NOT_SURVEYED}
        return sorted(codes, key=lambda code: code.rjust(9, "0") if code.isdigit() else code)

    def of_animals(self, rows: NDArray[Any]) -> Self:
        """Return the details of some animals, given their positions or a mask."""
        nested = self.secondary
        return replace(
            self,
            events=None if self.events is None else self.events[rows],
            secondary=nested and Secondary(nested.primary, nested.sightings[rows]),
            varying={name: values[rows] for name, values in self.varying.items()},
        )

    def of_occasions(self, columns: Ints) -> Self:
        """Return the details of some occasions, in order. `NO_OCCASION` adds one unsurveyed."""

        def taken(values: Any, missing: object, axis: int) -> Any:
            if values is None:
                return None
            blank = np.full_like(values.take([0], axis), missing)
            return np.concatenate([values, blank], axis).take(columns, axis)

        nested = self.secondary
        if nested is not None:
            primary, survey = np.nonzero(columns[:, None] == nested.primary)
            nested = Secondary(primary, nested.sightings[:, survey])
        return replace(
            self,
            events=taken(self.events, NOT_SURVEYED, 1),
            secondary=nested,
            varying={name: taken(values, None, 1) for name, values in self.varying.items()},
            encounters=taken(self.encounters, 0, 0),
            names=taken(self.names, "", 0),
            last_interval=None,
        )
