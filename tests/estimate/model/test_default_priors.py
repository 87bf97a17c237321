from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from estimate import Model, fit
from estimate.families import build
from studies import load_study, run_study
from tests.estimate.densities import density_of


def pooled(catalog, **settings):
    return build(catalog, Model(family="popan", **settings)).predictors.pooled


def parts(values):
    """The level, the trend and the departures, by ordinary regression."""
    time = np.linspace(-0.5, 0.5, len(values))
    trend, level = np.polyfit(time, values, 1)
    return level, trend, values - level - trend * time


@pytest.mark.parametrize("formula", ["0 + time", "time", "0 + factor(year)"])
def test_the_density_is_that_of_a_level_a_trend_and_departures(small_catalog, formula):
    (series,) = pooled(small_catalog, entry=formula)
    points = np.random.default_rng(1).normal(size=(4, len(series.names)))

    def stated(x):
        level, trend, departures = parts(np.append(0, x) if formula == "time" else x)
        radius = np.append(np.linalg.norm(departures), np.zeros(4))
        return (
            stats.norm(0, 4).logpdf(level) * (formula != "time")
            + stats.norm(0, 1).logpdf(trend)
            + stats.multivariate_t(shape=0.5**2 * np.eye(5), df=3).logpdf(radius)
        )

    assert np.diff(series.log_density(points)[0]) == pytest.approx(np.diff([*map(stated, points)]))


def test_draws_follow_that_density(small_catalog):
    (series,), rng = pooled(small_catalog), np.random.default_rng(1)

    draws = [parts(np.array([*series.draw(rng).values()])) for _ in range(1000)]

    level, trend, departures = map(np.array, zip(*draws, strict=True))
    ratio = (departures**2).sum(axis=1) / 0.5**2 / 5
    for sample, law in ((level, stats.norm(0, 4)), (trend, stats.norm), (ratio, stats.f(5, 3))):
        assert stats.kstest(sample, law.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("settings", "sizes"),
    [
        ({"entry": "site * time"}, [6, 6]),
        ({"entry": "0 + site:time"}, [7, 7]),
        ({"entry": "(1|year)"}, []),
        ({"entry": "I(year == 2004)"}, []),
        ({"priors": {"entry_time_*": "logistic(0, 1)"}}, []),
        ({"priors": {"entry_time_2002": "fixed(-20)"}}, [6]),
    ],
)
def test_each_series_without_a_stated_prior_is_pooled(small_catalog, settings, sizes):
    assert [len(series.names) for series in pooled(small_catalog, **settings)] == sizes


def test_twice_as_many_are_expected_to_enter_in_twice_the_time(small_catalog):
    (series,) = pooled(replace(small_catalog, times=np.cumsum([0, 1, 2, 1, 1, 1, 1, 1.0])))

    assert np.exp(series.centre - series.centre[0]) == pytest.approx([1, 2, 1, 1, 1, 1, 1])


def test_the_prior_of_the_number_never_seen_is_log_uniform_in_the_total(small_catalog):
    known = {"*_intercept": "fixed(0)"}
    model = Model(family="popan", entry="1", priors=known)
    posterior = density_of(small_catalog, model)
    likelihood = density_of(small_catalog, model, with_priors=False)
    points = np.linspace(-12, -6, 5)[:, None]
    values = posterior.values(points)

    log_prior = posterior(points)[0] - likelihood(np.log(values.value))[0]

    total = len(small_catalog.animals) + values.value[:, 0]
    assert np.diff(log_prior) == pytest.approx(np.diff(np.log(values.slope[:, 0] / total)))


def test_a_steady_population_does_not_seem_to_grow(tmp_path):
    design = load_study("default-priors")
    steady = replace(design, scenarios={"steady": design.scenarios["110 steady"]})

    summary = run_study(steady, tmp_path, replicates=60, jobs=1).summary

    bias = summary.query("measure == 'relative_bias'")
    assert len(bias) == 16
    assert bias["value"].abs().max() < 0.04


@pytest.mark.parametrize(
    ("formula", "priors", "warned"),
    [
        ("year", {}, True),
        ("site:I(weight + 90)", {}, True),
        ("I(weight / 100)", {}, True),
        ("year", {"survival_*": "normal(0, 1000)"}, False),
        ("trend + age + weight * site + female", {}, False),
    ],
)
def test_a_covariate_that_the_priors_would_shrink_is_named(small_catalog, formula, priors, warned):
    model = Model(family="cjs", survival=formula, priors=priors)

    posterior, maximum = (fit(small_catalog, model, method=m, seed=1) for m in ("quick", "mle"))

    assert any("Standardise it" in warning for warning in posterior.warnings) == warned
    assert not any("Standardise it" in warning for warning in maximum.warnings)
