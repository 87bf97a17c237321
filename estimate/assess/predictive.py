"""Posterior predictive checks (Gelman, Meng and Stern 1996, Statistica Sinica 6:733).

For each of some posterior draws, every animal's history after its first sighting is simulated
afresh, with a new sex and effect where those are hidden. If the model is right, the real histories
look like one more such set.
"""

import numpy as np
import pandas as pd

from estimate.arrays import Floats, Ints
from estimate.assess.replay import replay
from estimate.checks.m_array import m_array
from estimate.families import build
from estimate.families.protocol import NewHistories
from estimate.results.fit import Fit

_MOST_CODES_LISTED = 6


def predictive_checks(fit: Fit, *, replicates: int = 200, seed: int = 1) -> pd.DataFrame:
    """Return, for each ``statistic``, what was ``observed`` and what the model predicts.

    ``p_value`` is the share of replicates above the observed value, ties counting half. One near 0
    or 1 marks a misfit. The data are used twice, so a middling one is weak evidence of a good fit.
    """
    problem = build(fit.catalog, fit.model)
    catalog = problem.catalog
    replicator, rng = problem.replicator(), np.random.default_rng(seed)
    draws = replay(fit, problem, replicator.likelihood, replicates)
    histories = [replicator.draw(values, predictor, rng) for values, predictor in draws]

    histories.append(problem.observed())
    has_recoveries, parts = histories[-1].found_in is not None, []
    if not has_recoveries or any(x.seen.sum() > len(x.seen) for x in histories):
        parts.append(_of_sightings(histories, catalog.details.codes))
    if has_recoveries:
        parts.append(_of_recoveries(histories))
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


def _of_sightings(histories: list[NewHistories], codes: list[str]) -> pd.DataFrame:
    statistics = pd.DataFrame([_statistics(x) | _of_codes(x, codes) for x in histories])
    arrays = [m_array(each.seen, each.released) for each in histories]
    return statistics.assign(**{"m-array discrepancy": _freeman_tukey(arrays)})


def _of_recoveries(histories: list[NewHistories]) -> pd.DataFrame:
    """Return how many are found dead and how soon, from each set's recovery matrix."""
    seen = histories[-1].seen
    marked_in, n_occasions = seen.argmax(axis=1), seen.shape[1]
    matrices = np.zeros((len(histories), n_occasions, n_occasions), dtype=np.int64)
    for matrix, each in zip(matrices, histories, strict=True):
        assert each.found_in is not None
        is_found = each.found_in >= 0
        np.add.at(matrix, (marked_in[is_found], each.found_in[is_found]), 1)
    t, total = np.arange(n_occasions), matrices.sum(axis=(1, 2))
    waited = (matrices * (t - t[:, None])).sum(axis=(1, 2))
    statistics = {
        "dead recoveries": total,
        "recoveries in the interval after marking": matrices.trace(axis1=1, axis2=2),
        "mean intervals survived before recovery": waited / np.maximum(total, 1),
        "recoveries after the last occasion": matrices[:, :, -1].sum(axis=1),
        "recovery matrix discrepancy": _freeman_tukey([*matrices]),
    }
    return pd.DataFrame(statistics)


def _freeman_tukey(tables: list[Ints]) -> Floats:
    """Return each table's distance from the mean of all but the last, which is the real one."""
    roots = np.sqrt(tables)
    return ((roots - roots[:-1].mean(axis=0)) ** 2).sum(axis=(1, 2))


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
