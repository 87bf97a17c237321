"""An incident analysis's page and summary, with their tables."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

from estimate import Incidents
from resight import filenames
from resight.reports.incidents import words
from resight.reports.incidents.figures import draw_incidents
from resight.reports.incidents.words import PER, RATES
from resight.reports.parts.kind import Kind, Writer
from resight.reports.parts.numbers import MISSING, fixed, p_value
from resight.reports.parts.page import PageTable, Picture, paragraph, write_page

_METHODS = {"count": "Count model", "anova": "ANOVA"}
_COMPARISONS = {"periods": "All periods", "before_after": "Before and after"}
_SPARSE = 5  # expected cases in a cell


def summarise_incidents(result: Incidents) -> str:
    """Return the answer, each rule's effect and any doubts, as text for a terminal."""
    parts = [
        paragraph(words.answer(result)),
        _effects(result, "per_capita").as_text(),
        paragraph(" ".join([words.extent(result), *result.notes])),
        *(paragraph(f"Warning: {warning}") for warning in result.warnings),
    ]
    return "\n\n".join(parts)


def write_incidents_report(result: Incidents, folder: Path) -> list[Picture]:
    """Write report.html in ``folder``, and return its pictures."""
    rates = dict.fromkeys(result.effects["rate"])
    return write_page(
        "incidents.html",
        folder,
        draw_incidents(result),
        title=f"Reported cases in {Path(result.source).name}",
        result=result,
        answer=words.answer(result),
        extent=words.extent(result),
        weighting=words.weighting(result),
        regression=words.regression(result),
        effects={RATES[rate]: _effects(result, rate) for rate in rates},
        periods=_periods(result),
        tests=_tests(result),
        g_tests=_g_tests(result),
        make_up=_make_up(result),
    )


def _comparisons(result: Incidents) -> dict[str, str]:
    """With one rule, the test across periods is that of before against after."""
    return dict(list(_COMPARISONS.items())[len(result.rules) == 1 :])


def _effects(result: Incidents, rate: str) -> PageTable:
    found = result.effects.set_index(["rate", "method", "contrast"]).to_dict("index")
    labels = {rule: f"{rule} ({year})" for rule, year in result.rules.items()}
    if len(labels) > 1:
        labels["before_after"] = _COMPARISONS["before_after"]
    formats: dict[str, Callable[[float], str]] = {
        "count": words.change,
        "anova": partial(words.per_thousand, result, signed=True),
    }
    rows = []
    for contrast, label in labels.items():
        rows.append([label])
        for method, show in formats.items():
            row = found[rate, method, contrast]
            cell = MISSING if math.isnan(row["effect"]) else show(row["effect"])
            if row["effect"] == math.inf:
                cell = "up from 0"
            if not math.isnan(row["lower"]):
                cell += f" ({show(row['lower'])} to {show(row['upper'])})"
            rows[-1] += [cell, p_value(row["p_value"])]
    return PageTable(["Rule", "Count model: change", "P", f"ANOVA: change per {PER:,}", "P"], rows)


def _periods(result: Incidents) -> PageTable:
    rows = [
        [
            RATES[row["rate"]],
            row["period"],
            "-".join(dict.fromkeys(str(row[end]) for end in ("first_year", "last_year"))),
            fixed(row["cases"], 1),
            *(words.per_thousand(result, row[column]) for column in ("mean", "sd")),
        ]
        for row in result.period_rates.to_dict("records")
    ]
    header = ["Rate", "Period", "Years", "Cases", f"Mean per {PER:,}", "SD between years"]
    return PageTable(header, rows, labels=3)


def _tests(result: Incidents) -> PageTable:
    comparisons = _comparisons(result)
    rows = [
        [
            RATES[row["rate"]],
            _METHODS[row["method"]],
            comparisons[row["comparison"]],
            fixed(row["f"], 2),
            f"{row['df']}, {row['residual_df']}",
            p_value(row["p_value"]),
            fixed(row["dispersion"], 2) if row["method"] == "count" else "",
        ]
        for row in result.tests.to_dict("records")
        if row["comparison"] in comparisons
    ]
    return PageTable(["Rate", "Method", "Across", "F", "df", "P", "Dispersion"], rows, labels=3)


def _g_tests(result: Incidents) -> PageTable:
    comparisons = _comparisons(result)
    rows = [
        [
            row["category"],
            comparisons[row["comparison"]],
            fixed(row["g"], 2),
            str(row["df"]),
            p_value(row["p_value"]) + (" (rough)" if row["least_expected"] < _SPARSE else ""),
        ]
        for row in result.g_tests.to_dict("records")
        if row["comparison"] in comparisons
    ]
    return PageTable(["Category", "Across", "G", "df", "P"], rows, labels=2)


def _make_up(result: Incidents) -> PageTable:
    table = result.make_up
    totals = table.groupby(["category", "period"])["cases"].transform("sum")
    cells = [
        f"{cases:,} ({cases / total:.0%})" if total else "0"
        for cases, total in zip(table["cases"], totals, strict=True)
    ]
    levels = table.assign(cell=cells).groupby(["category", "level"], sort=False)["cell"]
    rows = [[*map(str, key), *column] for key, column in levels]
    return PageTable(["Category", "Level", "before", *result.rules], rows, labels=2)


INCIDENTS = Kind[Incidents](
    answer=words.answer,
    table=lambda result: _effects(result, "per_capita"),
    pictures=draw_incidents,
    warnings=lambda result: result.warnings,
    summary=summarise_incidents,
    writer=Writer(write_incidents_report, lambda _: filenames.INCIDENTS),
)
