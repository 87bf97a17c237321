"""The wheel holds all that the commands need, and they write nothing into it."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]
PACKAGES = ("simulate", "estimate", "studies", "resight")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def files(root, *folders):
    paths = (path for folder in folders for path in (root / folder).rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix() for path in paths if "__pycache__" not in path.parts}


def test_wheel_has_every_preset_template_and_lesson(site):
    lessons = {f"resight/lessons/{path.name}" for path in ROOT.glob("docs/lessons/*.py")}

    assert len(lessons) > 6
    assert files(ROOT, *PACKAGES) | lessons <= files(site, *PACKAGES)


def test_commands_run_from_the_wheel_and_leave_it_as_it_was(site, tmp_path):
    script = f"""
import resight.cli
assert resight.cli.__file__.startswith({str(site)!r})
for command in (
    "list",
    "simulate humpback --out whales",
    "incidents whales/cases.csv --abundance whales",
    "lessons --copy course",
):
    assert resight.cli.main(command.split()) == 0, command
"""
    before = files(site, ".")
    environment = os.environ | {"PYTHONPATH": str(site)}

    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)

    assert (tmp_path / "course" / "1_counts.py").is_file()
    assert files(site, ".") == before
