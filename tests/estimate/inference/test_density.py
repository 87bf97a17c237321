from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from estimate import Catalog, Model, load_model
from estimate.inference.grid import choose_grid
from simulate import simulate
from tests.estimate.densities import density_of

MODELS = {
    "standard": load_model("noaa-standard"),
    "births": load_model("noaa-births").with_values(entry="trend"),
    "cohort": load_model("cohort").with_values(entry="trend"),
    "cohorts alone": Model(births=True, cohorts=True, survival="site"),
    "delay alone": Model(births=True, delayed_identification=True, survival="age", recovery=True),
    "recovery": Model(survival="site", formulas={"recovery": "time + sex"}),
    "away": Model(survival="site", detection="(1|animal)", formulas={"emigration": "state * sex"}),
    "away, cjs": Model(family="cjs", recovery=True, formulas={"emigration": "trend"}),
    "away, cohorts": load_model("cohort").with_formulas(
        emigration="state + (1|year)", uncounted="rw(year)"
    ),
    "groups": Model(survival="site * sex", detection="mixture(3)", entry="site + (1|year)"),
    "cjs": Model(family="cjs", survival="weight + since_marking", detection="seen_previous + sex"),
    "popan": Model(family="popan", survival="site + female", detection="(1|animal)", entry="time"),
    "conditional": Model(family="popan", likelihood="conditional", detection="weight", entry="1"),
    "priors": Model(
        survival="trend + (1|year)",
        detection="female + (1|year)",
        priors={
            "survival_trend": "normal(0, 1, -2, 3)",
            "detection_female": "logistic(1, 2)",
            "female_share": "uniform(0.2, 0.9)",
            "sd_detection_year": "fixed(0.7)",
        },
        fixed=[{"rate": "detection", "where": "year == 2003", "value": 0.6}],
    ),
}


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("name", MODELS)
def test_gradient_agrees_with_finite_differences(small_catalog, name, uneven):
    times = np.cumsum([0, 1, 2, 0.5, 1, 1, 3, 1]) if uneven else small_catalog.times
    density = density_of(replace(small_catalog, times=times), MODELS[name])
    rng = np.random.default_rng(0)
    density.priors.noncentring[:] = rng.random(len(density.names))
    point = density.start() + rng.normal(0, 0.2, len(density.names))
    nudges = 1e-5 * np.eye(len(point))

    slopes = (density(point + nudges)[0] - density(point - nudges)[0]) / 2e-5

    np.testing.assert_allclose(density.at(point)[1], slopes, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    ("prior", "distribution"),
    [
        ("uniform(-1, 4)", stats.uniform(-1, 5)),
        ("normal(1, 2)", stats.norm(1, 2)),
        ("normal(1, 2, 0, 3)", stats.truncnorm(-0.5, 1, 1, 2)),
        ("logistic(1, 2)", stats.logistic(1, 2)),
        ("log_uniform(0.5, 4)", stats.loguniform(0.5, 4)),
        ("beta(2, 7)", stats.beta(2, 7)),
    ],
)
def test_priors_are_the_densities_that_they_name(prior, distribution):
    histories = pd.DataFrame({"2001": [1, 0], "2002": [0, 1]})
    model = Model(family="cjs", priors={"survival_intercept": prior, "detection_*": "fixed(0)"})
    catalog = Catalog.from_tables(histories)
    likelihood = density_of(catalog, model, with_priors=False)
    density = density_of(catalog, model)
    points = np.linspace(-2, 2, 9)[:, None]
    values = density.values(points)

    log_prior = density(points)[0] - likelihood(values.value)[0]

    expected = distribution.logpdf(values.value[:, 0]) + np.log(values.slope[:, 0])
    np.testing.assert_allclose(np.diff(log_prior), np.diff(expected), atol=1e-10)


def test_an_impossible_point_has_no_density_and_no_gradient(small_catalog):
    density = density_of(small_catalog, load_model("noaa-births"))
    too_many = density.start()
    too_many[density.names.index("entry_initial")] = special.logit(0.99)

    log_density, gradient = density(np.array([too_many, too_many * np.nan, too_many + 1e4]))

    assert (log_density == -np.inf).all()
    assert not gradient.any()


def test_the_grid_is_refined_until_its_error_is_small(small_catalog):
    density = density_of(small_catalog, Model(detection="(1|animal)"))
    point = density.start()
    point[density.names.index("sd_detection_animal")] = np.log(8)

    old_error, _ = choose_grid(density, point[None], 0.001)
    chosen = density.at(point)[0]
    density.likelihood.use_grid(2000, 10)

    assert old_error > 0.1
    assert chosen == pytest.approx(density.at(point)[0], abs=0.001)


@pytest.mark.parametrize(("tolerance", "is_shorter"), [(0.1, True), (1e-4, False)])
def test_a_short_grid_is_taken_only_where_it_is_accurate_enough(tolerance, is_shorter):
    records = simulate("right-whale", seed=1).records()
    density = density_of(Catalog.from_tables(records.histories), MODELS["standard"])
    point = density.start()
    point[density.names.index("sd_detection_animal")] = special.logit(1.4 / 10)

    choose_grid(density, point[None], tolerance)
    n_nodes = density.likelihood.n_nodes
    choose_grid(density, point[None], tolerance, may_be_short=True)
    has_fewer, chosen = density.likelihood.n_nodes < n_nodes, density.at(point)[0]
    density.likelihood.use_grid(2000, 10)

    assert has_fewer == is_shorter
    assert chosen == pytest.approx(density.at(point)[0], abs=tolerance)
