import math

import numpy as np
import pandas as pd
import pytest

from studies.measures import MEASURES

FOUR = pd.DataFrame(
    {
        "truth": [10.0, 20.0, 30.0, 40.0],
        "estimate": [11.0, 17.0, 35.0, 41.0],  # errors 1, -3, 5, 1
        "se": [1.0, 1.0, 7.0, 7.0],
        "lower": [10.0, 15.0, 31.0, 30.0],
        "upper": [12.0, 19.0, 39.0, 40.0],
        "failed": [0.0, 0.0, 0.0, 0.0],
    }
)


def normal_errors(n, bias, sd, rng):
    estimate = 100 + bias + sd * rng.normal(size=n)
    return pd.DataFrame({"truth": 100.0, "estimate": estimate})


def skewed_pair(n, rng):
    """Two estimators with skewed, correlated errors, of a truth that varies."""
    truth, shared = rng.gamma(9, 5, n), rng.gamma(4, 2, n) - 5
    for weight in (1.0, 0.6):
        estimate = 0.95 * truth + weight * shared + rng.normal(size=n)
        se = rng.gamma(9, 0.4, n)
        yield pd.DataFrame(
            {
                "truth": truth,
                "estimate": estimate,
                "se": se,
                "lower": estimate - 1.5 * se,
                "upper": estimate + 1.5 * se,
                "failed": (rng.random(n) < 0.2).astype(float),
            }
        )


@pytest.mark.parametrize(
    ("name", "by_hand"),
    {
        "mean_truth": 25,
        "bias": 1,
        "relative_bias": 1 / 25,
        "empirical_se": math.sqrt(32 / 3),
        "model_se": 5,
        "rmse": 3,
        "coverage": 2 / 4,  # both hits are on an end of the interval
        "interval_width": 6,
        "interval_score": 6 + 40 * (1 + 1) / 4,
        "failure_rate": 0,
    }.items(),
)
def test_value_agrees_with_arithmetic_by_hand(name, by_hand):
    assert MEASURES[name].of(FOUR).value == pytest.approx(by_hand)


def test_mcse_of_means_agrees_with_arithmetic_by_hand():
    assert MEASURES["bias"].of(FOUR).mcse == pytest.approx(math.sqrt(32 / 3 / 4))
    assert MEASURES["coverage"].of(FOUR).mcse == pytest.approx(math.sqrt(0.5 * 0.5 / 3))


def test_mcse_agrees_with_normal_theory():
    n, bias, sd = 200_000, 3.0, 4.0
    table = normal_errors(n, bias, sd, np.random.default_rng(1))
    variance_of_squares = 2 * sd**4 + 4 * bias**2 * sd**2
    closed_forms = {
        "bias": sd / math.sqrt(n),
        "relative_bias": sd / 100 / math.sqrt(n),
        "empirical_se": sd / math.sqrt(2 * (n - 1)),
        "rmse": math.sqrt(variance_of_squares / n) / (2 * math.hypot(bias, sd)),
    }

    found = {name: MEASURES[name].of(table).mcse for name in closed_forms}

    assert found == pytest.approx(closed_forms, rel=0.02)


@pytest.fixture(scope="module")
def repeated_studies():
    rng = np.random.default_rng(2)
    return [tuple(skewed_pair(300, rng)) for _ in range(500)]


@pytest.mark.parametrize("name", [name for name in MEASURES if name != "mean_truth"])
def test_mcse_is_the_spread_over_repeated_studies(name, repeated_studies):
    measure = MEASURES[name]
    single = [measure.of(first) for first, _ in repeated_studies]
    paired = [measure.difference(first, second) for first, second in repeated_studies]

    for values, mcses, _ in (np.transpose(single), np.transpose(paired)):
        # An SD from 500 studies is itself uncertain by 1 / sqrt(1000): allow four times that.
        assert np.sqrt(np.mean(mcses**2)) == pytest.approx(values.std(ddof=1), rel=0.127)


def test_pairing_removes_the_noise_that_two_estimators_share():
    baseline = normal_errors(50, 0, 30, np.random.default_rng(3))
    shifted = baseline.assign(estimate=baseline["estimate"] + 2).iloc[::-1]

    assert MEASURES["bias"].difference(shifted, baseline) == pytest.approx((2, 0, 50))


def test_each_measure_counts_the_replicates_that_have_what_it_needs():
    table = FOUR.assign(estimate=[11, np.nan, 35, 41], lower=[np.nan, np.nan, 31, 30], se=np.nan)

    assert MEASURES["bias"].of(table)[::2] == pytest.approx((7 / 3, 3))
    assert MEASURES["coverage"].of(table)[::2] == (0.5, 2)
    assert MEASURES["model_se"].of(table) == pytest.approx((np.nan, np.nan, 0), nan_ok=True)


def test_difference_uses_only_the_replicates_that_both_estimators_fitted():
    first = FOUR.assign(estimate=[np.nan, 18, 38, 500])
    second = FOUR.iloc[:3]

    assert MEASURES["bias"].difference(first, second) == pytest.approx((2, 1, 2))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", MEASURES)
def test_degenerate_samples_are_measured_without_complaint(name):
    assert math.isnan(MEASURES[name].of(FOUR.iloc[:1]).mcse)
    assert MEASURES[name].of(FOUR * 0).n == 4
    assert MEASURES[name].of(FOUR.assign(upper=np.inf, se=np.inf)).n == 4
    assert MEASURES[name].difference(*[FOUR.assign(upper=np.inf, se=np.inf)] * 2).n == 4
