"""Files of format 1 open whole."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from estimate import load_fit, load_model, load_plan, project, rule_effects
from resight.reports import summarise
from simulate import load_scenario
from studies import Results, load_study, run_study


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "stored"))


def test_toml_files_keep_their_meaning(stored):
    scenario, model = load_scenario(stored / "scenario.toml"), load_model(stored / "model.toml")
    plan = load_plan(stored / "plan.toml")

    assert (scenario.survival.steps, scenario.fieldwork.sexed) == ({2004: 0.4}, 0.8)
    assert (model.rules, model.births) == ({"closure": 2004}, True)
    assert (plan.threshold, plan.models["level"].growth) == (40, "random-walk")
    assert plan.covariates["ice"].log


@pytest.mark.parametrize("name", ["posterior", "maximum"])
@pytest.mark.parametrize("table", ["parameters", "rates"])
def test_fit_has_its_tables(stored, name, table):
    written = pd.read_csv(stored / name / f"{table}.csv")

    loaded = getattr(load_fit(stored / name), table)

    pd.testing.assert_frame_equal(loaded[["mean", "sd"]], written[["mean", "sd"]])


def test_posterior_has_its_draws_data_and_model(stored):
    fitted = load_fit(stored / "posterior")
    written = pd.read_csv(stored / "posterior" / "abundance.csv").query("group == 'all'")
    draws = fitted.posterior["abundance"].sel(group="all")

    assert draws.mean(["chain", "draw"]).to_numpy() == pytest.approx(written["mean"].to_numpy())
    assert (fitted.catalog.seen.sum(axis=0) <= draws.min(["chain", "draw"])).all()
    assert fitted.model == load_model(stored / "model.toml")
    assert rule_effects(fitted).effects["rule"].tolist() == ["closure"]
    assert project(fitted, models="base", draws=100, seed=1).series.covariance.shape == (6, 6)


def test_maximum_still_knows_what_is_confounded(stored):
    fitted = load_fit(stored / "maximum")

    assert (fitted.rates["status"] == "confounded").sum() == 2
    assert "9 parameters" in summarise(fitted)


def test_study_gives_its_summary(stored):
    keys = ["scenario", "estimator", "quantity", "measure"]
    written = pd.read_csv(stored / "study" / "summary.csv", index_col=keys)[["value", "mcse", "n"]]

    summary = Results(load_study(stored / "design.toml"), stored / "study").summary.set_index(keys)

    pd.testing.assert_frame_equal(summary.loc[written.index, written.columns], written)


def test_study_can_be_extended_and_keeps_its_fits(stored):
    design, cell = load_study(stored / "design.toml"), ("detection=0.5", "model", "rule")
    before = Results(design, stored / "study").estimates(*cell)

    after = run_study(design, stored / "study", replicates=4, jobs=1).estimates(*cell)

    assert len(after) == 4
    pd.testing.assert_frame_equal(after.head(3), before)
