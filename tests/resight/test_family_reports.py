"""What a reader is shown of closed, robust, recovery and Pradel models."""

import re

import numpy as np
import pandas as pd
import pytest

from estimate import fit, read_catalog
from resight.cli import main
from resight.reports import summarise
from tests.resight.support import Page, figures


@pytest.fixture
def run(tmp_path, capsys):
    def fitted(data, options):
        out = ["--out", str(tmp_path / "out")]
        assert main(["fit", str(data), "--method", "mle", *options.split(), *out]) == 0
        return " ".join(capsys.readouterr().out.split())

    return fitted


@pytest.fixture
def mice(tmp_path):
    rng = np.random.default_rng(0)
    seen = (rng.random((120, 6)) < 0.35) * 1
    table = pd.DataFrame({"ch": ["".join(map(str, row)) for row in seen]})
    table = table.assign(sex=["F", "M"] * 60, mass=rng.normal(25, 4, 120).round(1))
    table[seen.any(axis=1)].to_csv(tmp_path / "mice.csv", index=False)
    return tmp_path / "mice.csv"


def test_closed_population_has_one_size_and_says_where_its_rates_are_given(run, mice, tmp_path):
    summary = run(mice, "--model huggins --detection sex+mass --share-marked 1/2")

    size = pd.read_csv(tmp_path / "out/abundance.csv").iloc[0]
    cell = f"{size['mean']:.0f} ({size['lower']:.0f}-{size['upper']:.0f})"
    for text in (summary, Page(tmp_path / "out/report.html").text):
        assert text.count(cell) == 1
        assert "Detection is given at the mean of mass." in text
        assert f"the total was {2 * size['mean']:.0f}" in text
    assert figures(tmp_path / "out") == {"abundance", "detection"}


def test_set_of_closed_models_gives_the_averaged_size(run, mice, tmp_path):
    summary = run(mice, "--model closed --detection 1 --detection seen_before")

    size = pd.read_csv(tmp_path / "out/abundance.csv")["mean"][0]
    assert f"the population has {size:.0f} animals" in summary


@pytest.mark.parametrize(
    ("more", "phrase"),
    [("", "do not settle the size of the population"), ("--detection 1", "size is not averaged")],
)
def test_size_that_runs_away_is_not_quoted(run, tmp_path, more, phrase):
    once = "10000 6;\n01000 5;\n00100 7;\n00010 4;\n00001 6;\n"
    (tmp_path / "few.inp").write_text(once + "11110 1;\n10111 1;\n01111 1;\n", "utf-8")

    summary = run(tmp_path / "few.inp", f"--model huggins --detection mixture(2) {more}")

    assert phrase in summary
    assert "detection throughout" in summary
    assert not re.search(r"\d,\d{3}", summary)


def test_rounding_error_does_not_split_a_constant_rate_into_spans(mice):
    fitted = fit(read_catalog(mice), "cjs", method="mle", seed=1)
    whole = summarise(fitted)

    fitted.rates.loc[::2, "mean"] *= 1 - 1e-15

    assert summarise(fitted) == whole


def test_robust_design_tells_the_two_rates_of_emigration_apart(run, mice):
    summary = run(mice, "--model robust --secondary 2,2,2 --fix survival=1")

    assert "All present" in summary
    assert "emigration present" in summary
    assert "emigration away" in summary


def test_fixed_value_joins_the_formulas_of_a_set(run, mice, tmp_path):
    choices = "--formula emigration=state --formula emigration=1 --fix emigration=0"

    run(mice, f"--model robust-huggins --secondary 2,2,2 --fix survival=1 {choices}")

    names = pd.read_csv(tmp_path / "out/comparison.csv")["model"]
    assert {*names} == {f"S(=1) gamma({x}) p(.)" for x in ("state", ".", "=0")}


def test_pradel_gives_each_groups_growth_over_a_span(run, mice, tmp_path):
    summary = run(mice, "--model pradel --formula recruitment=sex --growth-spans 1-6")

    for row in pd.read_csv(tmp_path / "out/rates.csv").query("rate == 'growth'").itertuples():
        assert f"of the group {row.group} was {row.mean:.3f}" in summary


def test_recoveries_give_the_reporting_rate_and_what_survival_varies_with(run, tmp_path):
    matrices = ["30 14 9;\n26 17;\n300 280;\n", "40 10 3;\n36 12;\n300 280;\n"]
    text = "".join(f"recovery matrix group={i};\n{x}" for i, x in enumerate(matrices, start=1))
    (tmp_path / "bands.inp").write_text(text, "utf-8")

    summary = run(tmp_path / "bands.inp", "--model seber --survival group")

    assert summary.startswith("Across groups, survival")
    assert "recovery all 1-3" in summary
