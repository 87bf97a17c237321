from pathlib import Path

import pandas as pd
import pytest

from resight.cli import main
from tests.estimate.incidents.support import ABUNDANCE, COUNTS, YEARS, cases_of
from tests.resight.support import Page, figures

OUT = Path("out/incidents-cases")


@pytest.fixture(autouse=True)
def _work_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(cases, *options):
    cases.to_csv("cases.csv", index=False)
    ABUNDANCE.rename(columns={"abundance": "N"}).assign(se=40).to_csv("n.csv", index=False)
    return main(["incidents", "cases.csv", "--abundance", "n.csv", *options])


def test_simulation_is_analysed_as_it_was_written(capsys):
    assert main(["simulate", "humpback"]) == 0
    assert main(["incidents", "out/humpback/cases.csv", "--abundance", "out/humpback"]) == 0

    page, effects = Page(OUT / "report.html"), pd.read_csv(OUT / "effects.csv")
    ratio = effects.query("contrast == 'before_after' and method == 'count'")["ratio"].iloc[0]
    assert page.answer.startswith(f"Reported cases per capita were {abs(ratio - 1):.0%}")
    assert page.answer in " ".join(capsys.readouterr().out.split())
    assert set(effects["rate"]) == {"per_capita", "per_observed"}
    assert figures(OUT) == {"rates", "cases-and-abundance"}


def test_another_regions_codes_and_rules_are_options_and_its_text_stays_text():
    cases = cases_of(area=["Bay", "Shelf"], gear="pot", fleet=["<script>a", "=1+1"])
    codes = ["--core-areas", "bay", "--outside-areas", "shelf,slope", "--counted-gear", "pot"]
    weights = ["--season", "1 May to 31 May", "--off-season-weight", "0.5", "--outside-weight", "1"]

    assert run(cases, *codes, *weights, "--rules", "2006", "--by", "fleet") == 0

    page = Page(OUT / "report.html")
    assert "from 2006 on" in page.answer
    assert "<script>a" in page.text
    assert "script" not in page.tags
    assert set(pd.read_csv(OUT / "make_up.csv")["level"]) == {"<script>a", "'=1+1"}
    assert set(pd.read_csv(OUT / "weights.csv")["weight"]) == {0.5, 1}


@pytest.mark.parametrize(
    ("cases", "answer"),
    [
        (cases_of(gear="foreign"), "These data cannot tell"),
        (cases_of(COUNTS * (YEARS < 2009)), "Reported cases per capita were 100% lower"),
        (cases_of(COUNTS * (YEARS > 2009)), "No case counted before 2009"),
    ],
)
def test_lack_of_cases_is_put_in_words(cases, answer, capsys):
    assert run(cases, "--span", "2000-2016") == 0

    page = Page(OUT / "report.html")
    words = (page.text + capsys.readouterr().out).lower()
    assert page.answer.startswith(answer)
    assert "nan" not in words
    assert "inf" not in words


def test_unknown_code_exits_2_with_its_line_and_writes_nothing(capsys):
    assert run(cases_of(area=["core", "core", "Fundy"])) == 2

    assert "cases.csv, line 4: column 'area' holds 'Fundy'" in capsys.readouterr().err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("options", "said"),
    [([], "The rules, season and weights are"), (["--outside-weight", "1"], "The rules are")],
)
def test_humpback_defaults_are_named_as_such(options, said, capsys):
    run(cases_of(COUNTS), *options)

    assert f"{said} those of the Gulf of Maine" in " ".join(capsys.readouterr().out.split())
