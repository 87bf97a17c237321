"""Each method against a calculation that shares no algebra with it."""

import numpy as np
import pytest
from scipy import stats

from estimate.incidents.counts import count_model
from tests.estimate.incidents.support import ABUNDANCE, COUNTS, YEARS, analyse, cases_of, rows

ANIMALS = ABUNDANCE["abundance"].to_numpy()
STEPS = np.column_stack([np.ones(17), YEARS >= 2009, YEARS >= 2015])
CONTRASTS = [
    ("ground_line", STEPS, 1),
    ("vertical_line", STEPS, 2),
    ("before_after", STEPS[:, :2], 1),
]


@pytest.fixture(scope="module")
def result():
    return analyse(cases_of(area=["core", "core", "outside"]))


@pytest.fixture(scope="module")
def weighted(result):
    return result.yearly_rates["weighted"].to_numpy()


def poisson_regression(cases, design, offset):
    """Return the coefficients, information, means and deviance, by Newton's method."""
    beta = np.linalg.lstsq(design, np.log(cases + 0.5) - offset)[0]
    for _ in range(60):
        mean = np.exp(design @ beta + offset)
        information = design.T @ (mean[:, None] * design)
        beta = beta + np.linalg.solve(information, design.T @ (cases - mean))
    deviance = 2 * np.sum(cases * np.log(np.where(cases > 0, cases, 1) / mean) - cases + mean)
    return beta, information, mean, deviance


def test_anova_is_scipys(result, weighted):
    groups = np.split(weighted / ANIMALS, [9, 15])
    three = stats.f_oneway(*groups)
    two = stats.ttest_ind(np.concatenate(groups[1:]), groups[0])

    tests, effect = rows(result.tests, "anova"), rows(result.effects, "anova").loc["before_after"]
    assert tests["f"].tolist() == pytest.approx([three.statistic, two.statistic**2])
    assert tests["p_value"].tolist() == pytest.approx([three.pvalue, two.pvalue])
    assert effect[["lower", "upper"]].tolist() == pytest.approx(list(two.confidence_interval()))


@pytest.mark.parametrize(("contrast", "design", "column"), CONTRASTS)
def test_anova_effect_is_a_step_in_a_linear_model(result, weighted, contrast, design, column):
    beta, (residual,), *_ = np.linalg.lstsq(design, weighted / ANIMALS)
    df = 17 - design.shape[1]
    se = np.sqrt(residual / df * np.linalg.inv(design.T @ design)[column, column])

    found = rows(result.effects, "anova").loc[contrast, ["effect", "se", "p_value"]]
    p_value = 2 * stats.t.sf(abs(beta[column]) / se, df)
    assert found.tolist() == pytest.approx([beta[column], se, p_value])


@pytest.mark.parametrize(("contrast", "design", "column"), CONTRASTS)
def test_count_model_is_a_quasi_poisson_regression(result, weighted, contrast, design, column):
    beta, information, mean, deviance = poisson_regression(weighted, design, np.log(ANIMALS))
    df = 17 - design.shape[1]
    dispersion = np.sum((weighted - mean) ** 2 / mean) / df

    def p_value_of(effect):
        others, offset = np.delete(design, column, 1), np.log(ANIMALS) + effect * design[:, column]
        rise = poisson_regression(weighted, others, offset)[-1] - deviance
        return stats.f.sf(rise / dispersion, 1, df)

    found = rows(result.effects, "count").loc[contrast]
    assert found["ratio"] == pytest.approx(np.exp(beta[column]))
    assert found["se"] ** 2 == pytest.approx(
        dispersion * np.linalg.inv(information)[column, column]
    )
    assert found["p_value"] == pytest.approx(p_value_of(0))
    for end in ("ratio_lower", "ratio_upper"):
        assert p_value_of(np.log(found[end])) == pytest.approx(0.05)


def test_count_model_compares_all_periods_by_their_deviance(result, weighted):
    *_, mean, full = poisson_regression(weighted, STEPS, np.log(ANIMALS))
    null = poisson_regression(weighted, STEPS[:, :1], np.log(ANIMALS))[-1]
    f = (null - full) / 2 / (np.sum((weighted - mean) ** 2 / mean) / 14)

    found = rows(result.tests, "count").loc["periods", ["f", "p_value"]]
    assert found.tolist() == pytest.approx([f, stats.f.sf(f, 2, 14)])


def test_period_without_a_case_has_an_upper_limit():
    result = analyse(cases_of(COUNTS * (YEARS < 2015)), span=(2000, 2016))

    found, test = (
        rows(table, "count").iloc[row] for table, row in ((result.effects, 1), (result.tests, 0))
    )
    share = ANIMALS[15:].sum() / ANIMALS[9:15].sum()
    deviance = 2 * COUNTS[9:15].sum() * np.log1p(found["ratio_upper"] * share)
    assert (found["ratio"], found["ratio_lower"]) == (0, 0)
    assert deviance / test["dispersion"] == pytest.approx(stats.f.isf(0.05, 1, 13))


@pytest.mark.parametrize("sd_year", [0, 0.3])
def test_count_model_raises_false_alarms_at_its_nominal_rate(sd_year):
    rng, n, period = np.random.default_rng(2018), 2000, (YEARS >= 2009).astype(int)
    means = 0.013 * ANIMALS * rng.lognormal(0, sd_year, (n, 17))
    weighted = rng.poisson(means[..., None] * [0.5, 0.2, 0.3]) @ [1, 2 / 3, 0.455]

    alarms = [count_model(cases, ANIMALS, period, 2).steps[0].p_value < 0.05 for cases in weighted]

    assert np.mean(alarms) == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / n))


def test_regression_is_scipys(result, weighted):
    line = stats.linregress(ANIMALS, weighted)

    found = result.regression.loc[0, ["slope", "se", "p_value", "intercept", "r_squared"]]
    expected = [line.slope, line.stderr, line.pvalue, line.intercept, line.rvalue**2]
    assert found.tolist() == pytest.approx(expected)


def test_make_up_gives_the_published_g():
    kinds = ["presumed juvenile", "Female", "male", "juvenile", "calf", "unknown"]
    before, after = np.repeat(kinds, [18, 14, 9, 8, 6, 3]), np.repeat(kinds, [30, 19, 2, 10, 1, 0])
    kind = [*before, *np.char.lower(after), "calf"]
    gear = ["commercial"] * 120 + ["foreign"]

    result = analyse(
        cases_of([58, 40, 23], [2005, 2010, 2016], kind=kind, gear=gear, id=range(121))
    )

    tests = result.g_tests.set_index(["category", "comparison"])
    assert tests["g"]["kind", "before_after"] == pytest.approx(11.88, abs=0.005)
    assert tests["df"]["kind"].tolist() == [8, 4]
    assert set(result.make_up["category"]) == {"area", "in_season", "kind"}
