"""Warnings stand apart from notes, and occasions are called what they are."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimate import check, fit, read_catalog, retrospective
from estimate.data.details import Details
from estimate.data.wording import Caution
from resight.cli import main
from resight.notes import plain_notes
from resight.reports import summarise, write_report
from resight.reports.parts.occasions import Occasions

MONTHS = np.array([f"2024-{month:02}" for month in range(3, 9)])


@pytest.fixture(scope="module")
def voles():
    rng = np.random.default_rng(3)
    since = np.arange(6) - rng.integers(0, 6, (300, 1))
    seen = (since >= 0) & (since < rng.geometric(0.25, (300, 1))) & (rng.random((300, 6)) < 0.7)
    return read_catalog(pd.DataFrame(seen * 1, columns=[*"123456"]))


@pytest.mark.parametrize(
    "analyse",
    [
        check,
        lambda catalog: fit(catalog, "popan", method="mle"),
        lambda catalog: retrospective(catalog, "popan", years=1, method="mle"),
    ],
    ids=["check", "fit", "retrospective"],
)
def test_monthly_study_with_a_warning(voles, analyse, tmp_path):
    notes = ("Read as a table.", Caution("Some rows <may> be misread."))
    result = analyse(replace(voles, notes=notes, details=Details(names=MONTHS, time_unit="month")))

    summary, page = summarise(result), write_report(result, tmp_path).read_text()

    assert summary.startswith("Warning: Some rows <may> be misread.\n\n")
    assert "- Read as a table." in summary.splitlines()
    assert summary.count("misread") == page.count("misread") == 1
    assert page.index("rows &lt;may&gt; be") < page.index('<p class="answer">')
    assert "2024-07" in summary
    assert not re.search(
        r"(?i)\byear", summary + re.sub(r'(?s)<pre>.*</pre>|src="[^"]*"', "", page)
    )


@pytest.mark.parametrize(
    ("first", "step", "unit", "words"),
    [
        (1, 1, None, "from one occasion to the next"),
        (1, 2.5, None, "per unit of the intervals"),
        (1990, 1, None, "per year"),
        (1990, 12, None, "per unit of the intervals"),
        (1, 2, "week", "per week"),
    ],
)
def test_unit_of_survival(voles, first, step, unit, words):
    t = np.arange(6)
    catalog = replace(voles, years=first + t, times=step * t, details=Details(time_unit=unit))
    assert Occasions(catalog).survival_unit == words


def test_notes_that_differ_only_in_a_name_are_gathered(voles):
    notes = (*(f"Column '{name}' is text." for name in "abc"), "Column 'd' is numbers.")
    assert plain_notes(replace(voles, notes=notes)) == [
        "Column 'a' is text. Likewise 'b', 'c'.",
        "Column 'd' is numbers.",
    ]


def test_convert_warns_first(tmp_path, capsys):
    (tmp_path / "a.inp").write_text("110 12;\n011 1")
    assert main(["convert", str(tmp_path / "a.inp"), "--to", str(tmp_path / "a.csv")]) == 0
    assert capsys.readouterr().out.startswith("Warning: The last record")
