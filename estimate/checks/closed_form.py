"""The estimates of Jolly (1965) and Seber (1965), which need no fitting.

Marked animals that were missed on an occasion should be seen later as often as those released on
it. That gives the number of marked animals alive. Their share of the animals seen then gives
abundance, and their decline gives survival. The estimates are the bias-adjusted ones of program
JOLLY's model A. The variances are for large samples, and describe the error in estimating the
numbers of animals that were really there.
"""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from estimate.arrays import Bools, Floats, Ints
from estimate.checks.m_array import m_array, releases
from estimate.data import Catalog
from estimate.data.one_state import refuse_states

_Z = ndtri(0.975)


class Counts(NamedTuple):
    """The numbers of animals on each occasion from which all the estimates follow."""

    seen: Ints  # n in the literature
    already_marked: Ints  # m
    released: Ints  # R
    seen_again: Ints  # r, of those released
    missed: Ints  # z: seen before and after, but not now

    @classmethod
    def of(cls, seen: Bools, released: Bools) -> Self:
        """Count sightings and releases, each of shape (n_animals, n_occasions)."""
        fates = m_array(seen, released)
        already_marked, seen_again = fates[:, :-1].sum(axis=0), fates[:, :-1].sum(axis=1)
        missed = np.cumsum(seen_again - already_marked) - seen_again
        return cls(seen.sum(axis=0), already_marked, fates.sum(axis=1), seen_again, missed)


class ClosedForm(NamedTuple):
    """A quantity on each occasion, with 95% limits. NaN marks what the data cannot give."""

    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats


def jolly_seber(catalog: Catalog) -> pd.DataFrame:
    """Return the closed-form Jolly-Seber estimates, from sightings and losses on capture alone.

    Parameters
    ----------
    catalog
        The capture histories, from `read_catalog`.

    Returns
    -------
    pandas.DataFrame
        A row for each ``quantity`` and ``year``, with ``estimate``, ``se`` and the 95% limits
        ``lower`` and ``upper``, each NaN where the data cannot give it. The quantities are
        ``abundance``, ``marked`` (animals alive that were seen before), ``detection``, and, from
        that year to the next with a sighting, ``survival`` (per unit of time) and ``entries``.
        Survival may come out above 1 and entries below 0: cutting them off would bias their means.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> estimates = resight.jolly_seber(birds).set_index(["quantity", "year"])
    >>> bool(300 < estimates.loc[("abundance", 2017), "estimate"] < 600)
    True
    """
    refuse_states(catalog, "the Jolly-Seber model")
    released = releases(catalog.seen, catalog.animals["removed"].to_numpy(dtype=bool))
    return tabulate(Counts.of(catalog.seen, released), catalog.years, catalog.times)


def tabulate(counts: Counts, years: Ints, times: Floats) -> pd.DataFrame:
    """Return the table of `jolly_seber`. An occasion without a sighting lengthens an interval."""
    used = counts.seen > 0
    found = estimates(Counts(*(count[used] for count in counts)), times[used])
    values = np.full((len(found), len(years), len(ClosedForm._fields)), np.nan)
    values[:, used] = [np.column_stack(estimate) for estimate in found.values()]
    labels = {"quantity": np.repeat([*found], len(years)), "year": np.tile(years, len(found))}
    return pd.DataFrame(labels | dict(zip(ClosedForm._fields, np.vstack([*values]).T, strict=True)))


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def estimates(counts: Counts, times: Floats) -> dict[str, ClosedForm]:
    """Return each quantity of `jolly_seber`, from the counts of occasions that have sightings."""
    n, m, released, r, z = (count.astype(float) for count in counts)
    is_first = np.arange(len(n)) == 0  # when the marked are known to number 0
    # Squared coefficient of variation of r / released, the chance of being seen again.
    return_error = np.where(is_first, 0, 1 / _positive(r) - 1 / released)

    unseen: Floats = np.where(is_first, 0, (released + 1) * z / (_positive(r) + 1))
    marked, at_large = m + unseen, unseen + released  # before the occasion, and after it
    marked_variance = unseen * at_large * return_error

    abundance = np.maximum((n + 1) * marked / (_positive(m) + 1), n)
    unmarked = abundance - marked
    share_variance = (abundance - n) * unmarked / m  # from the marked share of the sample
    abundance_variance = (
        abundance * (abundance - n) * at_large / marked * return_error + share_variance
    )

    detection = _positive(m) / marked
    logit_se = np.sqrt(return_error + 1 / m + 1 / _positive(z))

    # Dividing by the unadjusted number at large is what removes the bias of this ratio.
    survival = _next(marked) / np.where(is_first, released, released * (1 + z / _positive(r)))
    mortality = np.maximum(1 - survival, 0)
    end_error, start_error = _next(marked_variance / marked**2), unseen / at_large * return_error
    log_survival_variance = end_error + start_error + mortality / _next(marked)
    interval = _next(times) - times

    survivors = survival * (abundance - n + released)
    entries = _next(abundance) - survivors
    entries_variance = (
        entries**2 * end_error
        + (survival * released * unmarked / marked) ** 2 * start_error
        + (abundance - n) * survivors * unmarked * mortality / (abundance * at_large)
        + _next(share_variance)
        + survival**2 * share_variance
    )

    return {
        "abundance": ClosedForm(
            abundance, _root(abundance_variance), *_manly_limits(abundance, marked, counts)
        ),
        "marked": _log_normal(unseen, _root(marked_variance) / unseen, above=m),
        "detection": ClosedForm(
            detection,
            detection * (1 - detection) * logit_se,
            expit(logit(detection) - _Z * logit_se),
            expit(logit(detection) + _Z * logit_se),
        ),
        "survival": _log_normal(
            survival ** (1 / interval), _root(log_survival_variance) / interval
        ),
        "entries": _normal(entries, _root(entries_variance)),
    }


def _manly_limits(abundance: Floats, marked: Floats, counts: Counts) -> tuple[Floats, Floats]:
    """Return the 95% limits of Manly (1984), which never fall below the number seen.

    An estimate of abundance and its standard error rise together, so symmetric limits lie too
    low. These are set on a scale that steadies the variance, 1.6 deviations down and 2.4 up.
    """
    n, m, released, r, _ = counts
    centre = (np.sqrt(abundance) + np.sqrt(abundance - n)) ** 2
    deviation = _root(
        (marked - m + released + 1) / (marked + 1) * (1 / (r + 1) - 1 / (released + 1))
        + (1 / (m + 1) - 1 / (n + 1))
    )
    ends = np.maximum(centre * np.exp(np.outer([-1.6, 2.4], deviation)), n)
    lower, upper = (ends + n) ** 2 / (4 * ends)
    return lower, upper


def _normal(value: Floats, se: Floats) -> ClosedForm:
    return ClosedForm(value, se, value - _Z * se, value + _Z * se)


def _log_normal(value: Floats, log_se: Floats, above: Floats | float = 0) -> ClosedForm:
    factor = np.exp(_Z * log_se)
    return ClosedForm(above + value, value * log_se, above + value / factor, above + value * factor)


def _next(values: Floats) -> Floats:
    return np.append(values[1:], np.nan)


def _positive(values: Floats | Ints) -> Floats:
    return np.where(values > 0, values, np.nan)


def _root(variance: Floats) -> Floats:
    """Return a standard error. A variance of 0 means that the formula has failed, so gives NaN."""
    return np.sqrt(_positive(variance))
