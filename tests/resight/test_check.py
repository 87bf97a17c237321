from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from resight.cli import main
from tests.estimate.checks.support import catalog_of, population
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
    assert "Abundance has no closed-form estimate" in page.text
    assert "nan" not in (page.text + capsys.readouterr().out).split()


def test_unknown_group_column_exits_2_and_writes_nothing(capsys):
    status, _ = run_check(catalog_of(["11", "10"], site=["a", "b"]), "--by", "place")

    assert status == 2
    assert "Choose from: site" in capsys.readouterr().err
    assert not Path("out").exists()
