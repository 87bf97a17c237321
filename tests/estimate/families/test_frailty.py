"""An animal's own effect on survival, against quadrature and against the one-state solver."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import expit

from estimate import InputError, Model
from estimate.families import build, family_of
from estimate.families.one_state.general import AliveOrDead
from tests.estimate.families.support import all_histories, catalog_of, density_of, likelihood_at

TIMES = np.array([0, 0.5, 2.5, 3.5])
HISTORIES = all_histories(["1"], 4)
OPEN = {
    "popan": {"family": "popan"},
    "conditional": {"family": "popan", "likelihood": "conditional"},
    "jolly-seber": {"family": "jolly-seber", "augmentation": 50},
}


@pytest.fixture(scope="module")
def catalog():
    """Its column ``state`` is the user's own."""
    rng, histories = np.random.default_rng(0), HISTORIES * 3
    sex, state = (rng.choice(x, len(histories)) for x in (["female", "male", ""], ["OR", "WA"]))
    plain = catalog_of(histories, sex=sex, region=state)
    animals = plain.animals.rename(columns={"region": "state"})
    return replace(plain, times=TIMES, animals=animals.assign(removed=rng.random(len(sex)) < 0.1))


def test_cjs_agrees_with_adaptive_quadrature():
    values = {"survival_intercept": 0.7, "detection_intercept": -0.2, "sd_survival_animal": 1.1}
    catalog = replace(catalog_of(HISTORIES), times=TIMES)
    model = Model(family="cjs", survival="(1|animal)")
    problem, likelihood, predictor = likelihood_at(catalog, model, values)
    likelihood.use_grid(61, 7.0)

    def chance(effect, history):
        lives, seen = expit(0.7 + effect) ** np.append(np.diff(TIMES), np.inf), expit(-0.2)
        first, total = history.index("1"), 0.0
        for last in range(history.rindex("1"), 4):
            codes = [seen if x == "1" else 1 - seen for x in history[first + 1 : last + 1]]
            total += lives[first:last].prod() * (1 - lives[last]) * np.prod(codes)
        return total * np.exp(-((effect / 1.1) ** 2) / 2)

    exact = [integrate.quad(chance, -9, 9, (x,))[0] * stats.norm(0, 1.1).pdf(0) for x in HISTORIES]
    ours = np.exp(likelihood.pointwise(predictor))[problem.record_of_animal]
    np.testing.assert_allclose(ours, exact, rtol=1e-7)
    assert problem.model == model
    assert problem.rates.places == [("survival", "all", ""), ("detection", "all", "")]


@pytest.mark.parametrize("name", OPEN)
def test_the_general_solver_gives_what_the_one_state_solver_does(catalog, name):
    model = Model(**OPEN[name], survival="sex + state", detection="mixture(2)", entry="trend")
    problems = build(catalog, model), AliveOrDead.problem(family_of(model), catalog)
    values = np.random.default_rng(1).uniform(0.2, 0.9, len(problems[0].parameters))

    def results(problem):
        likelihood, x = problem.likelihood(), problem.predictors.at(values)
        value, gradient = likelihood(x[None])
        yield from (value, gradient @ problem.predictors.matrix, likelihood.pointwise(x))
        for totals in (likelihood.derived(), *map(likelihood.expected, ["abundance", "deaths"])):
            # Only the one-state solver has gross numbers, which an animal effect would not allow.
            is_net = ~totals.labels.iloc[:, 0].astype(str).str.startswith("gross").to_numpy()
            yield totals.expected(x)[is_net]
            yield totals.variance(x)[is_net] if totals.variance else 0

    for theirs, ours in zip(*map(results, problems), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)
    assert problems[0].observations().keys() == problems[1].observations().keys()
    rng, points = np.random.default_rng(2), [x.predictors.at(values) for x in problems]
    theirs, ours = (
        problem.likelihood().realise(np.tile(x, (300, 1)), rng)[:, 0, 0, 0]
        for problem, x in zip(problems, points, strict=True)
    )
    assert (stats.ttest_ind(ours, theirs).pvalue > 1e-4).all()


@pytest.mark.parametrize("effect", ["(1|animal)", "mixture(2)"])
@pytest.mark.parametrize("name", OPEN)
def test_gradient_agrees_with_finite_differences(catalog, name, effect):
    density = density_of(catalog, Model(**OPEN[name], survival=f"sex + state + {effect}"))
    point = density.start() + np.random.default_rng(3).normal(0, 0.3, len(density.names))
    nudges = 1e-5 * np.eye(len(point))

    slopes = (density(point + nudges)[0] - density(point - nudges)[0]) / 2e-5

    np.testing.assert_allclose(density.at(point)[1], slopes, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("fields", [{"recovery": True}, {"births": True, "cohorts": True}])
def test_what_the_general_solver_cannot_take_is_refused(fields):
    with pytest.raises(InputError, match=f"With {[*fields][-1]}, .* only stand in detection"):
        Model(survival="(1|animal)", **fields)
