"""Files that use what later releases added to format 1 open whole: states, time and labels."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import resight


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("extended"), tmp_path / "stored"))


def test_scenario_keeps_its_states_time_and_marks(stored):
    scenario = resight.load_scenario(stored / "scenario.toml")

    assert scenario.states["B"].moves == {"A": 0.3}
    assert (scenario.time.unit, list(scenario.intervals[:3])) == ("month", [1, 2, 1])
    assert scenario.marks.marked == 0.9


def test_fit_with_states_has_its_tables_and_gives_them_again(stored):
    written, loaded = pd.read_csv(stored / "states/rates.csv"), resight.load_fit(stored / "states")

    again = resight.fit(loaded.catalog, loaded.model, method="mle", seed=1)

    assert loaded.model.states == ("A", "B")
    for fitted in (loaded, again):
        assert fitted.rates["mean"].tolist() == pytest.approx(written["mean"].tolist(), abs=1e-4)


def test_study_of_a_model_keeps_its_summary_and_its_labels(stored):
    keys = ["scenario", "estimator", "quantity", "measure"]
    written = pd.read_csv(stored / "study/summary.csv", index_col=keys)[["value", "mcse", "n"]]

    results = resight.Results(resight.load_study(stored / "design.toml"), stored / "study")

    summary = results.summary.set_index(keys)
    pd.testing.assert_frame_equal(summary.loc[written.index, written.columns], written)
    assert "birds ringed: 200" in str(results)
