"""Posterior predictive checks (Gelman, Meng and Stern 1996, Statistica Sinica 6:733).

For each of some posterior draws, every animal's history after its first sighting is simulated
afresh, with a new sex and effect where those are hidden. If the model is right, the real histories
look like one more such set.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse

from estimate.arrays import Ints
from estimate.assess.replay import replay
from estimate.checks.m_array import m_array
from estimate.families import build
from estimate.families.protocol import NewHistories
from estimate.results.fit import Fit

_MOST_CODES_LISTED = 6


def predictive_checks(fit: Fit, *, replicates: int = 200, seed: int = 1) -> pd.DataFrame:
    """Ask whether a fitted model would make data like those that it was fitted to.

    The data are used twice, so a middling P is only weak evidence of a good fit.

    Parameters
    ----------
    fit
        A posterior, by "mcmc" or "quick".
    replicates
        How many data sets to simulate, each from another posterior draw.
    seed
        The same seed gives the same numbers.

    Returns
    -------
    pandas.DataFrame
        For each ``statistic``, what was ``observed`` and what the model predicts. ``p_value`` is
        the share of replicates above the observed value, ties counting half. One near 0 or 1
        marks a misfit.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> from estimate import predictive_checks
    >>> fitted = resight.fit(birds, "cjs", method="quick", seed=1)
    >>> len(predictive_checks(fitted, replicates=20))
    6
    """
    problem = build(fit.catalog, fit.model)
    catalog = problem.catalog
    replicator, rng = problem.replicator(), np.random.default_rng(seed)
    draws = replay(fit, problem, replicator.likelihood, replicates)
    drawn = (replicator.draw(values, predictor, rng) for values, predictor in draws)
    real = problem.observed()
    # Each set of histories is reduced as it is drawn, since all of them would fill the memory.
    of_sightings, of_recoveries = [], []
    for histories in chain(drawn, [real]):
        of_sightings.append(_of_sightings(histories, catalog.details.codes))
        if real.found_in is not None:
            of_recoveries.append(_of_recoveries(histories, real.seen.argmax(axis=1)))

    parts = []
    if not of_recoveries or any(x.statistics["recaptures"] for x in of_sightings):
        parts.append(_tabulate(of_sightings, "m-array discrepancy"))
    if of_recoveries:
        parts.append(_tabulate(of_recoveries, "recovery matrix discrepancy"))
    statistics = pd.concat(parts, axis=1)
    observed, predicted = statistics.iloc[-1], statistics.iloc[:-1]
    table = {
        "observed": observed,
        "lower": predicted.quantile(0.025),
        "median": predicted.median(),
        "upper": predicted.quantile(0.975),
        "p_value": ((predicted > observed).mean() + (predicted >= observed).mean()) / 2,
    }
    return pd.DataFrame(table).assign(n=len(predicted)).rename_axis("statistic").reset_index()


class _Reduced(NamedTuple):
    """One set of histories: its statistics, and the roots of a table of counts, as one row."""

    statistics: dict[str, float]
    roots: scipy.sparse.csr_array

    @classmethod
    def of(cls, statistics: dict[str, float], counts: Ints) -> "_Reduced":
        return cls(statistics, scipy.sparse.csr_array(np.sqrt(counts).reshape(1, -1)))


def _of_sightings(histories: NewHistories, codes: list[str]) -> _Reduced:
    statistics = _statistics(histories) | _of_codes(histories, codes)
    return _Reduced.of(statistics, m_array(histories.seen, histories.released))


def _of_recoveries(histories: NewHistories, marked_in: Ints) -> _Reduced:
    """Return how many are found dead and how soon, from the recovery matrix."""
    assert histories.found_in is not None
    t, is_found = np.arange(histories.seen.shape[1]), histories.found_in >= 0
    matrix = np.zeros((len(t), len(t)), dtype=np.int64)
    np.add.at(matrix, (marked_in[is_found], histories.found_in[is_found]), 1)
    waited = (matrix * (t - t[:, None])).sum()
    statistics = {
        "dead recoveries": matrix.sum(),
        "recoveries in the interval after marking": matrix.trace(),
        "mean intervals survived before recovery": waited / max(matrix.sum(), 1),
        "recoveries after the last occasion": matrix[:, -1].sum(),
    }
    return _Reduced.of(statistics, matrix)


def _tabulate(sets: list[_Reduced], discrepancy: str) -> pd.DataFrame:
    """Return a row for each set, with its Freeman-Tukey distance from the mean of the drawn ones.

    The last set is the real one.
    """
    mean = scipy.sparse.vstack([each.roots for each in sets[:-1]]).sum(axis=0) / (len(sets) - 1)
    distances = [((each.roots.toarray() - mean) ** 2).sum() for each in sets]
    return pd.DataFrame([each.statistics for each in sets]).assign(**{discrepancy: distances})


def _statistics(histories: NewHistories) -> dict[str, float]:
    seen = histories.seen
    times_seen = seen.sum(axis=1)
    recaptures = times_seen.sum() - len(seen)
    return {
        "recaptures": recaptures,
        "animals seen only once": (times_seen == 1).sum(),
        "SD of times seen": times_seen.std(),
        "share of recaptures at once": (seen[:, 1:] & seen[:, :-1]).sum() / max(recaptures, 1),
        "recaptures on the last occasion": (seen[:, -1] & (times_seen > 1)).sum(),
    }


def _of_codes(histories: NewHistories, codes: list[str]) -> dict[str, float]:
    """Return how often a code is kept, how often an animal goes back to one, and each one's use."""
    if len(codes) < 2 or histories.events is None:
        return {}
    animal, _ = np.nonzero(histories.seen)
    code = histories.events[histories.seen]
    is_recapture = animal[1:] == animal[:-1]
    changed = is_recapture & (code[1:] != code[:-1])
    after_change = changed[:-1] & is_recapture[1:]
    went_back = after_change & (code[2:] == code[:-2])
    listed = codes if len(codes) <= _MOST_CODES_LISTED else []
    return {
        "share of recaptures with another code": changed.sum() / max(is_recapture.sum(), 1),
        "share that then go back to the code before": went_back.sum() / max(after_change.sum(), 1),
        **{f"recaptures with code {x}": (code[1:][is_recapture] == x).sum() for x in listed},
    }
