"""The family "states", against enumeration and against the solver for one live state."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from estimate import Model, fit, load_model, state_probabilities
from tests.estimate.families.support import (
    RandomValues,
    all_histories,
    catalog_of,
    density_of,
    enumerated,
    likelihood_at,
    random_model,
)

TIMES = np.array([0, 0.5, 2.5])
ALIVE = {
    "family": "states",
    "states": ["alive"],
    "transition": [{"alive": {"alive": "survival", "dead": "*"}}],
    "observation": [{"alive": {"1": "detection", "0": "*"}}],
}


def every_history(codes):
    histories = all_histories(codes, len(TIMES))
    sexes = np.repeat(["female", "male"], len(histories))
    return histories, replace(catalog_of(histories * 2, sex=sexes), times=TIMES)


@pytest.mark.parametrize("seed", range(25))
def test_random_file_agrees_with_enumeration_and_sums_to_one(seed, tmp_path):
    rng = np.random.default_rng(seed)
    (model, codes), values = random_model(rng, tmp_path), RandomValues(rng)
    histories, catalog = every_history(codes)
    problem, likelihood, predictor = likelihood_at(catalog, model, values)

    ours = np.exp(likelihood.pointwise(predictor))[problem.record_of_animal]

    expected = [
        enumerated(model, values, history, female, TIMES, len(history) - len(history.lstrip("0")))
        for female in (1, 0)
        for history in histories
    ]
    np.testing.assert_allclose(ours, expected, rtol=1e-10)
    cohort = catalog.first_seen * 2 + catalog.animals["female"].to_numpy(int)
    np.testing.assert_allclose(np.bincount(cohort, ours), 1, rtol=1e-12)


@pytest.mark.parametrize("seed", range(25, 37))
def test_random_open_file_agrees_with_enumeration_and_sums_to_one(seed, tmp_path):
    rng = np.random.default_rng(seed)
    model, codes = random_model(rng, tmp_path, entry="trend", augmentation=40)
    histories, catalog = every_history(codes)
    values = RandomValues(rng)
    _, likelihood, predictor = likelihood_at(catalog, model, values)

    later = expit(values["entry_intercept"] + values["entry_trend"] * TIMES[1:])
    gamma = np.append(values["entry_initial"], later)
    enters = gamma * np.append(1, np.cumprod(1 - gamma)[:-1])
    share = {1: values["female_share"], 0: 1 - values["female_share"]}

    def chance(history, female):
        by_entry = [enumerated(model, values, history, female, TIMES, t) for t in range(3)]
        return share[female] * (enters @ by_entry)

    seen = [chance(history, female) for female in (1, 0) for history in histories]
    unseen = chance("000", 1) + chance("000", 0) + 1 - enters.sum()
    total = np.log(seen).sum() + 40 * np.log(unseen)
    assert likelihood(predictor[None])[0][0] == pytest.approx(total, rel=1e-11)
    assert np.exp(likelihood.pointwise(predictor)).sum() == pytest.approx(1, rel=1e-11)


@pytest.mark.parametrize("seed", range(40, 58))
def test_gradient_of_a_random_file_agrees_with_finite_differences(seed, tmp_path):
    rng = np.random.default_rng(seed)
    model, codes = random_model(rng, tmp_path, **({"entry": "sex + time"} if seed % 2 else {}))
    effect = ["1", "(1|animal)", "mixture(2)"][seed % 3]
    rate = rng.choice([rate for rate in model.rate_formulas if rate != "entry"])
    model = model.with_formulas(**{rate: f"{model.formula(rate)} + {effect}"})
    histories = all_histories(codes, 3)
    sexes = rng.choice(["female", "male", "unknown"], len(histories))
    density = density_of(replace(catalog_of(histories, sex=sexes), times=TIMES), model)
    point = density.start() + rng.normal(0, 0.3, len(density.names))
    nudges = 1e-5 * np.eye(len(point))

    slopes = (density(point + nudges)[0] - density(point - nudges)[0]) / 2e-5

    np.testing.assert_allclose(density.at(point)[1], slopes, rtol=1e-6, atol=1e-6)


@pytest.fixture(scope="module")
def awkward(small_catalog):
    """With uneven intervals, a missed occasion and losses, beside sexes, ages and carcasses."""
    rng, c = np.random.default_rng(3), small_catalog
    is_lost = (rng.random(len(c.seen)) < 0.1) & (c.last_alive == c.last_seen) & (c.dead_from == 8)
    surveyed = c.surveyed & (c.seen | (np.arange(8) != 4) | (rng.random((len(c.seen), 1)) < 0.5))
    times, animals = np.cumsum([0, 1, 2, 0.5, 1, 1, 3, 1]), c.animals.assign(removed=is_lost)
    return replace(c, times=times, surveyed=surveyed, animals=animals)


ONE_STATE = {
    "cjs": ("cjs", {"survival": "sex + age", "detection": "time + seen_previous"}),
    "cjs, heterogeneous": ("cjs", {"survival": "weight", "detection": "(1|animal) + (1|year)"}),
    "cjs, fixed": ("cjs", {"fixed": [{"rate": "survival", "where": "year == 2003", "value": 0.8}]}),
    "jolly-seber": ("jolly-seber", {"entry": "0 + time", "survival": "site + sex"}),
    "mixture": ("jolly-seber", {"entry": "site + trend", "detection": "mixture(2) + female"}),
    "births": ("jolly-seber", {"births": True, "survival": "adult", "detection": "(1|animal)"}),
}


@pytest.mark.parametrize("name", ONE_STATE)
def test_both_solvers_give_the_same_likelihood(awkward, name):
    family, fields = ONE_STATE[name]
    rng = np.random.default_rng(4)
    old, new = (density_of(awkward, Model(**x, **fields)) for x in ({"family": family}, ALIVE))
    assert sorted(old.names) == sorted(new.names)
    point, order = old.start() + rng.normal(0, 0.1, len(old.names)), np.argsort(old.names)
    same = point[order][np.argsort(np.argsort(new.names))]

    (value, gradient), (ours, our_gradient) = old.at(point), new.at(same)

    assert ours == pytest.approx(value, rel=1e-11)
    np.testing.assert_allclose(our_gradient[np.argsort(new.names)], gradient[order], atol=1e-8)


def test_both_solvers_expect_the_same_counts(awkward):
    fields = {"entry": "trend", "survival": "sex"}
    old, new = (fit(awkward, Model(**x, **fields), method="mle", seed=1) for x in ({}, ALIVE))
    for count in ("abundance", "deaths", "entries"):
        ours, theirs = getattr(new, count), getattr(old, count)
        assert ours[["year", "group"]].equals(theirs[["year", "group"]])
        np.testing.assert_allclose(ours[["mean", "sd"]], theirs[["mean", "sd"]], rtol=1e-3)


def test_state_probabilities_are_those_of_bayes_rule():
    histories = ["A0B", "AAB", "BA0", "BB0", "A00", "0BB", "B0A", "AA0", "BBB", "AB0", "B00"]
    model = load_model("multistate").with_formulas(transition="1")
    result = fit(catalog_of(histories), model, method="mle", seed=1)
    rate = result.rates.groupby("rate")["mean"].first()
    lives, moves, missed = rate["survival"], rate["transition"], 1 - rate["detection"]

    table = state_probabilities(result).set_index(["id", "year", "state"])["probability"]
    table = table.sort_index()

    first, fourth, sixth = result.catalog.animals["id"][[0, 3, 5]]
    assert table[first, 2002].tolist() == pytest.approx([0.5, 0.5, 0])
    weights = np.array([lives * moves * missed, lives * (1 - moves) * missed, 1 - lives])
    assert table[fourth, 2003].tolist() == pytest.approx(weights / weights.sum())
    assert table[sixth].index.get_level_values("year").min() == 2002
