"""The generator, against expectations worked out by hand from the models' statement."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import expit, logit

from estimate import InputError, Model, PriorPredictive, load_model
from estimate.families import build
from estimate.model.prior_draws import quantile
from estimate.model.priors import parse_prior

YEARS = range(2001, 2005)


def fixed(**values):
    return {name: f"fixed({value})" for name, value in values.items()}


def rates(survival=0.8, detection=0.6):
    return fixed(survival_intercept=logit(survival), detection_intercept=logit(detection))


def draw(model, **survey):
    return PriorPredictive(model, **{"years": YEARS} | survey).draw(5)


def near(expected):
    """Four standard deviations of a count that is no more variable than a Poisson."""
    return pytest.approx(expected, abs=4 * np.sqrt(np.max(expected)))


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("uniform(-1, 3)", stats.uniform(-1, 4)),
        ("normal(1, 2)", stats.norm(1, 2)),
        ("normal(0, 2, 0, 1000)", stats.halfnorm(0, 2)),
        ("logistic(1, 0.5)", stats.logistic(1, 0.5)),
        ("log_uniform(2, 500)", stats.loguniform(2, 500)),
        ("beta(2, 5)", stats.beta(2, 5)),
    ],
)
def test_prior_has_the_quantiles_of_its_distribution(text, law):
    shares = [0.01, 0.4, 0.97]

    assert [quantile(parse_prior(text), q) for q in shares] == pytest.approx(law.ppf(shares))


def test_cjs_resightings_follow_survival_over_uneven_intervals_and_the_history():
    priors = rates() | fixed(detection_seen_previous=1)
    model = Model(family="cjs", detection="seen_previous", priors=priors)

    seen = draw(model, years=[2001, 2003, 2004], marked=20_000).catalog.seen

    first, happy = seen[seen[:, 0]], expit(logit(0.6) + 1)
    assert first[:, 1].sum() == near(len(first) * 0.8**2 * happy)
    assert (first[:, 2] & ~first[:, 1]).sum() == near(len(first) * 0.8**3 * (1 - happy) * 0.6)


@pytest.mark.parametrize(
    ("formula", "values", "twice"),
    [
        (
            "(1|animal)",
            {"sd_detection_animal": 2},
            integrate.quad(lambda x: expit(2 * x) ** 2 * stats.norm.pdf(x), -9, 9)[0],
        ),
        (
            "mixture(2)",
            {"detection_class_2": 3, "log_odds_class_2": np.log(3)},
            0.25 * 0.5**2 + 0.75 * expit(3) ** 2,
        ),
    ],
)
def test_an_animal_keeps_its_effect_for_life(formula, values, twice):
    model = Model(family="cjs", detection=formula, priors=rates(0.9, 0.5) | fixed(**values))

    seen = draw(model, years=range(1, 4), marked=20_000).catalog.seen

    assert seen.all(axis=1).sum() == near(seen[:, 0].sum() * 0.9**2 * twice)


@pytest.mark.parametrize(
    ("settings", "values", "entries"),
    [
        (
            {"entry": "1", "augmentation": 10_000},
            {"entry_initial": 0.2, "entry_intercept": 0},
            [2000, 4000, 2000, 1000],
        ),
        (
            {"births": True, "augmentation": 10_000},
            {"entry_initial": 0.2, "calf_recruitment": 0.5},
            [2000, 500, 0, 1500],
        ),
        (
            {"family": "popan", "entry": "1"},
            {"never_seen": 7000, "entry_intercept": np.log(2)},
            [1000, 2000, 2000, 2000],
        ),
        (
            {"births": True, "cohorts": True},
            {"founders": 900, "calf_recruitment": 0.5, "uncounted_calves": 0.4, "immigrants": 300},
            [900, 1000, 300, 2400],
        ),
    ],
)
def test_entries_are_those_of_the_family(settings, values, entries):
    model = Model(**settings, priors=rates() | fixed(**values))

    counts = draw(model, calves=[1000, 0, 3000]).counts

    assert counts["entries"].tolist() == near(entries)
    change = counts["entries"].to_numpy()[1:] - counts["deaths"].to_numpy()[:-1]
    assert np.diff(counts["abundance"]).tolist() == change.tolist()


def test_calf_is_catalogued_with_its_age_if_seen_at_birth_and_then_again_or_found_dead():
    values = fixed(founders=1, calf_recruitment=0.9, uncounted_calves=0, immigrants=0, recovery=0.5)
    options = {"cohorts": True, "delayed_identification": True, "recovery": True}
    model = Model(births=True, **options, priors=rates() | values)

    drawn = draw(model, calves=[0, 10_000, 500])

    catalog, aged = drawn.catalog, drawn.catalog.animals["birth_year"].notna()
    assert set(catalog.animals["birth_year"][aged]) == {2003}
    assert aged.sum() == near(9000 * 0.6 * (0.8 * 0.6 + 0.2 * 0.5))
    assert catalog.found_dead.sum() == near(drawn.counts["deaths"].sum() / 2)


def test_priors_are_cut_to_where_entry_sums_to_at_most_one():
    model = Model(births=True, augmentation=30, priors=rates(0.8, 0.2))
    source = PriorPredictive(model, years=YEARS, calves=10)

    draws = [source.draw(seed).values for seed in range(30)]

    assert 0.8 < max(each["entry_initial"] + each["calf_recruitment"] for each in draws) <= 1


def test_fit_is_told_the_totals_less_the_animals_seen():
    augmented = Model(augmentation=200, entry="1", priors={"entry_initial": "uniform(0.1, 0.2)"})
    popan = Model(family="popan", priors={"never_seen": "uniform(150, 200)"})

    first, second = draw(augmented), draw(popan)

    assert first.adapt(augmented).augmentation + len(first.catalog.animals) == 200
    prior = parse_prior(second.adapt(popan).priors["never_seen"])
    assert prior.upper + len(second.catalog.animals) == 200


@pytest.mark.parametrize(
    ("name", "changes", "survey"),
    [
        ("noaa-standard", {}, {}),
        ("noaa-births", {}, {}),
        ("cohort", {"priors": {"founders": "uniform(50, 90)"}}, {}),
        ("cjs", {"survival": "sex * time + C(age)", "detection": "time + mixture(3)"}, {}),
        (
            "cjs",
            {"survival": "C(min(since_marking, 2)) + rain"},
            {"yearly": {"rain": [1, 0, 2, 1]}},
        ),
        (
            "cjs",
            {
                "detection": "time",
                "fixed": [{"rate": "detection", "where": "year<2003", "value": 1}],
            },
            {},
        ),
        ("jolly-seber", {"survival": "site + female"}, {"covariates": {"site": ["b", "a"]}}),
        (
            "popan",
            {"survival": "site + sex", "priors": {"never_seen*": "normal(60, 10)"}},
            {"covariates": {"site": ["b", "a"]}, "unknown_sex": 0},
        ),
        ("popan-conditional", {"detection": "sex"}, {}),
    ],
)
def test_model_accepts_its_own_catalog_and_has_the_parameters_that_were_drawn(
    name, changes, survey
):
    model = load_model(name).with_values(**changes)

    drawn = draw(model, **survey)

    assert {p.name for p in build(drawn.catalog, drawn.adapt(model)).parameters} == set(
        drawn.values
    )


def test_conditional_popan_has_as_many_animals_as_asked_for():
    assert len(draw("popan-conditional", marked=70).catalog.animals) == 70


@pytest.mark.parametrize(
    ("model", "survey", "fix"),
    [
        ("noaa-births-published", {}, "unseen_enter_from drops paths"),
        ("cohort", {}, r"Narrow it .* founders = 'uniform"),
        ("popan", {}, r"Narrow it .* never_seen = 'uniform"),
        (Model(detection="age"), {}, "Take age out of detection"),
        (Model(survival="age", recovery=True), {}, "Set delayed_identification"),
        (Model(survival="weight"), {}, "covariates={'weight'"),
        ("jolly-seber-births", {"calves": [1, 2]}, "one for each of the 3 years"),
        (Model(priors=rates(detection=1e-12)), {}, "no animal was seen"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_its_fix(model, survey, fix):
    with pytest.raises(InputError, match=fix):
        draw(model, **survey)
