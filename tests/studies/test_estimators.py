import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from estimate import Catalog, fit, load_model
from simulate import Records, simulate
from studies import (
    Decline,
    Hypothesis,
    ModelEstimator,
    Parameter,
    SimpleEstimator,
    StudyError,
    Yearly,
    load_study,
    run_study,
)
from tests.studies.support import POND, small_design

SEED = np.random.SeedSequence(1)
RECORDS = simulate(POND, 1).records()
CATALOG = Catalog.from_tables(RECORDS.histories, RECORDS.births)


def rows(estimator, *quantities, records=RECORDS):
    asked = estimator.for_quantities(quantities) if quantities else estimator
    table = asked.estimate(records, SEED).table
    return table.fillna({"year": 0}).set_index(["variable", "year"]).sort_index()


def test_records_that_are_changed_in_place_are_read_again():
    histories = pd.DataFrame([[1, 0, 1], [0, 1, 0], [1, 0, 0]], columns=list("123"))
    records, estimator = Records(histories=histories, births=None), SimpleEstimator("minimum-alive")

    before = rows(estimator, records=records)
    histories.iloc[2, 2] = 1
    after = rows(estimator, records=records)

    assert before.loc["abundance", "estimate"].tolist() == [2, 2, 1]
    assert after.loc["abundance", "estimate"].tolist() == [2, 3, 2]


def test_minimum_alive_agrees_with_a_count_by_hand():
    histories = pd.DataFrame([[1, 0, 1, 0], [0, 1, 0, 0], [1, 0, 0, 1]], columns=list("1234"))
    records = Records(histories=histories, births=None)

    table = rows(SimpleEstimator("minimum-alive"), Decline(years=2), records=records)

    assert table.loc["abundance", "estimate"].tolist() == [2, 3, 2, 1]
    assert table.loc["abundance_decline_over_2", "estimate"].tolist() == pytest.approx([0, 2 / 3])
    assert table["p_value"].isna().all()


def test_simple_estimators_meet_the_truth_when_every_animal_is_seen(tmp_path):
    design = small_design(
        scenarios={"clear": POND.with_values({"detection.base": 1.0})},
        estimators={"count": "minimum-alive", "formulas": "closed-form"},
        quantities={
            "size": Yearly("abundance", lag=2),
            "entries": Yearly("entries", lag=2),
            "decline": Decline(since=2001, lag=1),
        },
        replicates=3,
    )

    results = run_study(design, tmp_path, jobs=1, progress=False)

    assert results.measured("clear", "count", "size", "rmse").value == 0
    assert results.measured("clear", "count", "decline", "rmse").value == 0
    # The closed forms' adjustment for bias moves an estimate by about a tenth of an animal.
    assert results.measured("clear", "formulas", "size", "rmse").value < 0.5
    assert results.measured("clear", "formulas", "entries", "rmse").value < 0.5


def test_decline_and_p_values_come_from_the_joint_draws():
    model = load_model("popan").with_formulas(survival="female", entry="1")
    draws = fit(CATALOG, model, method="quick", seed=SEED).posterior
    sizes = draws["abundance"].sel(group="female")
    lost = (1 - sizes.sel(year=2005) / sizes.sel(year=2002)).to_numpy()

    table = rows(
        ModelEstimator(model),
        Decline("females", years=3),
        Parameter("survival_female", 0, test=Hypothesis("less")),
    )

    decline = table.loc["females_decline_over_3", 2005]
    assert decline[["estimate", "lower", "p_value"]].tolist() == pytest.approx(
        [lost.mean(), np.quantile(lost, 0.025), (lost <= 0).mean()]
    )
    assert table.loc[("survival_female", 0), "p_value"] == (draws["survival_female"] >= 0).mean()
    assert "deaths" not in table.index


def test_maximum_likelihood_skips_what_is_confounded_and_gives_wald_tests():
    model = load_model("cjs").with_formulas(survival="time", detection="time")
    test = Hypothesis("greater", null=0.8)

    table = rows(ModelEstimator(model, method="mle"), Yearly("survival_male", test=test))

    survival = table.loc["survival_male"]
    assert survival.index.tolist() == [2000, 2001, 2002, 2003]  # and not 2004, the last
    wald = norm.sf(survival["estimate"], 0.8, survival["se"])
    assert survival["p_value"].tolist() == pytest.approx(wald, nan_ok=True)


def test_yearly_rate_is_that_of_adults_of_the_sex():
    model = load_model("cjs").with_formulas(survival="female + adult")

    table = rows(ModelEstimator(model, method="mle"))

    effects = table.xs(0, level="year")["estimate"]
    of_male = effects["survival_intercept"] + effects["survival_adult"]
    for sex, logit in (("male", of_male), ("female", of_male + effects["survival_female"])):
        found = table.loc[(f"survival_{sex}", 2003), "estimate"]
        assert found == pytest.approx(1 / (1 + np.exp(-logit)))


def test_sightings_only_withholds_what_else_is_known():
    table = rows(SimpleEstimator("minimum-alive", sightings_only=True))

    assert table.loc[("abundance", 2000), "estimate"] == RECORDS.histories["2000"].sum()


def test_two_claims_about_one_variable_are_refused():
    quantities = {side: Yearly("deaths", test=Hypothesis(side)) for side in ("less", "greater")}

    with pytest.raises(StudyError, match="greater tests deaths against another"):
        small_design(quantities=quantities)


def test_decline_power_estimates_and_tests_both_quantities():
    design = load_study("decline-power")
    scenario = design.scenarios["years=8, fall=3"]
    simulation = simulate(scenario, 1)
    (estimator,) = design.estimators.values()

    table = rows(estimator, records=simulation.records())

    survival = simulation.truth.set_index("year")["survival_male"]
    assert survival[[2009, 2010]].tolist() == pytest.approx([0.97, 0.94])
    for quantity in design.quantities.values():
        row = table.loc[quantity.variable, quantity.year(scenario) or 0]
        assert (
            abs(row["estimate"] - quantity.true_value(scenario, simulation.truth)) < 4 * row["se"]
        )
        assert 0 <= row["p_value"] <= 1
