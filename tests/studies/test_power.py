"""Power is checked on a z-test of a normal mean, whose power is known exactly."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, norm

from studies import (
    Hypothesis,
    LeastEffort,
    Measured,
    Parameter,
    StudyError,
    grid,
    least_effort,
    levels,
    power_curve,
    run_study,
)
from studies.hypothesis import judge
from studies.measures import MEASURES, TEST_MEASURES
from tests.studies.support import POND, small_design

Z = norm.ppf([0.95, 0.975])
TINY = POND.with_values({"last_year": 2001, "detection.base": 1.0, "births.per_capita": 0.0})


def z_tests(test, effect, n, rng):
    p_values = [test.wald_p(estimate, 1.0) for estimate in rng.normal(effect, size=n)]
    return judge(test, pd.DataFrame({"truth": effect, "p_value": p_values}))


@pytest.mark.parametrize(
    ("alternative", "effect", "measure", "exact"),
    [
        ("greater", 2.0, "power", norm.cdf(2 - Z[0])),
        ("less", -1.0, "power", norm.cdf(1 - Z[0])),
        ("two-sided", -1.0, "power", norm.cdf(1 - Z[1]) + norm.cdf(-1 - Z[1])),
        ("two-sided", 0.0, "false_alarm_rate", 0.05),
        ("less", 0.5, "false_alarm_rate", norm.cdf(-0.5 - Z[0])),
    ],
)
def test_alarms_agree_with_normal_theory(alternative, effect, measure, exact):
    n = 20_000
    table = z_tests(Hypothesis(alternative), effect, n, np.random.default_rng(1))
    binomial_se = math.sqrt(exact * (1 - exact) / n)

    measured = {name: each.of(table) for name, each in TEST_MEASURES.items()}

    assert measured[measure].value == pytest.approx(exact, abs=4 * binomial_se)
    assert measured[measure].mcse == pytest.approx(binomial_se, rel=0.1)
    assert sum(each.n for each in measured.values()) == measured[measure].n == n


def test_each_replicate_is_judged_by_its_own_truth():
    table = pd.DataFrame({"truth": [1, 1, 1, 0, -1, 1], "p_value": [0.05, 0.01, 0.2, 0, 1, None]})

    judged = judge(Hypothesis("greater"), table)

    assert TEST_MEASURES["power"].of(judged)[::2] == pytest.approx((2 / 3, 3))
    assert TEST_MEASURES["false_alarm_rate"].of(judged)[::2] == (0.5, 2)


@pytest.mark.parametrize("share", [0.0, 1.0])
def test_share_at_its_limit_still_has_an_error(share):
    one_sigma = binomtest(int(40 * share), 40).proportion_ci(2 * norm.cdf(1) - 1, "wilson")

    measured = TEST_MEASURES["power"].of(pd.DataFrame({"detected": [share] * 40}))

    assert measured.mcse == pytest.approx(one_sigma.high - one_sigma.low)


@pytest.mark.parametrize("successes", [0, 1, 17, 40])
def test_interval_of_a_share_agrees_with_scipy(successes):
    theirs = binomtest(successes, 40).proportion_ci(method="wilson")

    assert Measured(successes / 40, 0, 40).wilson() == pytest.approx(tuple(theirs), abs=1e-7)


def test_interval_score_agrees_with_normal_theory_and_favours_the_honest_interval():
    truth = np.random.default_rng(2).normal(size=200_000)
    narrow, honest, wide = (
        MEASURES["interval_score"].of(pd.DataFrame({"truth": truth, "lower": -z, "upper": z}))
        for z in (1.5, Z[1], 2.5)
    )

    assert honest.value == pytest.approx(80 * norm.pdf(Z[1]), abs=4 * honest.mcse)
    assert honest.value < min(narrow.value, wide.value)


def curve_of(levels, shares, n):
    measured = [Measured(share, 0, n) for share in shares]
    rows = [(level, *each, *each.wilson()) for level, each in zip(levels, measured, strict=True)]
    return pd.DataFrame(rows, columns=["level", "power", "mcse", "n", "lower", "upper"])


@pytest.mark.parametrize("sign", [1, -1])
def test_interval_of_the_crossing_holds_the_exact_one(sign):
    rng, effects, studies = np.random.default_rng(3), np.arange(0.5, 4.1, 0.5), 200
    exact, held = sign * (Z[0] + norm.ppf(0.8)), 0
    for _ in range(studies):
        # Levels share their random numbers, as the scenarios of a study do.
        shares = (rng.normal(size=(400, 1)) + effects > Z[0]).mean(axis=0)
        least = LeastEffort.of(curve_of(sign * effects, shares, 400), 0.8)
        held += least.lower <= exact <= least.upper

    assert held / studies == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / studies))


def test_crossing_beyond_the_levels_is_infinite():
    never, always = (LeastEffort.of(curve_of([1, 2], [x, x], 100), 0.8) for x in (0.2, 1.0))

    assert (never.estimate, never.lower, math.isnan(never.level)) == (math.inf, math.inf, True)
    assert (always.estimate, always.upper, always.level) == (-math.inf, -math.inf, 1)


def mean_of_animals(records, seed):
    """Measure each founder once, with noise of SD 1, where the true mean is 0.5."""
    values = np.random.default_rng(seed).normal(0.5, size=len(records.histories))
    p_value = norm.sf(values.mean() * math.sqrt(len(values)))
    return pd.DataFrame([{"variable": "mean", "estimate": values.mean(), "p_value": p_value}])


def sample_size_design(sizes, replicates):
    return small_design(
        scenarios=grid(TINY, {"animals": levels("population.founders", sizes)}),
        estimators={"z": mean_of_animals},
        quantities={"mean": Parameter("mean", 0.5, test=Hypothesis("greater"))},
        replicates=replicates,
    )


def test_search_finds_the_textbook_sample_size_from_a_few_of_the_levels(tmp_path):
    design = sample_size_design(range(4, 132, 4), replicates=100)
    textbook = ((Z[0] + norm.ppf(0.8)) / 0.5) ** 2  # 24.7

    least = least_effort(design, tmp_path, "z", "mean", "animals", jobs=1, progress=False)

    half_width = (least.upper - least.lower) / 2
    assert least.estimate == pytest.approx(textbook, abs=2 * half_width)  # four errors
    assert half_width < textbook / 2
    assert least.level - 4 < least.estimate <= least.level
    assert len(least.curve) == len(list(tmp_path.iterdir())) < 12


def test_new_level_of_the_test_needs_no_new_fits(tmp_path):
    design = sample_size_design([4, 30], replicates=10)
    lax = {"mean": Parameter("mean", 0.5, test=Hypothesis("greater", level=0.4))}
    run_study(design, tmp_path, jobs=1, progress=False)

    results = run_study(replace(design, quantities=lax), tmp_path, jobs=1, progress=False)

    p_values = [results.estimates(name, "z", "mean")["p_value"] for name in design.scenarios]
    curve = power_curve(results, "z", "mean", "animals")
    assert curve["power"].tolist() == [(each <= 0.4).mean() for each in p_values]
    with pytest.raises(StudyError, match="years is not a factor; choose from animals"):
        power_curve(results, "z", "mean", "years")
