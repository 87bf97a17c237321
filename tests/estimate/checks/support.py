"""Catalogs written out by hand, and populations whose truth is known."""

import numpy as np
import pandas as pd

from estimate import Catalog


def catalog_of(histories, years=None, **columns):
    """Return the catalog of histories such as "10.1", or of an array of sightings."""
    cells = [list(row) for row in histories] if isinstance(histories, list) else histories * 1
    table = pd.DataFrame(cells)
    table.columns = [str(year) for year in years or range(2001, 2001 + table.shape[1])]
    return Catalog.from_tables(table.assign(**columns))


def population(rng, *, entrants=200, detection=0.5, transients=0.0, after_sighting=0.0):
    """Return who was alive and who seen on seven occasions, with rates that change with time.

    A transient leaves after its first sighting; ``after_sighting`` is added to the detection of
    an animal seen on the previous occasion.
    """
    entry = np.repeat(np.arange(7), [3 * entrants] + [entrants] * 6)
    alive, seen = np.zeros((2, len(entry), 7), dtype=bool)
    is_transient = rng.random(len(entry)) < transients
    for t, wobble in enumerate([0, 0.1, -0.1, 0.05, 0, -0.05, 0.1]):
        stays = (rng.random(len(entry)) < 0.75 - wobble) & ~(is_transient & seen[:, t - 1])
        alive[:, t] = (entry == t) | (alive[:, t - 1] & stays)
        chance = detection + wobble + after_sighting * seen[:, t - 1]
        seen[:, t] = alive[:, t] & (rng.random(len(entry)) < chance)
    return alive, seen


def moving_animals(
    rng, *, marked=300, n_states=3, moving=0.4, memory=0.0, transients=0.0, after_sighting=0.0
):
    """Return the codes of animals on six occasions, with rates that differ by state and time.

    With probability ``memory``, an animal goes back to its state of two occasions ago.
    """
    first = np.repeat(np.arange(5), marked)
    n = len(first)
    survival, detection = np.linspace(0.9, 0.75, n_states), np.linspace(0.4, 0.6, n_states)
    state = before = rng.integers(n_states, size=n)
    alive, is_transient = np.zeros(n, dtype=bool), rng.random(n) < transients
    codes = np.zeros((n, 6), dtype=int)
    for t, wobble in enumerate([0, 0.05, -0.05, 0.03, 0, -0.03]):
        alive &= (rng.random(n) < survival[state] - wobble) & ~is_transient
        moved = np.where(rng.random(n) < moving, rng.integers(n_states, size=n), state)
        state, before = np.where(rng.random(n) < memory, before, moved), state
        chance = detection[state] + wobble + after_sighting * (codes[:, t - 1] > 0)
        codes[:, t] = (state + 1) * ((first == t) | (alive & (rng.random(n) < chance)))
        alive |= first == t
    return codes
