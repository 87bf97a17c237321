import json
import subprocess
import sys
from importlib.metadata import version

import pandas as pd
import pytest

from estimate.files import staged
from resight.cli import main
from tests.resight.support import Page, figures

NOAA_FIGURES = {"abundance", "abundance-by-sex", "deaths", "detection", "survival"}
PLAIN_MODEL = """
name = "../<script>plain</script>"
survival = "1"
detection = "1"
"""


@pytest.fixture(autouse=True)
def _work_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def resight(line, *paths):
    return main([*line.split(), *map(str, paths)])


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "resight", "--help"]

    done = subprocess.run(command, capture_output=True, text=True, check=True)

    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "resight.cli" in imported
    assert not imported & {"numpy", "scipy", "pandas", "numba", "matplotlib", "xarray"}
    assert all(name in done.stdout for name in ("study", "simulate", "fit", "list", "show"))


def test_version_is_that_of_the_distribution(capsys):
    assert resight("--version") == 0
    assert capsys.readouterr().out == f"resight {version('resight')}\n"


def test_list_names_each_kind_of_preset(capsys):
    assert resight("list") == 0

    listed = [line.split()[:2] for line in capsys.readouterr().out.splitlines()]
    assert ["study", "terminal-year"] in listed
    assert ["scenario", "right-whale"] in listed
    assert ["model", "noaa-births"] in listed


def test_shown_scenario_can_be_saved_and_simulates_as_the_preset_does(tmp_path, capsys):
    resight("show right-whale")
    (tmp_path / "copy.toml").write_text(capsys.readouterr().out)

    assert resight("simulate copy.toml --seed 3 --out copy") == 0
    assert resight("simulate right-whale --seed 3") == 0

    for name in ("histories.csv", "births.csv", "truth.csv"):
        preset = tmp_path / "out" / "right-whale" / name
        assert (tmp_path / "copy" / name).read_bytes() == preset.read_bytes()


def test_study_writes_its_tables_and_report(tmp_path, capsys):
    assert resight("study terminal-year --replicates 2 --jobs 1") == 0

    folder, (out, err) = tmp_path / "out" / "terminal-year", capsys.readouterr()
    summary, replicates = (pd.read_csv(folder / f"{n}.csv") for n in ("summary", "replicates"))
    assert " ".join(summary) == "scenario estimator quantity measure value mcse n"
    keys = ["scenario", "estimator", "quantity"]
    errors = replicates.set_index(keys).eval("estimate - truth").groupby(keys).mean()
    biases = summary.query("measure == 'bias'").set_index(keys)["value"]
    assert biases.to_dict() == pytest.approx(errors.to_dict())
    assert figures(folder) == {"answer", "zip", "abundance-by-year", "deaths-by-year"}
    assert Page(folder / "report.html").answer in " ".join(out.split())
    assert "4/4 replicates" in err


def test_fit_of_noaas_files_leads_with_its_estimate_and_has_the_five_figures(tmp_path, narw):
    line = "fit --model noaa-births --method quick --seed 1 --out fit --births"

    status = resight(line, narw / "Calves_1990-present.csv", narw / "NARW_JS_inputs_2023.Rdata")

    assert status == 0
    last = pd.read_csv("fit/abundance.csv").query("group == 'all' and year == 2023").iloc[0]
    page = Page(tmp_path / "fit" / "report.html")
    assert f"{last['median']:.0f} animals were alive at the start of 2023" in page.answer
    assert "Potential Biological Removal of 0.7" in page.text
    assert all(name in page.text for name in pd.read_csv("fit/parameters.csv")["parameter"])
    assert figures(tmp_path / "fit") == NOAA_FIGURES


@pytest.mark.parametrize("detection", ["1", "female"])
def test_fit_copes_without_sex_or_age_and_shows_its_warnings(tmp_path, capsys, detection):
    resight("simulate right-whale --as-of 1997 --out whales")
    pd.read_csv("whales/histories.csv").filter(regex=r"^\d+$").to_csv("bare.csv", index=False)
    (tmp_path / "plain.toml").write_text(PLAIN_MODEL + "augmentation = 2")

    assert (
        resight("fit bare.csv --model plain.toml --method quick --seed 1 --detection", detection)
        == 0
    )

    (folder,) = (tmp_path / "out").iterdir()
    page, out = Page(folder / "report.html"), " ".join(capsys.readouterr().out.split())
    warnings = json.loads((folder / "fit.json").read_text())["warnings"]
    assert warnings
    assert all(warning in page.text and warning in out for warning in warnings)
    assert "Potential Biological Removal" not in page.text
    assert figures(folder) == NOAA_FIGURES - {"abundance-by-sex"}


def test_fit_of_a_model_without_abundance_leads_with_survival(tmp_path):
    resight("simulate right-whale --as-of 1997 --out whales")
    (tmp_path / "cjs.toml").write_text(PLAIN_MODEL + 'family = "cjs"')

    assert resight("fit whales --model cjs.toml --method quick --seed 1 --out fit") == 0

    survival = pd.read_csv("fit/rates.csv").query("rate == 'survival'")["median"].iloc[0]
    assert f"at {survival:.3f} (95%" in Page(tmp_path / "fit" / "report.html").answer
    assert figures(tmp_path / "fit") == {"survival", "detection"}


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("stduy", "stduy"),
        ("study terminal-yaer", "terminal-year"),
        ("study terminal-year --replicates 0", "--replicates"),
        ("study terminal-year --jobs two", "--jobs"),
        ("study terminal-year --out file/results", "file is not a folder"),
        ("simulate right-wale", "right-whale"),
        ("simulate right-whale --seed -1", "--seed"),
        ("simulate right-whale --as-of 1900", "from 1990 to 2023"),
        ("simulate right-whale --out file", "file is not a folder"),
        ("fit absent.csv", "--model"),
        ("fit absent.csv --model noaa-standard", "absent.csv"),
        ("fit file --model noaa-standard", "file"),
        ("fit file --model noaa-briths", "noaa-births"),
        ("fit file --model noaa-births --method guess", "quick"),
        ("show noaa-briths", "did you mean noaa-births?"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_writes_nothing(tmp_path, capsys, line, named):
    (tmp_path / "file").touch()

    assert resight(line) == 2

    out, err = capsys.readouterr()
    assert out == ""
    assert len(err.splitlines()) == 1
    assert named in err
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_running_out_of_memory_ends_in_one_line(monkeypatch, capsys):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr("simulate.simulate", exhaust)

    assert resight("simulate humpback") == 2

    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("resight: out of memory")


def test_failure_while_writing_leaves_earlier_results_as_they_were(tmp_path):
    def fail_midway(folder):
        with staged(folder) as scratch:
            (scratch / "summary.csv").write_text("half")
            raise OSError("disk full")

    (tmp_path / "summary.csv").write_text("whole")

    for folder in (tmp_path, tmp_path / "new"):
        with pytest.raises(OSError, match="disk full"):
            fail_midway(folder)

    assert [path.read_text() for path in tmp_path.iterdir()] == ["whole"]
