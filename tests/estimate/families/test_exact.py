"""The uncompiled CJS likelihood, against the compiled solver and its finite differences."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from estimate import Catalog, load_model, read_catalog
from estimate.families import build
from estimate.families.one_state.exact import ExactLikelihood
from estimate.inference.density import LogDensity
from estimate.inference.exact import LinearDensity
from estimate.inference.search import maximise

CJS = load_model("cjs")
MODELS = {
    "constant": CJS,
    "measurement": CJS.with_formulas(survival="weight + time", detection="time"),
    "groups": CJS.with_formulas(survival="site * weight", detection="site + weight"),
    "ages": CJS.with_formulas(survival="age", detection="seen_previous"),
    "fixed": CJS.with_formulas(survival="time").with_values(
        fixed=[
            {"rate": "survival", "where": "year == 2003", "value": 1},
            {"rate": "detection", "where": "year == 2005", "value": 0.5},
        ]
    ),
}


def irregular(catalog):
    """Add uneven intervals, missed surveys, losses on capture, and lives known without sight."""
    rng, n = np.random.default_rng(3), len(catalog.animals)
    is_open = catalog.dead_from == len(catalog.years)
    removed = is_open & (rng.random(n) < 0.2)
    is_heard_of = is_open & ~removed & (rng.random(n) < 0.2)
    return replace(
        catalog,
        times=np.cumsum(rng.uniform(0.3, 2, len(catalog.years))),
        surveyed=catalog.seen | (rng.random(catalog.seen.shape) < 0.8),
        animals=catalog.animals.assign(removed=removed),
        last_alive=np.where(is_heard_of, len(catalog.years) - 1, catalog.last_alive),
    )


def differences(function, point):
    steps = 1e-5 * np.eye(len(point))
    return np.column_stack([function(point + x) - function(point - x) for x in steps]) / 2e-5


def assert_agrees_with_the_solver(problem):
    exact, solver = problem.likelihood_to_maximise(), problem.likelihood()
    assert isinstance(exact, ExactLikelihood)
    ours = LinearDensity(problem.predictors, exact)
    theirs = LogDensity(problem.predictors, solver, with_priors=False)
    point = np.random.default_rng(1).normal(0.3, 0.3, len(ours.names))
    predictor = ours.predictors_at(point)

    assert ours.at(point)[0] == pytest.approx(theirs.at(point)[0], rel=1e-12)
    assert ours.at(point)[1] == pytest.approx(theirs.at(point)[1], abs=1e-9)
    assert exact.observables(predictor) == pytest.approx(solver.observables(predictor), abs=1e-12)
    curvature = differences(lambda x: theirs.at(x)[1], point)
    assert exact.information(predictor) == pytest.approx(-curvature, rel=1e-6, abs=1e-6)
    slopes = differences(lambda x: solver.observables(theirs.predictors_at(x)), point)
    assert exact.observable_slopes(predictor) == pytest.approx(slopes, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("alter", [replace, irregular])
def test_value_and_derivatives(small_catalog, model, alter):
    assert_agrees_with_the_solver(build(alter(small_catalog), MODELS[model]))


def test_histories_that_all_run_to_the_last_occasion():
    catalog = read_catalog(pd.DataFrame({"ch": ["111", "101", "011"], "freq": [5, 3, 2]}))
    assert_agrees_with_the_solver(build(catalog, CJS))


def test_a_point_far_out_is_impossible_and_raises_no_warning(small_catalog):
    problem = build(small_catalog, CJS)
    density = LinearDensity(problem.predictors, problem.likelihood_to_maximise())
    value, gradient = density.at(np.array([-1e4, 0.0]))
    assert (value, gradient.tolist()) == (-np.inf, [0, 0])


@pytest.mark.parametrize(
    "formulas",
    [{"survival": "sex"}, {"detection": "(1|animal)"}, {"survival": "(1|year)"}, {"recovery": "1"}],
)
def test_anything_hidden_goes_to_the_solver(small_catalog, formulas):
    problem = build(small_catalog, CJS.with_formulas(**formulas))
    assert not isinstance(problem.likelihood_to_maximise(), ExactLikelihood)


@pytest.mark.parametrize("last_start", [0.0, 12.0])
@pytest.mark.parametrize("seed", range(1, 5))
def test_the_maximum_is_found_where_only_mass_tells_the_last_rates_apart(seed, last_start):
    """The ridge runs to a detection of 1, where a search has no slope to come back by."""
    rng, n = np.random.default_rng(seed), 4000
    mass = rng.normal(size=n)
    alive = np.cumprod(rng.random((n, 2)) < expit(0.6 * mass[:, None]), axis=1)
    second, third = (alive * (rng.random((n, 2)) < 0.6)).T
    table = pd.DataFrame({"mass": mass, "2001": 1, "2002": second, "2003": third})
    model = CJS.with_formulas(survival="mass + time", detection="time")
    problem = build(Catalog.from_tables(table), model)
    density = LinearDensity(problem.predictors, problem.likelihood_to_maximise())
    density.known_start = np.append(density.start()[:-1], last_start)

    def by_hand(x):
        phi, later = expit(x[0] + x[1] * mass), expit(x[2] + x[1] * mass) * expit(x[3])
        met = phi * np.where(second, expit(x[4]), expit(-x[4])) * np.where(third, later, 1 - later)
        return -np.log(met + (1 - phi) * (second + third == 0)).sum()

    maximum = maximise(density, rng, 1, lambda _: np.zeros((5, 0)))

    assert maximum.log_likelihood == pytest.approx(-minimize(by_hand, np.zeros(5)).fun, abs=1e-5)
    assert maximum.rank == 5
