import math
import re
from functools import partial

import pandas as pd
import pytest

from resight.reports import summarise, write_report
from resight.reports.parts.numbers import with_error
from resight.reports.study.zip_plot import ranked_intervals
from studies import Hypothesis, Measured, Parameter, grid, levels, run_study
from tests.resight.support import Page, figures
from tests.studies.support import POND, count_seen, small_design, terminal

CLEAR = POND.with_values({"detection.base": 1.0})  # where the number seen is the truth


def census_times(records, factor):
    return terminal(factor * count_seen(records)["estimate"][0])


def run(folder, **changes):
    return run_study(small_design(**changes), folder, jobs=1, progress=False)


def words(results):
    return " ".join(summarise(results).split())


def test_answer_is_computed_from_the_results(tmp_path):
    factors = {"under": 0.75, "exact": 1, "over": 1.5}
    results = run(
        tmp_path,
        scenarios={"clear": CLEAR},
        estimators={name: partial(census_times, factor=f) for name, f in factors.items()},
        comparisons=[("exact", "over"), ("under", "exact")],
    )

    page = Page(write_report(results, results.folder))

    assert "25.0% ± 0.0 too low with under" in page.answer
    assert "not clearly biased (0.0% ± 0.0) with exact" in page.answer
    assert "50.0% ± 0.0 too high with over" in page.answer
    assert "exact against that of over is lower" in page.text
    assert "under against that of exact is higher" in page.text
    assert page.answer in words(results)
    assert figures(tmp_path) == {"answer"}


def test_large_design_is_answered_with_its_extremes(tmp_path):
    estimators = {f"x{n}": partial(census_times, factor=n / 4) for n in (3, 1, 7, 2, 4, 5, 6)}

    results = run(tmp_path, scenarios={"clear": CLEAR}, estimators=estimators, replicates=2)

    assert "from -75.0% ± 0.0 (x1; clear) to +75.0% ± 0.0 (x7; clear)" in words(results)


@pytest.mark.filterwarnings("error")
def test_failures_are_shown_and_users_text_stays_text(tmp_path):
    text = "<script>alert(1)</script> $\\oops$ 鯨"

    def fail(records):
        raise ValueError(text)

    results = run(
        tmp_path, name=text, description=text, scenarios={text: POND}, estimators={text: fail}
    )
    page = Page(write_report(results, results.folder))

    assert page.answer == "No fit gave an estimate of terminal abundance."
    for shown in (page.text, words(results)):
        assert "Of 6 fits, 6 failed" in shown
        assert f"ValueError: {text}" in shown
        assert "resight rerun" in shown
    assert figures(tmp_path) == {"answer", "failures"}


def alarm_from_three_years(records):
    p_value = 0.0 if len(records.births) >= 3 else 1.0
    row = {"variable": "trend", "estimate": 0.1, "lower": -1, "upper": 1, "p_value": p_value}
    return pd.DataFrame([row])


@pytest.mark.filterwarnings("error")
def test_study_with_a_test_leads_with_its_power(tmp_path):
    factors = {
        "years": {n: {"last_year": 1999 + n} for n in (2, 3)},
        "trend<b>": levels("detection.trend", [0.0, 0.1]),
    }
    results = run(
        tmp_path,
        scenarios=grid(POND, factors),
        estimators={"alarm": alarm_from_three_years},
        quantities={"trend": Parameter("trend", "detection.trend", test=Hypothesis("greater"))},
        replicates=20,
    )

    page = Page(write_report(results, results.folder))

    assert page.answer == (
        "To show with 80% power that trend is above 0, years must reach 3 (trend<b>: 0.1)."
    )
    assert re.search(r"trend<b>: 0\.1years: 3100% ± 52\.\d+ \(2\.\d+ to 2\.\d+\)", page.text)
    assert "from 0% ± 5 (years: 2, trend<b>: 0) to 100% ± 5 (years: 3, trend<b>: 0)" in page.text
    assert "b" not in page.tags
    assert figures(tmp_path) == {"answer", "errors-1", "zip"}


def along_the_last_year(tmp_path, estimators):
    return run(
        tmp_path,
        scenarios=grid(
            POND.with_values({"detection.trend": 0.1}),
            {"end": levels("last_year", [2001, 2002, 2003])},
        ),
        estimators=estimators,
        quantities={"trend": Parameter("trend", "detection.trend", test=Hypothesis("greater"))},
        replicates=20,
    )


def test_many_power_curves_get_one_answer_and_a_row_each(tmp_path):
    def alarm_from(records, year):
        p_value = 0.0 if records.births["year"].max() >= year else 1.0
        return pd.DataFrame({"variable": ["trend"], "estimate": 0.1, "p_value": p_value})

    results = along_the_last_year(
        tmp_path, {f"from {year}": partial(alarm_from, year=year) for year in range(2001, 2005)}
    )

    answer, table = (
        part for part in summarise(results).split("\n\n") if part.startswith(("To show", "Case"))
    )

    assert " ".join(answer.split()) == (
        "To show with 80% power that trend is above 0, end must reach between 2001 and 2003, "
        "depending on the case. In 1 of the 4 cases, no level that was tried is enough."
    )
    assert [re.split(r"  +", line)[:3] for line in table.splitlines()[1:]] == [
        ["from 2001", "end: 2001", "100% ± 5"],
        ["from 2002", "end: 2002", "100% ± 5"],
        ["from 2003", "end: 2003", "100% ± 5"],
        ["from 2004", "none; the best is end: 2001", "0% ± 5"],
    ]


def test_power_that_falls_along_a_factor_sets_an_upper_limit(tmp_path):
    def rejects_until_2002(records):
        p_value = float(records.births["year"].max() > 2002)
        return pd.DataFrame({"variable": ["trend"], "estimate": 0.1, "p_value": p_value})

    results = along_the_last_year(tmp_path, {"early": rejects_until_2002})

    assert "trend is above 0, end must not exceed 2002." in " ".join(summarise(results).split())


def test_zip_plot_ranks_by_error_within_each_interval_and_puts_the_misses_last():
    table = pd.DataFrame(
        {
            "truth": 10.0,
            "estimate": [12, 30, 9, 10, math.nan],
            "lower": [11, 5, 7, 9, math.nan],
            "upper": [13, 35, 13, 11, math.nan],
        }
    )

    ranked = ranked_intervals(table)

    assert ranked.index.tolist() == [3, 2, 1, 0]
    assert ranked["missed"].tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    ("value", "mcse", "text"),
    [
        (-3.3333, 0.41, "-3.3 ± 0.4"),
        (12.3456, 0.14, "12.35 ± 0.14"),
        (1234.5, 27.0, "1,234 ± 27"),
        (-0.01, 0.5, "0.0 ± 0.5"),
        (2.0, math.nan, "2.0"),
        (math.nan, math.nan, "n/a"),
    ],
)
def test_number_has_the_digits_that_its_error_supports(value, mcse, text):
    assert with_error(Measured(value, mcse, 10)) == text
