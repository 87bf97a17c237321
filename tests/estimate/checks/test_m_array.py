from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays

from estimate.checks.m_array import m_array, releases


@settings(derandomize=True, deadline=None, max_examples=50)
@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=7)))
def test_m_array_is_what_walking_along_each_history_counts(seen):
    n_occasions = seen.shape[1]
    removed = np.arange(len(seen)) % 3 == 0
    expected = np.zeros((n_occasions, n_occasions + 1), dtype=int)
    for history, lost in zip(seen, removed, strict=True):
        stops = [*np.flatnonzero(history), *([] if lost else [n_occasions])]
        for release, next_seen in pairwise(stops):
            expected[release, next_seen] += 1

    assert np.array_equal(m_array(seen, releases(seen, removed)), expected)


def test_by_default_every_sighting_is_a_release():
    seen = np.array([[1, 0, 1], [0, 0, 0], [1, 1, 0]], dtype=bool)

    assert m_array(seen).tolist() == [[0, 1, 1, 0], [0, 0, 0, 1], [0, 0, 0, 1]]
