"""The periods into which rules divide the years."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Self

import numpy as np

from estimate.arrays import Ints
from estimate.errors import InputError

PUBLISHED_RULES = {"ground_line": 2009, "vertical_line": 2015}
BEFORE, AFTER, BEFORE_AFTER = "before", "after", "before_after"
_MOST_RULES = 100


@dataclass(frozen=True, slots=True, kw_only=True)
class Periods:
    """A period before any rule, and one more from each of the ``starts``.

    Attributes
    ----------
    comparison
        What the tables call a test across these periods.
    names
        Of the periods.
    steps
        The name of each change from one period to the next.
    """

    comparison: str
    names: tuple[str, ...]
    steps: tuple[str, ...]
    starts: tuple[int, ...]

    @classmethod
    def from_rules(cls, rules: Mapping[str, int]) -> Self:
        """Return the periods of some rules, each named for the rule that begins it."""
        if not rules:
            raise InputError("There is no rule to test. Give at least one, with its first year.")
        if len(rules) > _MOST_RULES:
            raise InputError(
                f"There are {len(rules):,} rules, over the limit of {_MOST_RULES}. "
                "Give only the first year of each."
            )
        for name, year in rules.items():
            if not isinstance(year, Integral) or not 1 <= int(year) <= 9999:
                raise InputError(f"The rule {name} needs a year such as 2009, not {year!r}.")
            if name in (BEFORE, BEFORE_AFTER):
                raise InputError(f"'{name}' already has a meaning. Give the rule another name.")
        names = tuple(sorted(rules, key=rules.__getitem__))
        for one, other in pairwise(names):
            if rules[one] == rules[other]:
                raise InputError(
                    f"The rules {one} and {other} both start in {rules[one]}, so their effects "
                    "cannot be told apart. Give them as one rule."
                )
        starts = tuple(int(rules[name]) for name in names)
        return cls(comparison="periods", names=(BEFORE, *names), steps=names, starts=starts)

    def pooled(self) -> "Periods":
        """Return two periods: before the first rule, and from then on."""
        return Periods(
            comparison=BEFORE_AFTER,
            names=(BEFORE, AFTER),
            steps=(BEFORE_AFTER,),
            starts=self.starts[:1],
        )

    def of(self, years: Ints) -> Ints:
        """Return the index of each year's period."""
        return np.searchsorted(self.starts, years, side="right")
