"""The tests' size and power, on simulated populations."""

import numpy as np
import pytest
from scipy import stats

from estimate import check
from estimate.checks.contingency import compare_rows
from estimate.checks.goodness import TESTS, contingency_tables
from estimate.checks.m_array import releases
from tests.estimate.checks.support import catalog_of, population

REPLICATES = 400
FEWEST, MOST = stats.binom.interval(0.999, REPLICATES, 0.05)  # rejections, at a true size of 5%


def rejections(**conditions):
    """Count the rejections by each test and their total, where a tenth are lost on capture."""
    rng = np.random.default_rng(1992)
    sums = np.zeros((REPLICATES, len(TESTS) + 1, 2))
    for replicate in sums:
        _, seen = population(rng, **conditions)
        lost = seen & (rng.random(seen.shape) < 0.1)
        seen &= lost.cumsum(axis=1) - lost == 0
        seen, removed = seen[seen.any(axis=1)], lost.any(axis=1)[seen.any(axis=1)]
        for test, _, table in contingency_tables(seen, releases(seen, removed), np.ones_like(seen)):
            replicate[[TESTS.index(test), -1]] += compare_rows(table)[:2]
    return (stats.chi2.sf(sums[..., 0], sums[..., 1]) < 0.05).sum(axis=0)


def test_each_test_holds_its_size_when_the_model_is_true():
    rejected = rejections(entrants=600, detection=0.4)

    assert np.all((rejected >= FEWEST) & (rejected <= MOST)), rejected


def test_sparse_data_are_not_rejected_too_often():
    assert rejections(entrants=15).max() <= MOST


@pytest.mark.parametrize(
    ("conditions", "test", "sign", "bystander"),
    [
        ({"transients": 0.4}, "3.SR", +1, "2.CT"),
        ({"after_sighting": +0.25}, "2.CT", -1, "3.SR"),
        ({"after_sighting": -0.25}, "2.CT", +1, "3.SR"),
    ],
    ids=["transience", "trap-happiness", "trap-shyness"],
)
def test_departure_is_found_by_its_own_test_with_its_own_sign(conditions, test, sign, bystander):
    _, seen = population(np.random.default_rng(1997), entrants=400, **conditions)

    tests = check(catalog_of(seen)).overall

    assert tests["p_value"][test] < 0.001 < tests["p_value"][bystander]
    assert sign * tests["z"][test] > 3
