"""The two-sample estimates, against every sample that could be drawn and a textbook's figures."""

from math import comb

import numpy as np
import pandas as pd
import pytest

from estimate import lincoln_petersen, read_catalog
from estimate.checks.two_samples import chapman, exact_limits


def estimates(both, first_only, second_only, lost=0):
    histories = ["11"] * both + ["01"] * second_only + ["10"] * (first_only + lost)
    removed = np.arange(len(histories)) >= len(histories) - lost
    catalog = read_catalog(pd.DataFrame({"ch": histories, "removed": removed.astype(int)}))
    return lincoln_petersen(catalog).set_index("estimator")


def chances(size, marked, caught):
    ways = {m: comb(marked, m) * comb(size - marked, caught - m) for m in range(caught + 1)}
    return {m: n / comb(size, caught) for m, n in ways.items() if n}


def test_the_example_of_krebs():
    """Box 2.1 of Krebs (1989), as the tests of the R package FSA quote it."""
    assert estimates(167, 948 - 167, 421 - 167)["estimate"].round().tolist() == [2390, 2383]


def test_chapman_and_sebers_variance_are_unbiased_when_the_samples_must_overlap():
    law = chances(30, 18, 15)
    values, variances = np.array([chapman(18, 15, m) for m in law]).T
    weights = np.array([*law.values()])
    assert weights @ values == pytest.approx(30)
    assert weights @ variances == pytest.approx(weights @ (values - 30) ** 2)


@pytest.mark.parametrize("recaptured", [2, 5, 8])
def test_limits_hold_each_size_that_neither_tail_rejects(recaptured):
    def is_kept(size):
        law = chances(size, 12, 8)
        tails = ([p for m, p in law.items() if side * (m - recaptured) >= 0] for side in (-1, 1))
        return min(map(sum, tails)) > 0.025

    kept = [size for size in range(20 - recaptured, 600) if is_kept(size)]
    assert exact_limits(12, 8, recaptured) == (kept[0], kept[-1])


def test_no_recapture_leaves_no_upper_limit():
    table = estimates(0, 5, 4)
    np.testing.assert_equal(table["estimate"].to_numpy(), [np.nan, 29])
    assert np.isinf(table["upper"]).all()


def test_animals_lost_on_the_first_capture_are_added():
    columns = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(
        estimates(7, 20, 7, lost=3)[columns], estimates(7, 20, 7)[columns] + 3
    )
