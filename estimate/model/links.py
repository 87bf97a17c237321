"""Links: from a rate to the scale on which it has no bounds, and back."""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit, logit

from estimate.arrays import Floats

LinkName = Literal["logit", "log", "identity"]


class Link(NamedTuple):
    """A link, its inverse, and the inverse's derivative as a function of the rate."""

    apply: Callable[[Floats], Floats]
    invert: Callable[[Floats], Floats]
    stretch: Callable[[Floats], Floats]


LINKS: dict[LinkName, Link] = {
    "logit": Link(logit, expit, lambda rate: rate * (1 - rate)),
    "log": Link(np.log, np.exp, lambda rate: rate),
    "identity": Link(np.asarray, np.asarray, np.ones_like),
}
"""Each allows all the values that the one before it does."""


def widest(names: Iterable[LinkName]) -> Link:
    """Return the one of these links that allows the most values."""
    return LINKS[max(names, key=[*LINKS].index)]
