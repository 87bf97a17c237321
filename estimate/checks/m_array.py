"""The m-array: for the animals released on each occasion, when they were next seen."""

import numpy as np

from estimate.arrays import Bools, Ints

UNSEEN = -1  # in place of a state


def releases(seen: Bools, removed: Bools) -> Bools:
    """Return the sightings that ended in a release: all but the last of an animal lost on capture.

    Parameters
    ----------
    seen : (n_animals, n_occasions)
    removed : (n_animals,)
    """
    released = seen.copy()
    lost = np.flatnonzero(removed)
    released[lost, -1 - seen[lost, ::-1].argmax(axis=1)] = False
    return released


def m_array(seen: Bools, released: Bools | None = None) -> Ints:
    """Count the releases by their occasion and that of the next sighting.

    Parameters
    ----------
    seen : (n_animals, n_occasions)
        Rows without a sighting count for nothing.
    released : (n_animals, n_occasions)
        The sightings that ended in a release. By default, all of them.

    Returns
    -------
    counts : (n_occasions, n_occasions + 1)
        ``counts[t, u]`` animals were released at ``t`` and next seen at ``u``. The last column
        holds those never seen again, so that each row sums to the number released.
    """
    n_occasions = seen.shape[1]
    # Sightings come animal by animal and in order of time, so each is followed by its successor.
    animal, occasion = np.nonzero(seen)
    following = np.full_like(occasion, n_occasions)
    np.copyto(following[:-1], occasion[1:], where=animal[1:] == animal[:-1])
    cells = occasion * (n_occasions + 1) + following
    if released is not None:
        cells = cells[released[animal, occasion]]
    return np.bincount(cells, minlength=n_occasions * (n_occasions + 1)).reshape(n_occasions, -1)


def multistate_m_array(states: Ints, released: Bools, n_states: int) -> Ints:
    """Count the releases by their occasion and state, and those of the next sighting.

    Parameters
    ----------
    states : (n_animals, n_occasions)
        The state of each sighting, from 0, or `UNSEEN`.
    released : (n_animals, n_occasions)

    Returns
    -------
    counts : (n_occasions * n_states, n_occasions * n_states + 1)
        Rows and columns run through the states of each occasion in turn. The last column holds
        those never seen again.
    """
    # Each state of each occasion acts as an occasion, on which only that state's animals are seen.
    seen = (states[:, :, None] == np.arange(n_states)).reshape(len(states), -1)
    return m_array(seen, np.repeat(released, n_states, axis=1))
