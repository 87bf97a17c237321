import pickle
import re
from pathlib import Path

import numpy as np
import pytest

from simulate import ScenarioError, load_scenario, scenario_presets, simulate
from simulate.settings import Settings

WHALES = load_scenario("right-whale")
PRESET_TEXT = scenario_presets()["right-whale"].read_text(encoding="utf-8")
MANUAL = (Path(__file__).parents[2] / "docs/reference/scenarios.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", scenario_presets())
def test_preset_is_named_after_its_file_and_pickles(name):
    scenario = load_scenario(name)
    assert scenario.name == name
    assert pickle.loads(pickle.dumps(scenario)) == scenario


def test_scenario_is_frozen():
    with pytest.raises(ValueError, match="frozen"):
        WHALES.survival.base = 0.5


def test_with_values_changes_a_copy_and_takes_numpy_numbers():
    changed = WHALES.with_values({"survival.steps.2010": -1, "population.founders": np.int64(50)})
    assert (changed.survival.steps, changed.population.founders) == ({2010: -1}, 50)
    assert load_scenario("right-whale") == WHALES


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"fieldwork.carcases_found": 0}, "is not a setting; did you mean carcasses_found?"),
        ({"survival.steps.2015": 1}, "survival.steps.2015 is not a setting; set the whole"),
        ({"name.first": 1}, "name.first is not a setting"),
        ({"population.founders": True}, "population.founders should be a whole number, got True"),
        ({"fieldwork.sexed": True}, "fieldwork.sexed should be a number, got True"),
        ({"fieldwork.sexed": "0.9"}, "fieldwork.sexed should be a number, got '0.9'"),
        ({"survival.age": float("nan")}, "survival.age should be a finite number"),
        ({"fieldwork.carcasses_found": 18}, "carcasses_found should be less than or equal to 1"),
        ({"fieldwork.missed_years": 2000}, "missed_years should be a list"),
        ({"fieldwork.missed_years": [3]}, "fieldwork.missed_years has 3, outside 1990-2023"),
        ({"fieldwork.missed_years": list(range(1990, 2024))}, "leave at least one survey"),
        ({"detection.by_year": {2030: 1}}, "detection.by_year has 2030, outside 1990-2023"),
        ({"survival.steps": {"rule": 1}}, "survival.steps should have years as its keys"),
        ({"survival.by_age": [0, 1]}, "survival.by_age needs 6 effects"),
        ({"survival": {}}, "survival.base is missing"),
        ({"births.per_capita": {"bsae": 1}}, "per_capita.bsae is not a setting; did you mean base"),
        ({"births.per_mother": 0.3}, "births needs exactly one of"),
        ({"births": {"series": {1990: 3}}}, "births.series lacks 1991"),
        ({"population.founder_ages": [0]}, "needs a weight above 0"),
        ({"last_year": 1990}, "last_year should be after first_year (1990)"),
        ({"format": True}, "format should be 1, got True"),
    ],
)
def test_bad_value_is_refused_by_its_key(values, message):
    with pytest.raises(ScenarioError, match=f"^scenario right-whale: .*{re.escape(message)}"):
        WHALES.with_values(values)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sexed =", "sexd =", "fieldwork.sexd is not a setting; did you mean sexed?"),
        ("format = 1", "format = 2\nnovelty = 1", "format is 2, but this version reads only"),
        ("sexed = 0.93", "sexed = 0,93", "not valid TOML: .*line"),
    ],
)
def test_bad_file_is_refused_by_its_name(tmp_path, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(PRESET_TEXT.replace(old, new))
    with pytest.raises(ScenarioError, match=f"mine.toml: {message}"):
        load_scenario(path)


def test_unknown_name_gets_the_nearest_preset():
    with pytest.raises(ScenarioError, match="did you mean right-whale"):
        load_scenario("rightwhale")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_file_loads_as_windows_saves_it(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    text = PRESET_TEXT.replace("North Atlantic", "Gaspé").replace("\n", "\r\n")
    path.write_bytes(text.encode(encoding))
    assert load_scenario(path).description.startswith("Gaspé")


def test_manuals_example_runs_without_a_name_or_a_format(tmp_path):
    path = tmp_path / "seals.toml"
    path.write_text(re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1])
    scenario = load_scenario(path)
    assert (scenario.name, scenario.format) == ("seals", 1)
    assert len(simulate(scenario, seed=1).records().histories) > 0


def test_manual_names_every_setting_and_column():
    def keys(settings):
        for key, value in settings:
            yield from keys(value) if isinstance(value, Settings) else [key]

    simulation = simulate(WHALES, seed=1)
    columns = [*simulation.truth, *simulation.records().histories.columns[:7]]
    assert [name for name in [*keys(WHALES), *columns] if f"`{name}`" not in MANUAL] == []
