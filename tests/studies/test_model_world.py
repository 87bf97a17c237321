"""A model as the world of a study, at given values or at a fit's estimates."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

from estimate import fit, load_model
from resight.cli import main
from resight.reports.study.words import dated
from studies import (
    Decline,
    Design,
    ModelEstimator,
    ModelWorld,
    Parameter,
    PriorWorld,
    Results,
    SimpleEstimator,
    StudyError,
    Yearly,
    calibration_design,
    calibration_verdicts,
    imitate,
    levels,
    load_study,
    one_at_a_time,
    run_study,
)

DOCS = Path(__file__).parents[2] / "docs"
SEED = np.random.SeedSequence(15)
CJS = {"survival": 0.7, "detection": 0.6}
SITES = load_model("multistate").with_values(states=["A", "B", "C"]).with_formulas(survival="state")
MOVES = {"A": {"B": 0.3, "C": 0.1}, "B": {"A": 0.2, "C": 0.25}, "C": {"A": 0.15, "B": 0.4}}
AT_SITES = {"survival": {"A": 0.9, "B": 0.7, "C": 0.8}, "detection": 0.7, "transition": MOVES}


def injury_world(**rates):
    usual = {
        "survival": {"healthy": 0.9, "injured": 0.6},
        **{"detection": 0.7, "enters_injured": 0.3, "injury": 0.2, "healing": 0.2, "noticed": 0.8},
    }
    return ModelWorld(
        str(DOCS / "examples/injury.toml"),
        {"entry_initial": 0.2, "calf_recruitment": 0.8},
        rates=usual | rates,
        calves=30,
    )


def run(folder, world, estimator, quantities, replicates=2):
    design = Design(
        name="own", scenarios={"w": world}, estimators={"e": estimator}, quantities=quantities
    )
    return run_study(design, folder, replicates=replicates, jobs=1, progress=False)


def test_probabilities_become_the_coefficients_of_a_multinomial_logit():
    values = ModelWorld(SITES, rates=AT_SITES).values

    stays = {state: 1 - sum(row.values()) for state, row in MOVES.items()}
    odds = [np.log(p / stays[state]) for state, row in MOVES.items() for p in row.values()]
    moves = [value for name, value in values.items() if name.startswith("transition")]
    assert sorted(moves) == pytest.approx(sorted(odds))
    assert values["survival_state_B"] == pytest.approx(logit(0.7) - logit(0.9))


def test_catalogs_follow_the_rates_and_the_survey_that_were_given():
    world = ModelWorld(SITES, rates=AT_SITES, marked=[20_000, 0, 0], years=[1, 2, 3])
    world = world.with_values({"survey.first_states.A": 1, "survey.intervals": [2, 1]})

    events = world.simulate(SEED).records().catalog.details.events

    assert (events[:, 0] == "A").all()
    for code, moved in {"A": 0.6, **MOVES["A"]}.items():
        expected = 0.9**2 * moved * 0.7
        assert np.mean(events[:, 1] == code) == pytest.approx(
            expected, abs=4 * np.sqrt(expected / 20_000)
        )


def test_quantities_find_the_truth_of_their_state():
    world = ModelWorld(SITES, rates=AT_SITES)
    truth = world.simulate(SEED).truth
    asked = {
        Yearly("survival", lag=1, state="B"): 0.7,
        Yearly("transition", lag=1, state="C", to="B"): 0.4,
        Yearly("detection"): 0.7,
        Parameter("survival_intercept", truth="survival_intercept"): logit(0.9),
    }

    assert [q.true_value(world, truth) for q in asked] == pytest.approx([*asked.values()])
    for differs in (Yearly("survival", 1), Yearly("transition", 1, state="A"), Yearly("abundance")):
        with pytest.raises(StudyError, match="the truth has no"):
            differs.true_value(world, truth)
    with pytest.raises(StudyError, match="no truth in 2006; give a lag such as 1"):
        Yearly("survival", state="B").true_value(world, truth)


def test_estimates_are_those_of_the_state_asked_for():
    records = injury_world().simulate(SEED).records()
    model, decline = injury_world().model, Decline(years=3, state="injured")
    asked = [Yearly("deaths", lag=1), Yearly("survival", lag=1, state="injured"), decline]

    table = ModelEstimator(model).for_quantities(asked).estimate(records, SEED).table
    fitted = fit(records.catalog, model, method="quick", seed=SEED)

    estimate = table.set_index(["variable", "year"])["estimate"].sort_index()
    injured = fitted.posterior["abundance_by_state"].sel(group="all", state="injured")
    survival = fitted.rates.query("rate == 'survival' and state == 'injured'")["mean"]
    assert estimate["abundance", 2006] == pytest.approx(
        estimate["abundance_healthy", 2006] + injured.sel(year=2006).mean()
    )
    assert estimate["deaths", 2005] == pytest.approx(fitted.posterior["deaths"][..., 0, -1].mean())
    assert estimate["survival_injured", 2005] == pytest.approx(survival.iloc[-1])
    assert estimate[decline.variable, 2006] == pytest.approx(
        (1 - injured.sel(year=2006) / injured.sel(year=2003)).mean()
    )
    with pytest.raises(StudyError, match="has states, which a scenario cannot have"):
        imitate(fitted)


@pytest.mark.parametrize(
    "estimator",
    [
        "jolly-seber",
        "closed-form",
        SimpleEstimator("minimum-alive", sightings_only=True),
        lambda records: pd.DataFrame(
            {
                "variable": ["abundance"],
                "year": 2004,
                "estimate": records.histories["2004"].ne("0").sum(),
            }
        ),
    ],
)
def test_estimator_without_states_counts_every_code_as_seen(tmp_path, estimator):
    world = injury_world(detection=0.999999)

    results = run(tmp_path, world, estimator, {"n": Yearly("abundance", lag=2)})

    assert results.measured("w", "e", "n", "rmse").n == 2
    assert results.measured("w", "e", "n", "rmse").value < 1


def test_factor_changes_one_rate_and_keeps_the_rest():
    base = ModelWorld(SITES, ModelWorld(SITES, rates=AT_SITES).values)

    varied = one_at_a_time(base, {"a": levels("rates.survival.A", [0.5])})

    truth = varied["a=0.5"].simulate(SEED).truth.iloc[0]
    assert truth[["survival_A", "survival_B", "survival_C"]].tolist() == pytest.approx(
        [0.5, 0.7, 0.8]
    )


def test_random_effects_are_drawn_anew_about_the_given_rate():
    model = load_model("cjs").with_formulas(survival="(1|year)")
    world = ModelWorld(model, {"sd_survival_year": 0.5}, rates=CJS, first_year=1, last_year=41)

    logits = logit([world.simulate(seed).truth["survival"][:-1] for seed in SEED.spawn(10)])

    assert logits.mean() == pytest.approx(logit(0.7), abs=4 * 0.5 / np.sqrt(400))
    assert logits.std(axis=0, ddof=1).mean() == pytest.approx(0.5, abs=0.09)


@pytest.mark.parametrize("preset", ["popan", "jolly-seber"])
def test_world_of_a_fit_has_as_many_animals_as_the_fit(preset):
    source = load_model("popan").with_formulas(entry="1")
    world = ModelWorld(source, {"superpopulation": 900, "entry_intercept": -1}, rates=CJS)
    fitted = fit(world.simulate(SEED).records().catalog, preset, method="mle", seed=1)

    again = ModelWorld.from_fit(fitted)

    mean = np.mean([again.simulate(seed).truth["abundance"] for seed in SEED.spawn(40)], axis=0)
    expected = fitted.abundance.query("group == 'all'")["mean"].to_numpy()
    assert (abs(mean - expected) < 4 * np.sqrt(expected / 40)).all()


def test_saved_fit_is_studied_under_its_own_survey(tmp_path, capsys):
    survey = {"marked": [150, 0, 90, 60, 0], "years": [1, 2, 4, 5, 6], "intervals": [1, 0.5, 2, 1]}
    world = ModelWorld(SITES, rates=AT_SITES, first_states={"A": 3, "B": 1, "C": 1}, **survey)
    catalog = world.simulate(SEED).records().catalog
    fitted = fit(catalog, "multistate", method="mle", seed=1)
    fitted.save(tmp_path / "fit")

    design = load_study(tmp_path / "fit")
    results = run_study(design, tmp_path / "study", replicates=2, jobs=1, progress=False)
    resumed = ["study", str(tmp_path / "fit"), "--out", str(tmp_path / "study"), "--replicates=2"]

    carried = design.scenarios["fitted"].settings()["survey"]
    first_codes = catalog.details.events[np.arange(300), catalog.first_seen]
    assert {name: carried[name] for name in survey} == survey
    assert carried["first_states"]["A"] == pytest.approx(np.mean(first_codes == "A"))
    for name, estimate in fitted.parameters[["parameter", "mean"]].to_numpy():
        assert results.measured("fitted", "multistate", name, "mean_truth").value == pytest.approx(
            estimate
        )
    assert results.tally["failed"].sum() == 0
    assert main(resumed) == 0
    assert "Found 2 of 2 replicates" in capsys.readouterr().err


def test_file_gives_the_world_that_python_does(tmp_path):
    (tmp_path / "own.toml").write_text(
        """
        base = { model = "cjs", rates = { survival = 0.7, detection = 0.6 }, survey.marked = 50 }
        factors.marked = { key = "survey.marked", values = [80] }
        estimators.same = "cjs"
        """
    )

    design = load_study(tmp_path / "own.toml")

    assert (
        design.scenarios["marked=80"].settings()
        == ModelWorld("cjs", rates=CJS, marked=80).settings()
    )
    assert [*design.quantities] == ["survival_intercept", "detection_intercept"]


def test_changed_value_is_not_resumed(tmp_path):
    asked = {"p": Yearly("detection")}
    run(tmp_path, ModelWorld("cjs", rates=CJS), "cjs", asked)

    with pytest.raises(StudyError, match=r"rates\.survival was 0\.7 and is now 0\.8"):
        run(tmp_path, ModelWorld("cjs", rates=CJS | {"survival": 0.8}), "cjs", asked)


def test_empty_catalog_is_a_failure_and_is_not_drawn_again(tmp_path):
    model = load_model("popan").with_formulas(entry="1")
    values = {"survival_intercept": 0, "detection_intercept": -1, "entry_intercept": 0}
    world = ModelWorld(model, values | {"superpopulation": 1})

    results = run(tmp_path, world, "minimum-alive", {"n": Yearly("abundance")}, replicates=20)

    assert results.tally["fits"].sum() == 20
    assert results.problems()["message"].str.contains("no animal was seen").sum() > 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {},
            "needs a value for survival_intercept, survival_state_B, survival_state_C, transition",
        ),
        ({"values": {"survivl": 1}}, "survivl is not a parameter .* are: survival_intercept"),
        ({"values": {"survival_intercept": "high"}}, "survival_intercept needs a number"),
        ({"rates": AT_SITES | {"survival": {"B": 0.5}}}, "do not settle all of survival_intercept"),
        ({"rates": AT_SITES | {"survival": {"A": 0.5}}}, "needs a value for survival_state_B"),
        (
            {"rates": AT_SITES | {"survival": {"D": 0.5}}},
            r"survival\.D is not among .* survival\.A",
        ),
        ({"rates": AT_SITES | {"detection": 1}}, "between 0 and 1"),
        ({"rates": AT_SITES | {"detection": {"A": 0.5, "B": 0.6}}}, "No values give detection"),
        ({"rates": AT_SITES | {"transition": 0.6}}, "No values give transition"),
        ({"rates": AT_SITES, "markd": 5}, "markd is not a part of a survey"),
        ({"rates": AT_SITES, "intervals": ["a"]}, "intervals cannot be"),
        ({"rates": AT_SITES, "last_year": 2010}, "first_year and last_year should both"),
    ],
)
def test_mistake_is_named(arguments, message):
    with pytest.raises(StudyError, match=message):
        ModelWorld(SITES, **arguments)


def test_state_model_is_calibrated_and_one_without_states_can_be_set_against_it(tmp_path):
    model = SITES.with_values(states=["A", "B"], priors={"*": "normal(0.5, 0.5)"})
    wrong = load_model("cjs").with_values(priors={"*": "normal(-2, 0.1)"})
    worlds = {"right": PriorWorld(model), "wrong": PriorWorld(model, fitted=wrong)}
    design = calibration_design(worlds, quantities=["detection_intercept"], replicates=20)

    results = run_study(design, tmp_path, jobs=1, progress=False)

    assert results.tally["failed"].sum() == 0
    assert [each.passed for (each,) in calibration_verdicts(results).values()] == [True, False]


def test_title_gives_a_year_once(tmp_path):
    quantities = {"abundance_2006": Yearly("abundance"), "last": Yearly("abundance")}
    design = Design(
        name="own",
        scenarios={"w": ModelWorld("cjs", rates=CJS)},
        estimators={"e": "cjs"},
        quantities=quantities,
    )

    titles = [dated(Results(design, tmp_path), name) for name in quantities]

    assert titles == ["abundance 2006", "last (2006)"]


def test_manual_shows_the_model_that_is_shipped():
    shipped = (DOCS / "examples/injury.toml").read_text(encoding="utf-8")

    assert f"```toml\n{shipped}```" in (DOCS / "tutorials/new-variant.md").read_text(
        encoding="utf-8"
    )
