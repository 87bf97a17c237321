"""Folders that the first release wrote, without a manifest, can be written into again."""

import os
import shutil
import time
from pathlib import Path

import pytest

from estimate import InputError, load_fit
from estimate.files import Ownership
from resight.cli import main
from simulate import ScenarioError, load_scenario, simulate

STORED = Path(__file__).with_name("format_1")
OUTPUT = STORED / "output"
FOLDERS = [
    *(STORED / name for name in ("maximum", "posterior", "study")),
    *(path for path in sorted(OUTPUT.iterdir()) if path.name != "simulate"),
]
WHALES = simulate(load_scenario("right-whale"), 5)


@pytest.fixture
def copy(tmp_path):
    return lambda folder: shutil.copytree(folder, tmp_path / "copy", copy_function=shutil.copy)


def ours(folder):
    names = [path.name for path in folder.iterdir()]
    return set(filter(Ownership(folder, names).is_ours, names))


@pytest.mark.parametrize("stored", FOLDERS, ids=lambda path: path.name)
def test_every_file_is_known_until_it_is_added_to_or_replaced(stored, copy):
    folder = copy(stored)
    names = {path.name for path in folder.iterdir()} - {"study.sqlite"}
    assert ours(folder) == names

    for path in (folder / name for name in names):
        written = path.read_bytes()
        path.write_text("year,count\n2001,4\n")
        assert path.name not in ours(folder)
        if path.suffix != ".nc":
            path.write_bytes(written + b"# checked\n")
            assert path.name not in ours(folder)
        path.write_bytes(written)


def test_table_on_its_own_is_the_users(tmp_path):
    shutil.copy(STORED / "posterior" / "abundance.csv", tmp_path)

    assert ours(tmp_path) == set()


def test_file_that_was_saved_again_later_is_the_users(copy):
    folder, tomorrow = copy(STORED / "posterior"), time.time() + 86_400
    os.utime(folder / "model.toml", (tomorrow, tomorrow))

    with pytest.raises(InputError, match=r"since: model\.toml\. "):
        load_fit(STORED / "maximum").save(folder)


def test_fit_replaces_a_released_one_and_its_draws(copy):
    folder = copy(STORED / "posterior")

    load_fit(STORED / "maximum").save(folder)

    assert load_fit(folder).method == "mle"
    assert not (folder / "posterior.nc").exists()


def test_scenario_command_cannot_tell_an_edited_value_so_does_not_guess(copy):
    folder = copy(OUTPUT / "scenario")

    assert main(["scenario", str(STORED / "maximum"), "--out", str(folder)]) == 2


def test_simulation_replaces_a_released_one_and_its_cases(copy):
    folder = copy(OUTPUT / "simulate")

    assert main(["simulate", "right-whale", "--out", str(folder)]) == 0

    assert {path.name for path in folder.glob("*.csv")} == {
        *("histories.csv", "births.csv", "truth.csv")
    }


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("histories.csv", "id,2000,2001,2002\nA,1,0,1\n"),
        ("births.csv", "year,calves\n1990,12\n1991,17\n"),
        ("births.csv", "year,calves\n2000,900\n2001,900\n2002,900\n"),
        ("scenario.toml", "# Our bay\nformat = 1\n"),
    ],
)
def test_users_file_in_a_released_simulation_is_kept(copy, name, text):
    folder = copy(OUTPUT / "simulate")
    (folder / name).write_text(text)

    with pytest.raises(ScenarioError, match=f"since: {name}. "):
        WHALES.save(folder)
