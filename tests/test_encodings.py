"""Whatever reads a user's text asks for its encoding, and then reads it as typed."""

import pytest

from estimate import load_model, load_plan, model_presets, plan_presets, read_series
from simulate import load_scenario, scenario_presets
from studies import load_study

NAME = "Север"
DESIGN = 'base = "scenario.toml"\n[estimators]\nmine = "model.toml"\n'


def save(path, text):
    """Save a TOML file under a Cyrillic name, as an old Russian editor would."""
    lines = [line for line in text.splitlines() if not line.startswith("name =")]
    path.write_text("\n".join([f'name = "{NAME}"', *lines]), "cp1251", errors="replace")
    return path


@pytest.mark.parametrize(
    ("load", "preset"),
    [
        (load_model, model_presets()["cjs"]),
        (load_plan, plan_presets()["gray-whale"]),
        (load_scenario, scenario_presets()["right-whale"]),
    ],
)
def test_toml_file(tmp_path, load, preset):
    path = save(tmp_path / "mine.toml", preset.read_text("utf-8"))
    with pytest.raises(ValueError, match="--encoding"):
        load(path)
    assert load(path, encoding="cp1251").name == NAME


def test_design_passes_its_encoding_to_the_files_that_it_names(tmp_path):
    save(tmp_path / "model.toml", model_presets()["jolly-seber"].read_text("utf-8"))
    save(tmp_path / "scenario.toml", scenario_presets()["right-whale"].read_text("utf-8"))
    design = load_study(save(tmp_path / "design.toml", DESIGN), encoding="cp1251")
    assert [design.name, *design.scenarios] == [NAME, NAME]


def test_abundance_table(tmp_path):
    path = tmp_path / "abundance.csv"
    path.write_text(f"year,estimate,se,site\n2001,50,5,{NAME}\n", "cp1251")
    assert read_series(path, encoding="cp1251").others["site"].tolist() == [NAME]
