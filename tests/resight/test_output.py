"""No command writes over what it was given, even when told to overwrite, or over a saved fit."""

from pathlib import Path

import numpy as np
import pytest

from estimate import model_presets
from resight.cli import main
from simulate import scenario_presets
from tests.estimate.checks.support import catalog_of, population
from tests.estimate.incidents.support import ABUNDANCE, cases_of

FIT = "fit counts.csv --method mle --model"


@pytest.fixture(autouse=True)
def _inputs_with_the_names_of_outputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, seen = population(np.random.default_rng(3), entrants=30)
    catalog = catalog_of(seen)
    catalog.to_table().to_csv("counts.csv", index=False)
    Path("rules.csv").write_text(f"year,closed\n{catalog.years[0]},1\n")
    cases_of().to_csv("weights.csv", index=False)
    ABUNDANCE.to_csv("n.csv", index=False)
    Path("model.toml").write_bytes(model_presets()["cjs"].read_bytes())
    Path("scenario.toml").write_bytes(scenario_presets()["humpback"].read_bytes())


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("command", "spared"),
    [
        ("incidents weights.csv --abundance n.csv", "weights.csv"),
        ("check counts.csv", "counts.csv"),
        (f"{FIT} model.toml --survival time", "model.toml"),
        ("fit counts.csv --model cjs --rules a=2004 --yearly rules.csv", "rules.csv"),
        ("simulate scenario.toml", "scenario.toml"),
    ],
)
def test_input_is_neither_overwritten_nor_removed(command, spared, capsys):
    before = contents()

    assert main([*command.split(), "--out", ".", "--overwrite"]) == 2

    assert f"would overwrite {spared}" in capsys.readouterr().err
    assert contents() == before


def test_input_that_would_be_written_as_it_is_can_be_used_in_place():
    assert main(["simulate", "humpback", "--out", "whales"]) == 0
    assert main(["simulate", "whales/scenario.toml", "--seed", "2", "--out", "whales"]) == 0


@pytest.mark.parametrize(
    "command",
    [
        "incidents weights.csv --abundance n.csv",
        "retrospective counts.csv --model popan",
        "check counts.csv",
        "project n.csv",
    ],
)
def test_folder_of_a_fit_takes_no_other_result(command, capsys):
    Path("fit.json").touch()
    Path("catalog.json").touch()

    assert main([*command.split(), "--out", "."]) == 2

    assert "would overwrite that fit's files" in capsys.readouterr().err
