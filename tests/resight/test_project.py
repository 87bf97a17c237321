"""``resight project``, as a user runs it."""

import re

import pandas as pd
import pytest

from resight.cli import main
from tests.estimate.trend.support import covariates, series
from tests.resight.support import Page, figures


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    series().head(7).rename(columns={"estimate": "N"}).to_csv("whales.csv", index=False)
    covariates().head(8).to_csv("ice.csv", index=False)


def project(arguments):
    return main(["project", *arguments.split(), "--draws", "500"])


def test_default_says_whose_thresholds_it_used_and_what_it_skipped(tmp_path, capsys):
    near = pd.read_csv("whales.csv")
    near.assign(N=near["N"] / 2, se=near["se"] / 2).to_csv("near.csv", index=False)

    assert project("near.csv") == 0

    folder, printed = tmp_path / "out/projection", " ".join(capsys.readouterr().out.split())
    table = pd.read_csv(folder / "projection.csv")
    assert ",".join(table.columns[:8]) == "model,year,mean,median,lower,upper,nmin,closed"
    assert table["model"].unique().tolist() == ["base", "ar1v1", "ar1v2", "average"]
    assert figures(folder) == {"projection", "models", "hindcast"}
    answer = Page(folder / "report.html").answer
    assert printed.startswith(answer)
    assert f"in 2009 is projected at {table['median'].iloc[-1]:.0f}" in answer
    assert "gray whale thresholds of 192 and 171" in answer
    assert "Skipped for lack of a covariate: enp_calves, pcfg_calves" in printed
    assert "Carrying the last estimate forward" in printed


def test_a_larger_population_hears_nothing_of_closures_however_far_it_may_fall(tmp_path, capsys):
    falling = pd.DataFrame({"year": range(2011, 2021), "estimate": range(480, 330, -15), "se": 5})
    falling.to_csv("falling.csv", index=False)

    assert project("falling.csv --years 20 --out o") == 0

    printed = capsys.readouterr().out
    assert pd.read_csv("o/projection.csv")["median"].iloc[-1] < 192
    for text in (printed, Page(tmp_path / "o/report.html").text):
        assert not re.search("close[sd]|closure|gray|covariate", text)
    assert printed.count("\naverage") == 20
    assert "\nbase" not in printed


def test_edited_copy_of_the_preset_runs_and_its_names_stay_text(tmp_path, capsys):
    main(["show", "gray-whale"])
    mine = capsys.readouterr().out.replace("base = {}", '"=<b>$x$" = { covariates = ["Ice"] }')
    (tmp_path / "mine.toml").write_text(mine)

    options = "--covariates ice.csv --model =<b>$x$,prey --threshold 1000 --nmin-threshold 0"
    assert project(f"whales.csv --plan mine.toml {options} --harvest 2 --out o") == 0

    page = Page(tmp_path / "o/report.html")
    assert page.answer.endswith("The chance that it is then below the threshold of 1,000 is 99%.")
    assert "=<b>$x$" in page.text
    assert "b" not in page.tags
    assert "gray whales" not in page.text
    assert pd.read_csv("o/projection.csv")["model"][0] == "'=<b>$x$"


def test_four_exact_counts_are_projected_without_an_evaluation(tmp_path):
    (tmp_path / "truth.csv").write_text("year,abundance\n2001,50\n2002,50\n2003,50\n2004,50")

    assert project("truth.csv --model base --out o") == 0
    assert figures(tmp_path / "o") == {"projection", "models"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--covariates ice.csv --model ice --years 3", "ice.csv: has no ice for 2009"),
        ("--model strandings", "needs the covariate strandings"),
        ("--covariance ice.csv --independent", "contradict each other"),
        ("--covariance ice.csv", "a column for each year"),
        ("--threshold nan", "threshold"),
        ("--plan cjs", "cjs: is no plan"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, capsys, arguments, message):
    assert project(f"whales.csv {arguments}") == 2

    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_input_is_never_overwritten(tmp_path, capsys):
    before = (tmp_path / "whales.csv").rename("trend.csv").read_text()

    assert project("trend.csv --model base --out .") == 2

    assert "would overwrite trend.csv" in capsys.readouterr().err
    assert (tmp_path / "trend.csv").read_text() == before
