from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from resight.cli import main
from tests.estimate.checks.support import catalog_of, moving_animals, population
from tests.resight.support import Page, figures

TABLES = {"tests", "components", "m_array", "counts", "jolly_seber"}


@pytest.fixture(autouse=True)
def _work_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_check(catalog, *options):
    catalog.to_table().to_csv("birds.csv", index=False)
    return main(["check", "birds.csv", *options]), Path("out/check-birds")


def test_report_leads_with_the_misfit_and_explains_each_part(capsys):
    _, seen = population(np.random.default_rng(3), transients=0.5)
    sites = np.resize(["<script>east", "west"], len(seen))

    status, out = run_check(catalog_of(seen, site=sites), "--by", "site")

    page = Page(out / "report.html")
    assert status == 0
    assert page.answer.startswith("These data do not fit")
    assert page.answer.endswith("newly marked animals are seen again less often than others.")
    assert page.answer in " ".join(capsys.readouterr().out.split())
    assert all(part in page.text for part in ("was read", "m-array", "2.CL", "site <script>east"))
    assert figures(out) == {"misfit", "directions", "jolly-seber"}
    assert {path.stem for path in out.glob("*.csv")} == TABLES


def test_dippers_are_consistent_with_the_model(classic):
    assert main(["check", str(classic / "dipper.csv"), "--by", "sex", "--out", "here"]) == 0

    assert "consistent with" in Page(Path("here/report.html")).answer
    assert pd.read_csv("here/tests.csv").query("test == 'total'")["df"].tolist() == [21, 12, 9]


@pytest.mark.parametrize("histories", [["11", "10", "01"], ["1" + "0" * 19, "0" * 19 + "1"]])
def test_data_too_few_for_any_test_say_so(histories, capsys):
    status, out = run_check(catalog_of(histories))

    page = Page(out / "report.html")
    assert status == 0
    assert "too few to test" in page.answer
    assert "Marked and unmarked animals" in page.text  # Each has just two samples.
    assert "nan" not in (page.text + capsys.readouterr().out).split()


def test_unknown_group_column_exits_2_and_writes_nothing(capsys):
    status, _ = run_check(catalog_of(["11", "10"], site=["a", "b"]), "--by", "place")

    assert status == 2
    assert "Choose from: site" in capsys.readouterr().err
    assert not Path("out").exists()


def test_report_on_states_names_the_misfit_and_the_model_to_try(capsys):
    codes = moving_animals(np.random.default_rng(3), memory=0.4)

    status, out = run_check(catalog_of(codes))

    page, summary = Page(out / "report.html"), " ".join(capsys.readouterr().out.split())
    assert status == 0
    assert page.answer.startswith("These data do not fit the multistate model")
    assert "depends on where it was before (memory)" in page.answer
    for part in ("Try a memory model", "known for certain", "all states pooled", "M.LTEC"):
        assert part in page.text
        assert part in summary
    assert "2006:3" in page.text
    assert {path.stem for path in out.glob("*.csv")} == TABLES


@pytest.mark.parametrize("histories", [["12", "20", "11"], ["10200", "02010", "00120"]])
def test_too_few_data_on_states_are_said_to_be_so(histories):
    status, out = run_check(catalog_of(histories))
    assert status == 0
    assert Page(out / "report.html").answer.startswith("These data are too few")


@pytest.mark.parametrize(("n_states", "heading"), [(5, "over states"), (50, "Commonest moves")])
def test_wide_multistate_m_array_is_summarised(n_states, heading):
    codes = moving_animals(np.random.default_rng(3), n_states=n_states, marked=100)

    status, out = run_check(catalog_of(codes))

    assert status == 0
    assert heading in Page(out / "report.html").text
    assert len(pd.read_csv(out / "m_array.csv")) == 5 * n_states
