import numpy as np
import pandas as pd
import pytest
from scipy import special

from estimate import Catalog, InputError, Model, fit, predictive_checks


def marked_cohorts(*, trap=0.0, sd=0.0):
    rng = np.random.default_rng(7)
    n, n_occasions = 1500, 8
    first, effect = rng.integers(n_occasions - 1, size=n), rng.normal(0, sd, n)
    last = first + rng.geometric(0.15, n) - 1
    seen = np.arange(n_occasions) == first[:, None]
    for t in range(1, n_occasions):
        chance = special.expit(trap * seen[:, t - 1] + effect)
        seen[:, t] |= (first < t) & (t <= last) & (rng.random(n) < chance)
    return Catalog.from_tables(pd.DataFrame(seen.astype(int), columns=range(1, 9)))


def p_values(catalog, **fields):
    result = fit(catalog, Model(**fields), method="quick", seed=1)
    return predictive_checks(result).set_index("statistic")["p_value"]


@pytest.mark.parametrize(
    ("truth", "right_formula"), [({"trap": 1.5}, "seen_previous"), ({"sd": 1.5}, "(1|animal)")]
)
def test_checks_catch_a_wrong_model_and_pass_the_right_one(truth, right_formula):
    catalog = marked_cohorts(**truth)

    assert p_values(catalog, family="cjs")["share of recaptures at once"] < 0.025
    assert p_values(catalog, family="cjs", detection=right_formula).between(0.01, 0.99).all()


def test_replicates_have_the_expected_number_of_recaptures():
    catalog = marked_cohorts()
    priors = {"survival_intercept": "normal(1, 1e-6)", "detection_intercept": "fixed(0.5)"}
    result = fit(catalog, Model(family="cjs", priors=priors), method="quick", seed=1)
    later = np.arange(8) - catalog.seen.argmax(axis=1)[:, None]

    row = predictive_checks(result, replicates=400).iloc[0]

    expected = (special.expit(1) ** later * special.expit(0.5))[later > 0].sum()
    error_of_median = 1.25 * (row["upper"] - row["lower"]) / 3.92 / np.sqrt(400)
    assert row["median"] == pytest.approx(expected, abs=4 * error_of_median)


def test_a_jolly_seber_model_of_its_own_kind_of_data_passes(small_catalog):
    assert p_values(small_catalog, survival="sex + age", births=True).between(0.01, 0.99).all()


def test_checks_need_a_posterior(small_catalog):
    with pytest.raises(InputError, match="needs a posterior"):
        predictive_checks(fit(small_catalog, "cjs", method="mle"))
