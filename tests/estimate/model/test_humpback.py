"""humpback-cjs against the model as Robbins and Pace (2018) list it, written out afresh."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from estimate import Catalog, InputError, Model, PriorPredictive, load_model
from estimate.families import build
from tests.estimate.densities import density_of

YEARS = np.arange(2005, 2018)
HUMPBACK = load_model("humpback-cjs")


@pytest.fixture(scope="module")
def histories():
    """Calves, animals of unknown age, and some that were known before the study."""
    rng, n = np.random.default_rng(2018), 40
    first = np.arange(n) % (len(YEARS) - 1)
    t = np.arange(len(YEARS))
    seen = (t == first[:, None]) | ((t > first[:, None]) & (rng.random((n, len(t))) < 0.4))
    kind = rng.choice(["calf", "ageless", "known earlier"], n)
    traits = {
        "sex": rng.choice(["female", "male", "unknown"], n),
        "birth_year": np.where(kind == "calf", YEARS[first], np.nan),
        "alive_from": np.where(kind == "known earlier", 2002, np.nan),
    }
    return pd.DataFrame(traits | dict(zip(map(str, YEARS), 1 * seen.T, strict=True)))


def listed_likelihood(histories, values):
    effects, weights = np.polynomial.hermite_e.hermegauss(80)
    total = 0.0
    for _, animal in histories.iterrows():
        seen = animal[YEARS.astype(str)].to_numpy(dtype=int)
        first = seen.argmax()
        born = np.nanmin([animal.birth_year, animal.alive_from, np.inf])
        if np.isnan(animal.birth_year):
            born = min(born, YEARS[first] - 1)
        share = values["female_share"]
        sexes = {"female": {1: share}, "male": {0: 1 - share}, "unknown": {1: share, 0: 1 - share}}
        chance = 0.0
        for female, weight in sexes[animal.sex].items():
            alive, dead = np.ones(len(effects)), 0.0
            for t in range(first, len(YEARS) - 1):
                year, age = YEARS[t], int(min(YEARS[t] - born, 5))
                phi = expit(
                    values["survival_intercept"]
                    + (values[f"survival_age_{age}"] if age else 0)
                    + values["survival_adult_female"] * female * (age == 5)
                    + values["survival_ground_line"] * (year >= 2009)
                    + values["survival_vertical_line"] * (year >= 2015)
                    + (values[f"survival_year_{year}"] if t else 0)
                )
                p = expit(
                    values["detection_intercept"]
                    + values["detection_female"] * female
                    + values["detection_juvenile"] * (age < 5)
                    + (values[f"detection_time_{year + 1}"] if t else 0)
                    + values["sd_detection_animal"] * effects
                )
                dead = 0.0 if seen[t + 1] else dead + alive * (1 - phi)
                alive = alive * phi * (p if seen[t + 1] else 1 - p)
            chance += weight * np.average(alive + dead, weights=weights)
        total += np.log(chance)
    return total


def listed_prior(values):
    """Up to a constant. The uniform priors show in the bounds."""
    return stats.beta(5, 5).logpdf(values["female_share"]) + sum(
        stats.norm.logpdf(value, scale=values["sd_survival_year"] if "year_2" in name else 10)
        for name, value in values.items()
        if name.startswith(("survival_year_", "detection_time_"))
    )


def test_posterior_is_that_of_the_listing(histories):
    density = density_of(Catalog.from_tables(histories), HUMPBACK)
    density.likelihood.use_grid(64)
    points = density.start() + np.random.default_rng(1).normal(0, 0.1, (3, len(density.names)))
    values = density.values(points)
    slopes = (density.values(points + 1e-7).value - density.values(points - 1e-7).value) / 2e-7
    ours = density(points)[0] - np.log(slopes).sum(axis=1)

    listed = [
        listed_likelihood(histories, named) + listed_prior(named)
        for named in (dict(zip(density.names, row, strict=True)) for row in values.value)
    ]

    assert np.diff(ours) == pytest.approx(np.diff(listed), abs=1e-4)


def test_priors_have_the_listed_bounds(histories):
    problem = build(Catalog.from_tables(histories), HUMPBACK)
    bounds = {p.name: (p.prior.lower, p.prior.upper) for p in problem.parameters}

    assert bounds["survival_age_3"] == (-6, 6)
    assert bounds["survival_intercept"] == bounds["survival_vertical_line"] == (-5, 5)
    assert bounds["detection_time_2010"] == (-10, 10)
    assert bounds["sd_survival_year"] == (0.001, 10)
    assert bounds["sd_detection_animal"] == (0.0001, 4)


def test_catalogs_drawn_from_the_prior_have_the_fitted_parameters(histories):
    problem = build(Catalog.from_tables(histories), HUMPBACK)
    drawn = PriorPredictive(HUMPBACK, years=YEARS.tolist(), unknown_sex=0.2).main_parameters

    assert set(drawn) == {p.name for p in problem.parameters if p.is_main}


@pytest.mark.parametrize(
    ("changes", "reasons"),
    [
        ({"rules": {"a": 2006, "b": 2014}}, {}),
        ({"rules": {"a": 2009, "b": 2016}}, {"b": "last interval alone, 2016-2017"}),
        ({"rules": {"b": 2016}, "detection": "female + (1|year)"}, {}),
        ({"rules": {"b": 2016}, "detection": "trend"}, {}),
        ({"rules": {"b": 2016}, "detection": "I(year == 2017)"}, {"b": "last interval alone"}),
        ({"rules": {"a": 2005, "b": 2017}}, {"a": "starts before it", "b": "starts under it"}),
        ({"rules": {"a": 2009, "b": 2009}}, {"a": "other terms", "b": "other terms"}),
        ({"rules": {"a": 2009}, "survival": "time"}, {"a": "other terms"}),
    ],
)
def test_rule_is_warned_of_just_when_it_cannot_be_estimated(histories, changes, reasons):
    problem = build(Catalog.from_tables(histories), HUMPBACK.with_values(**changes))

    assert problem.unidentified_rules == list(reasons)
    for warning, reason in zip(problem.warnings, reasons.values(), strict=True):
        assert reason in warning


def test_rule_with_two_intervals_is_called_weak(histories):
    problem = build(Catalog.from_tables(histories), HUMPBACK)

    assert problem.unidentified_rules == []
    assert ["vertical_line (from 2015) is only weakly" in w for w in problem.warnings] == [True]


def test_rules_are_not_trusted_where_every_age_is_assumed(histories):
    catalog = Catalog.from_tables(histories.drop(columns="birth_year"))

    assert build(catalog, HUMPBACK).unidentified_rules == ["ground_line", "vertical_line"]
    assert build(catalog, HUMPBACK.with_formulas(survival="1")).unidentified_rules == []


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rules": {"ground line": 2009}}, "letters, digits"),
        ({"rules": {"age": 2009}}, "another name"),
        ({"rules": {"a": "2009"}}, "rules.a"),
        ({"minimum_ages": True}, "needs family 'cjs'"),
    ],
)
def test_bad_setting_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Model(**fields)
