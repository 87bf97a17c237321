"""How many animals a fit implies: those alive on each occasion, and those new to it."""

from typing import NamedTuple

import numpy as np

from estimate import Fit
from studies.imitation.rates import is_arbitrary
from studies.measures import Floats
from studies.naming import ALL


class Numbers(NamedTuple):
    """Animals by occasion. The first has no entries."""

    alive: Floats
    entries: Floats
    notes: list[str]


def carry_numbers(fitted: Fit, survival: Floats, detection: Floats) -> Numbers:
    """Return the fit's own counts, or else those implied by its mean rates and the sightings.

    ``survival`` is from each occasion to the next.
    """
    alive, entries = (
        table[(table["group"] == ALL) & (table["state"] == ALL)]
        for table in (fitted.abundance, fitted.entries)
    )
    if len(alive) and not (is_arbitrary(alive).any() or is_arbitrary(entries).any()):
        return Numbers(alive["mean"].to_numpy(float), np.append(0.0, entries["mean"]), [])
    note = (
        "The fit lacks abundance in some or all years, so it was taken as the animals seen over "
        "their detection, which assumes that unmarked animals are as easily seen as marked ones."
    )
    seen = fitted.catalog.seen.sum(axis=0)
    surveyed = np.flatnonzero(seen)
    wanted = np.interp(np.arange(len(seen)), surveyed, (seen / detection)[surveyed])
    return Numbers(*_follow(wanted, survival), [note])


def _follow(wanted: Floats, survival: Floats) -> tuple[Floats, Floats]:
    """Return the numbers and entries that keep closest to ``wanted``, as no entry is negative."""
    alive, entries = wanted.copy(), np.zeros(len(wanted))
    for t in range(1, len(wanted)):
        survivors = alive[t - 1] * survival[t - 1]
        entries[t] = max(wanted[t] - survivors, 0)
        alive[t] = survivors + entries[t]
    return alive, entries
