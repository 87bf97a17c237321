"""The probability of what was seen in one session, with an animal's own effect summed out."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from estimate.arrays import Floats, Ints


class Detection(NamedTuple):
    """The logs of being seen and missed, (n_cells, n_points, n_nodes)."""

    log_seen: Floats
    log_missed: Floats

    @classmethod
    def at(cls, logits: Floats, effect: Floats) -> "Detection":
        """``logits`` are (n_points, n_cells), and ``effect`` is (n_points, n_nodes)."""
        logit = logits.T[:, :, None] + effect
        # Taking one log from the other by subtracting the logit would lose the smaller's digits.
        log_likelier = -np.log1p(np.exp(-np.abs(logit)))
        return cls(log_likelier + np.minimum(logit, 0), log_likelier - np.maximum(logit, 0))


class Patterns:
    """The distinct patterns of sightings and misses among some animals' sessions.

    Parameters
    ----------
    cell, sightings : (n, n_visits)
        The cell of detection on each visit, and 1, 0 or NaN.

    Attributes
    ----------
    index : (n,)
        The pattern of each.
    """

    def __init__(self, cell: Ints, sightings: Floats, n_cells: int) -> None:
        keys = np.where(np.isnan(sightings), -1, 2 * cell + (sightings == 1))
        distinct, index = np.unique(keys, axis=0, return_inverse=True)
        self.index: Ints = index.ravel()
        pattern, visit = np.nonzero(distinct >= 0)
        cell, is_hit = np.divmod(distinct[pattern, visit], 2)
        self._hits, self._misses = (
            scipy.sparse.csr_array((x * 1.0, (pattern, cell)), shape=(len(distinct), n_cells))
            for x in (is_hit, 1 - is_hit)
        )
        self._transposed = self._hits.T.tocsr(), self._misses.T.tocsr()

    def __len__(self) -> int:
        return self._hits.shape[0]

    def logs(self, detection: Detection) -> Floats:
        """Return each pattern's log probability at each node, (n_patterns, n_points, n_nodes)."""
        log_seen, log_missed = detection
        return _times(self._hits, log_seen) + _times(self._misses, log_missed)

    def slopes(self, detection: Detection, expected: Floats) -> Floats:
        """Carry a gradient from `logs` back to the logits, (n_cells, n_points, n_nodes)."""
        hits, misses = (_times(matrix, expected) for matrix in self._transposed)
        return hits * np.exp(detection.log_missed) - misses * np.exp(detection.log_seen)


def log_mean(logs: Floats, log_weight: Floats) -> tuple[Floats, Floats]:
    """Return the log of a weighted mean over the nodes, and each node's share of that mean."""
    joint = logs + log_weight
    highest = joint.max(axis=-1, keepdims=True)
    terms = np.exp(joint - highest)
    total = terms.sum(axis=-1, keepdims=True)
    return (highest + np.log(total))[..., 0], terms / total


def _times(matrix: scipy.sparse.csr_array, values: Floats) -> Floats:
    return np.asarray(matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
