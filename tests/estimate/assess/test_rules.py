import numpy as np
import pytest
from scipy.special import expit

from estimate import Catalog, InputError, fit, load_model, rule_effects
from simulate import load_scenario, simulate


@pytest.fixture(scope="module")
def fitted():
    """Six years after a rule that raised the log odds of survival by 1."""
    scenario = load_scenario("humpback").with_values({"survival.steps": {2010: 1.0}})
    catalog = Catalog.from_tables(simulate(scenario, seed=1).records().histories)
    model = load_model("humpback-cjs").with_values(rules={"late": 2016, "closure": 2010})
    return fit(catalog, model, method="quick", seed=1)


def test_effect_is_recovered_and_a_rule_without_data_is_marked(fitted):
    closure, late = rule_effects(fitted).effects.itertuples()

    assert (closure.rule, closure.identifiable) == ("closure", True)
    assert abs(closure.mean - 1) < 3 * closure.sd < 1
    assert closure.probability_rose > 0.99
    assert (late.rule, late.identifiable) == ("late", False)
    assert late.sd == pytest.approx(10 / np.sqrt(12), rel=0.15)  # that of its prior


def test_survival_of_a_period_is_the_mean_of_its_years(fitted):
    draws = fitted.posterior
    typical = draws.survival_intercept + draws.survival_age_2 + draws.survival_closure
    yearly = [expit(typical + draws[f"survival_year_{year}"]) for year in range(2010, 2016)]

    table = rule_effects(fitted).survival.set_index(["group", "first_year", "last_year"])

    row = table.loc["age 2", 2010, 2015]
    assert row["upper"] == pytest.approx(np.quantile(np.mean(yearly, axis=0), 0.975))
    assert set(table.index.unique("group")) == {
        *(f"age {age}" for age in range(5)),
        "female, age 5",
        "male, age 5",
    }


def test_model_without_rules_is_refused(small_catalog):
    with pytest.raises(InputError, match="no rules"):
        rule_effects(fit(small_catalog, "cjs", method="mle"))
