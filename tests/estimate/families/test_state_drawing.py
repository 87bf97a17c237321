"""What a model's tables draw, against what their likelihood says should occur."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from estimate import load_model
from estimate.families import family_of
from estimate.model.survey import Survey
from tests.estimate.families.support import (
    RandomValues,
    all_histories,
    catalog_of,
    likelihood_at,
    random_model,
)

SURVEY = Survey(years=range(2001, 2004), marked=[8000] * 3, intervals=[0.5, 2], unknown_sex=0.9999)


def chances_of_histories(model, codes, values):
    """Return the histories, each one's probability, and the problem that has them all."""
    histories = all_histories(codes, 3)
    catalog = replace(catalog_of(histories), times=SURVEY.times)
    problem, likelihood, predictor = likelihood_at(catalog, model, values)
    return histories, np.exp(likelihood.pointwise(predictor))[problem.record_of_animal], problem


def p_value(events, histories, expected):
    counts = Counter(map("".join, events))
    assert counts.keys() <= {*histories}
    observed, is_rare = np.array([counts[history] for history in histories]), expected < 5
    pooled = [np.append(x[~is_rare], x[is_rare].sum() + 5) for x in (observed, expected)]
    return stats.chisquare(*pooled).pvalue


def random_case(seed, folder, **settings):
    rng = np.random.default_rng(seed)
    model, codes = random_model(rng, folder, **settings)
    effect = ["1", "(1|animal)", "mixture(2)"][seed % 3]
    rate = rng.choice([rate for rate in model.rate_formulas if rate != "entry"])
    values = RandomValues(rng)
    values |= {f"sd_{rate}_animal": 1.5, f"{rate}_class_2": 2.0}
    return model.with_formulas(**{rate: f"{model.formula(rate)} + {effect}"}), codes, values, rng


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize("seed", range(60, 66))
def test_catalogs_are_drawn_as_often_as_the_likelihood_says(seed, is_open, tmp_path):
    settings = {"entry": "trend", "augmentation": 20_000} if is_open else {}
    model, codes, values, rng = random_case(seed, tmp_path, **settings)
    histories, chances, _ = chances_of_histories(model, codes, values)

    events = family_of(model).generator(SURVEY).draw(values, rng).catalog.details.events

    assert p_value(events, histories, chances * (len(events) if is_open else 8000)) > 1e-4


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize("seed", range(66, 72))
def test_replicates_follow_the_likelihood_given_the_first_sighting(seed, is_open, tmp_path):
    model, codes, values, rng = random_case(seed, tmp_path, **({"entry": "1"} if is_open else {}))
    histories, chances, problem = chances_of_histories(model, codes, values)
    point = np.array([values[parameter.name] for parameter in problem.parameters])
    animals = np.arange(len(histories)).repeat(400)

    drawn = problem.replicator().draw(point, problem.predictors.at(point), rng, animals)

    starts = [history[: 4 - len(history.lstrip("0"))] for history in histories]
    start = np.unique(starts, return_inverse=True)[1]
    expected = chances * (400 * np.bincount(start) / np.bincount(start, chances))[start]
    assert p_value(drawn.events, histories, expected) > 1e-4


def test_realised_and_expected_counts_by_state_average_to_the_truth():
    """At the true values, each is unbiased over catalogs."""
    model = load_model("multistate").with_values(states=["A", "B"], entry="1", augmentation=300)
    model = model.with_formulas(survival="state", transition="1", initial="1")
    rng = np.random.default_rng(5)
    values, family = RandomValues(rng), family_of(model)
    generator, errors = family.generator(Survey(years=range(2001, 2005))), []
    for parameter in generator.parameters:
        values[parameter.name] += 0
    for _ in range(60):
        drawn = generator.draw(values, rng)
        adapted = family.adapt(drawn.caught, len(drawn.catalog.seen))
        _, likelihood, predictor = likelihood_at(drawn.catalog, adapted, values)
        realised = likelihood.realise(predictor[None], rng)[0, :, 0]
        row = []
        for index, (count, years) in enumerate(
            {"abundance": slice(4), "deaths": slice(3), "entries": slice(1, 4)}.items()
        ):
            truth = drawn.counts[[f"{count}_A", f"{count}_B"]].to_numpy().T[:, years]
            expected = likelihood.expected(count).expected(predictor).reshape(3, -1)[1:]
            row += [*(realised[index][:, years] - truth).flat, *(expected - truth).flat]
        errors.append(row)

    assert np.abs(stats.ttest_1samp(errors, 0).statistic).max() < 4
