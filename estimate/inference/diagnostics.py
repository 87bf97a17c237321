"""Whether draws can be trusted (Vehtari et al. 2021, Bayesian Analysis 16:667).

The figures are ArviZ's. They are worked out here for many quantities at once, since importing it
and diagnosing them one by one takes longer than sampling a small model.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.special

from estimate.arrays import Floats

_TAILS = (0.05, 0.95)
_AT_ONCE = 2**16
"""So many draws are diagnosed at a time, to stay in the processor's cache."""


class Mixing(NamedTuple):
    """For each quantity: split R-hat, and the effective sample sizes of its centre and its tails.

    The tails' is the smaller of those of the 5% and 95% quantiles. Draws that alternate from side
    to side give a mean more precisely than independent ones would, but not an interval's ends.
    """

    rhat: Floats
    ess: Floats
    ess_tail: Floats


def mixing(draws: Floats, *, ranked: bool = True) -> Mixing:
    """Diagnose each of (n_quantities, n_chains, n_draws). A constant gets NaN.

    Ranks make R-hat and the centre's size robust to heavy tails, at several times the cost.
    """
    result = np.full((3, len(draws)), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        varying = np.flatnonzero(np.ptp(draws, axis=(1, 2)) > 0)
        batch = max(1, _AT_ONCE // (draws.shape[1] * draws.shape[2]))
        for start in range(0, len(varying), batch):
            some = varying[start : start + batch]
            result[:, some] = _diagnose(draws[some], ranked)
    return Mixing(*result)


def _diagnose(draws: Floats, ranked: bool) -> Mixing:
    half = draws.shape[2] // 2
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    limits = np.quantile(_sorted(draws), _TAILS, axis=1)[..., None, None]
    tails = np.minimum(*(_effective_size((halves <= limit).astype(float)) for limit in limits))
    if not ranked:
        return Mixing(_rhat(halves), _effective_size(halves), tails)
    scores = _normal_scores(halves)
    distance = np.abs(halves - np.median(_sorted(halves), axis=1)[:, None, None])
    rhat = np.fmax(_rhat(scores), _rhat(_normal_scores(distance)))
    return Mixing(rhat, _effective_size(scores), tails)


def _sorted(chains: Floats) -> Floats:
    """Pool each quantity's chains. Sorting first is the quicker way to their quantiles."""
    return np.sort(chains.reshape(len(chains), -1))


def _normal_scores(chains: Floats) -> Floats:
    """Replace draws by the normal quantiles of their ranks. Equal draws share their mean rank."""
    pooled = chains.reshape(len(chains), -1)
    n, scores = pooled.shape[1], np.empty(pooled.shape)
    by_twice_rank = scipy.special.ndtri((np.arange(2 * n + 1) / 2 - 3 / 8) / (n + 1 / 4))
    for values, score in zip(pooled, scores, strict=True):
        order = values.argsort()
        n_up_to = np.append(np.flatnonzero(np.diff(values[order])) + 1, n)
        n_equal = np.diff(n_up_to, prepend=0)
        score[order] = by_twice_rank[2 * n_up_to - n_equal + 1].repeat(n_equal)
    return scores.reshape(chains.shape)


def _rhat(chains: Floats) -> Floats:
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    between = chains.mean(axis=2).var(axis=1, ddof=1)
    return np.asarray(np.sqrt(between / within + 1 - 1 / chains.shape[2]))


def _effective_size(chains: Floats) -> Floats:
    """Sum the autocorrelations in pairs, for as long as those stay positive (Geyer 1992)."""
    _, n_chains, n = chains.shape
    means, size = chains.mean(axis=2), n_chains * n
    padded = scipy.fft.next_fast_len(2 * n, real=True)
    spectrum = scipy.fft.rfft(chains - means[..., None], padded).view(float)
    squares = np.einsum("qcf,qcf->qf", spectrum, spectrum)
    covariance = scipy.fft.irfft(squares[:, ::2] + squares[:, 1::2], padded)[:, :n] / size
    variance = covariance[:, 0] + means.var(axis=1, ddof=1)
    correlation = 1 - (covariance[:, :1] * n / (n - 1) - covariance) / variance[:, None]
    correlation[:, 0] = 1

    n_pairs = (n - 1) // 2
    even = correlation[:, : 2 * n_pairs : 2]
    pairs = even + correlation[:, 1 : 2 * n_pairs : 2]
    n_summed = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1).sum(axis=1)
    is_summed = np.arange(n_pairs) < n_summed[:, None]
    total = np.minimum.accumulate(pairs, axis=1).sum(axis=1, where=is_summed)
    after = np.arange(len(chains)), n_summed
    last = np.where(pairs[after] >= 0, even[after], even[after].clip(0))
    time = np.maximum(2 * total - 1 + last, 1 / np.log10(size))
    return np.where(variance > 0, size / time, size)
