"""Abundance from two samples of a closed population: Lincoln and Petersen's, and Chapman's."""

import math
from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.stats import hypergeom

from estimate.checks.m_array import releases
from estimate.data import Catalog

_TAIL = 0.025
_COLUMNS = ["estimator", "year", "marked", "caught", "recaptured"]


def lincoln_petersen(catalog: Catalog) -> pd.DataFrame:
    """Return the two-sample estimates of abundance, from each occasion and the next.

    They assume that between the two no animal enters or leaves, and that all are equally catchable.

    Parameters
    ----------
    catalog
        An occasion without a sighting is passed over, and any states are pooled.

    Returns
    -------
    pandas.DataFrame
        A row for each ``estimator``, "lincoln-petersen" or "chapman", and first ``year`` of a pair.
        It has the animals ``marked`` and released then, those ``caught`` the next time, and those
        ``recaptured``; the ``estimate`` and its ``se``; and exact 95% limits, ``lower`` and
        ``upper``. Animals lost on the first capture are added to the estimate and its limits.
        With no recapture, Lincoln and Petersen's estimate is NaN and the upper limit infinite.

    Examples
    --------
    >>> import resight
    >>> import pandas as pd
    >>> samples = pd.DataFrame({"ch": ["11", "10", "01"], "freq": [167, 781, 254]})
    >>> resight.lincoln_petersen(resight.read_catalog(samples))["estimate"].round().tolist()
    [2390.0, 2383.0]
    """
    seen = catalog.seen
    released = releases(seen, catalog.animals["removed"].to_numpy(dtype=bool))
    held, rows = np.flatnonzero(seen.any(axis=0)), []
    for name, estimator in {"lincoln-petersen": ratio, "chapman": chapman}.items():
        for first, second in pairwise(held):
            marked, caught = released[:, first], seen[:, second]
            counts = int(marked.sum()), int(caught.sum()), int((marked & caught).sum())
            lost = int(seen[:, first].sum()) - counts[0]
            estimate, variance = estimator(*counts)
            limits = (lost + limit for limit in exact_limits(*counts))
            year = catalog.years[first]
            rows.append([name, year, *counts, lost + estimate, math.sqrt(variance), *limits])
    return pd.DataFrame(rows, columns=[*_COLUMNS, "estimate", "se", "lower", "upper"])


def ratio(marked: int, caught: int, recaptured: int) -> tuple[float, float]:
    """Return Lincoln and Petersen's estimate, and its variance in large samples."""
    if not recaptured:
        return math.nan, math.nan
    estimate = marked * caught / recaptured
    return estimate, estimate * (marked - recaptured) * (caught - recaptured) / recaptured**2


def chapman(marked: int, caught: int, recaptured: int) -> tuple[float, float]:
    """Return Chapman's (1951) estimate, and Seber's (1970) estimate of its variance."""
    plus_one = (marked + 1) * (caught + 1) / (recaptured + 1)
    seen_once = (marked - recaptured) * (caught - recaptured)
    return plus_one - 1, plus_one * seen_once / ((recaptured + 1) * (recaptured + 2))


def exact_limits(marked: int, caught: int, recaptured: int) -> tuple[float, float]:
    """Return the least and greatest sizes that neither tail of the hypergeometric rejects."""
    seen = marked + caught - recaptured

    def least(holds: Callable[[int], bool]) -> int:
        """Return the least size for which something holds, as it does for all larger ones."""
        beyond = seen
        while not holds(beyond):
            beyond *= 2
        return seen + bisect_left(range(seen, beyond), True, key=holds)

    lower = least(lambda size: bool(hypergeom.cdf(recaptured, size, marked, caught) > _TAIL))
    if not recaptured:
        return lower, math.inf
    too_many = least(lambda size: bool(hypergeom.sf(recaptured - 1, size, marked, caught) <= _TAIL))
    return lower, max(too_many - 1, lower)
