"""What a user can say of the share of animals that are marked, and that share's precision."""

import math
import re
from typing import Literal, NamedTuple

import numpy as np

from estimate.arrays import Floats
from estimate.data import Catalog
from estimate.errors import InputError

_COUNTS = re.compile(r"(\d{1,12})\s*/\s*(\d{1,12})")
_NUMBER = r"(\d*\.?\d+)"
_VALUE = re.compile(rf"{_NUMBER}\s*(?:\+-|\+/-|\N{{PLUS-MINUS SIGN}})\s*{_NUMBER}")


class Share(NamedTuple):
    """The share marked: one for the study, or one for each occasion.

    Attributes
    ----------
    effective_size
        The number of independent sightings that would tell as much.
    """

    value: Floats
    effective_size: Floats

    @property
    def se(self) -> Floats:
        return np.sqrt(self.value * (1 - self.value) / self.effective_size)


def parse_share(text: str) -> tuple[float, float] | Literal["overall", "by-occasion"]:
    """Return a share with its effective sample size, or how to take it from a catalog."""
    words = str(text).strip()
    if words == "overall":
        return "overall"
    if words == "by-occasion":
        return "by-occasion"
    if (match := _COUNTS.fullmatch(words)) and 0 < int(match[1]) <= int(match[2]):
        return int(match[1]) / int(match[2]), int(match[2])
    if match := _VALUE.fullmatch(words):
        value, se = float(match[1]), float(match[2])
        if 0 < value <= 1 and se == 0:
            return value, math.inf
        if se**2 < value * (1 - value):
            return value, value * (1 - value) / se**2
    raise InputError(
        f"{text!r} is no share marked. Write overall or by-occasion to use the catalog's own "
        "sightings; the marked out of all, as in 120/200; or a share between 0 and 1 with a "
        "standard error that it could have, as in 0.6+-0.05."
    )


def share_marked(text: str, catalog: Catalog) -> Share:
    """Return the share that ``text`` states, or that the catalog's sightings give."""
    stated = parse_share(text)
    if not isinstance(stated, str):
        return Share(*np.array(stated, dtype=float)[:, None])
    encounters = catalog.details.encounters
    if encounters is None or not encounters.any(axis=0).all():
        raise InputError(
            f"{catalog.source} has no sightings of unmarked animals, so it cannot give the share "
            "marked. Name their id with --unmarked, or give the share, as in 120/200 or 0.6+-0.05."
        )
    marked, seen = encounters[:, 0].astype(float), encounters.sum(axis=1).astype(float)
    seen[seen == 0] = np.nan
    overall, of_occasion = _overdispersion(marked[seen > 0], seen[seen > 0])
    if stated == "by-occasion":
        return Share(marked / seen, seen / of_occasion)
    n_seen = np.nansum(seen, keepdims=True)
    return Share(marked.sum() / n_seen, n_seen / overall)


def _overdispersion(marked: Floats, seen: Floats) -> tuple[float, float]:
    """Return the variance of the overall share, and of one occasion's, over the binomial's.

    The first is that of a ratio estimator with occasions as clusters, and the second is Pearson's.
    Neither is let fall below 1.
    """
    n_occasions, share = len(seen), marked.sum() / seen.sum()
    if n_occasions < 2:
        return 1.0, 1.0
    squares, binomial = (marked - share * seen) ** 2, seen * share * (1 - share)
    clustered = n_occasions / (n_occasions - 1) * squares.sum() / binomial.sum()
    pearson = (squares / binomial).sum() / (n_occasions - 1)
    return max(clustered, 1.0), max(pearson, 1.0)
