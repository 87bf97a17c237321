"""Every command replaces its own files, leaves the user's, and saves before it draws."""

import shutil
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pytest

import estimate
from estimate import InputError, load_fit, load_model, read_catalog, write_inp
from resight import filenames
from resight.cli import main
from resight.reports import write_report
from studies import load_study
from tests.estimate.checks.support import catalog_of, population
from tests.estimate.incidents.support import ABUNDANCE, cases_of

RELEASED = Path(__file__).parents[1] / "released" / "format_1"
FIT = "fit counts.csv --model popan --method mle"
COMMANDS = {  # each with the function that does its work, and its files
    FIT: ("estimate.fit", filenames.of_fit(load_model("popan"), "mle")),
    "check counts.csv": ("estimate.check", filenames.CHECK),
    "compare a b": ("estimate.compare", filenames.COMPARISON),
    "retrospective counts.csv --model popan --method mle --years 1": (
        "estimate.retrospective",
        filenames.RETROSPECTIVE,
    ),
    "project series.csv --model base --draws 200": ("estimate.project", filenames.PROJECTION),
    "incidents cases.csv --abundance n.csv": ("estimate.analyse_incidents", filenames.INCIDENTS),
    "study design.toml --replicates 2 --jobs 1": (
        "studies.run_study",
        filenames.of_study(load_study(RELEASED / "design.toml")),
    ),
}
MINE = Path("mine")


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, seen = population(np.random.default_rng(3), entrants=30)
    catalog_of(seen).to_table().to_csv("counts.csv", index=False)
    cases_of().to_csv("cases.csv", index=False)
    ABUNDANCE.to_csv("n.csv", index=False)
    rows = "".join(f"{2000 + i},{200 + 3 * i + i % 3},10\n" for i in range(7))
    Path("series.csv").write_text(f"year,estimate,se\n{rows}")
    for path in RELEASED.glob("*.toml"):
        shutil.copy(path, path.name)
    for name in "ab":
        shutil.copytree(RELEASED / "maximum", name)
    MINE.mkdir()


def run(command, *flags):
    return main([*command.split(), *flags, "--out", str(MINE)])


def contents():
    return {path.name: path.read_bytes() for path in MINE.iterdir()}


def fail(*_, **__):
    raise KeyError("All alive")


@pytest.mark.parametrize("command", COMMANDS)
def test_users_files_are_named_before_the_work_and_replaced_only_on_request(
    command, monkeypatch, capsys
):
    work, files = COMMANDS[command]
    theirs = [files.saved[0], "report.html"]
    for name in (*theirs, "map.png", "notes.csv"):
        (MINE / name).write_text("mine")
    before = contents()

    with monkeypatch.context() as patch:
        patch.setattr(work, fail)
        assert run(command) == 2

    (message,) = capsys.readouterr().err.splitlines()
    assert f"since: {', '.join(sorted(theirs))}. " in message
    assert "--overwrite" in message
    assert contents() == before

    assert run(command, "--overwrite") == 0

    kept = {name for name, content in contents().items() if content == b"mine"}
    written = {name for name in contents().keys() - kept if not name.startswith((".", "study."))}
    assert kept == {"map.png", "notes.csv"}
    assert [x for x in written if not any(fnmatchcase(x, name) for name in files.needed)] == []


@pytest.mark.parametrize("command", ["simulate humpback --seed", "scenario a --name"])
def test_command_without_a_report_keeps_an_edit_unless_told(command, capsys):
    assert run(command, "1") == 0
    assert run(command, "2") == 0
    scenario = MINE / "scenario.toml"
    scenario.write_text(scenario.read_text().replace("format = 1", "format = 1 # mine"))

    assert run(command, "3") == 2
    assert "since: scenario.toml. " in capsys.readouterr().err
    assert run(command, "3", "--overwrite") == 0
    assert "# mine" not in scenario.read_text()


def test_simulation_is_not_run_if_it_would_replace_real_records(monkeypatch, capsys):
    for name in ("histories.csv", "births.csv", "cases.csv"):
        (MINE / name).write_text("mine")
    monkeypatch.setattr("simulate.simulate", fail)

    assert run("simulate right-whale") == 2

    assert "since: births.csv, histories.csv. " in capsys.readouterr().err


def test_refit_removes_its_own_stale_files_and_none_of_the_users():
    assert run(FIT) == 0
    for name in ("abundance.png", "rules.csv", "posterior.nc"):
        (MINE / name).write_text("mine")

    assert run("fit counts.csv --model cjs --method mle") == 0

    assert "deaths.png" not in contents()
    assert {name for name, content in contents().items() if content == b"mine"} == {
        *("abundance.png", "rules.csv", "posterior.nc")
    }


def test_fit_can_be_repeated_with_the_model_that_it_saved():
    load_fit("a").save(MINE)
    before = contents()["model.toml"]

    assert run("fit counts.csv --model mine/model.toml --method mle") == 0

    assert contents()["model.toml"] == before


def test_failed_report_leaves_the_new_fit_and_no_old_report(monkeypatch, capsys):
    assert run(FIT) == 0
    capsys.readouterr()
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail)

    assert run(FIT, "--survival", "time") == 1

    assert capsys.readouterr().err.splitlines()[-1] == (
        "resight: the results are saved in mine, but the report and its figures could not be made "
        "(KeyError: 'All alive')"
    )
    assert load_fit(MINE).model.survival == "time"
    assert [name for name in contents() if name.endswith((".png", ".html"))] == []


def test_file_that_arrives_during_a_fit_costs_neither_it_nor_the_fit(monkeypatch, capsys):
    fit = estimate.fit

    def fit_while_the_user_works(*arguments, **options):
        (MINE / "rates.csv").write_text("mine")
        return fit(*arguments, **options)

    monkeypatch.setattr(estimate, "fit", fit_while_the_user_works)

    assert run(FIT) == 2

    (refuge,) = MINE.glob("results-*")
    assert f"saved in {refuge}," in capsys.readouterr().err
    assert load_fit(refuge).method == "mle"
    assert (MINE / "rates.csv").read_text() == "mine"


@pytest.mark.parametrize("name", ["voles.inp", "voles.csv"])
def test_convert_replaces_only_its_own_file(name):
    command = ["convert", "counts.csv", "--to", name]
    Path(name).write_text("mine")

    assert main(command) == 2
    assert Path(name).read_text() == "mine"
    assert main([*command, "--overwrite"]) == 0
    assert main([*command, "--drop-occasions", "2001"]) == 0
    assert read_catalog(name).years[0] == 2002


def test_convert_spares_the_calf_counts_of_the_folder_that_it_reads():
    assert run("simulate right-whale --as-of 1995") == 0

    assert main(["convert", "mine", "--to", "mine/births.csv", "--overwrite"]) == 2


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("model.toml", lambda fit, **flag: fit.save(MINE, **flag)),
        ("report.html", lambda fit, **flag: write_report(fit, MINE, **flag)),
        ("a.inp", lambda fit, **flag: write_inp(fit.catalog, MINE / "a.inp", **flag)),
    ],
)
def test_python_writers_follow_the_same_rule(name, write):
    fit = load_fit("a")
    (MINE / name).write_text("mine")

    with pytest.raises(InputError, match=f"{name}.*overwrite=True"):
        write(fit)

    assert contents() == {name: b"mine"}
    write(fit, overwrite=True)
    assert contents()[name] != b"mine"


def test_write_inp_fills_an_empty_file_that_was_made_for_it():
    with Path("a.inp").open("w+") as temporary:
        write_inp(read_catalog("counts.csv"), temporary.name)

        assert temporary.read().startswith("/* resight:")
