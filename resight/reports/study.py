"""The report of a study."""

import json
import os
from itertools import product
from pathlib import Path

from resight.reports import study_words as words
from resight.reports.numbers import fixed, with_error
from resight.reports.page import Table, paragraph, write_page
from resight.reports.study_figures import draw_study
from studies import Results

_COLUMNS = {
    "bias": "Bias",
    "relative_bias": "Relative bias",
    "rmse": "RMSE",
    "coverage": "Coverage",
    "interval_width": "Interval width",
}
_PROBLEMS_SHOWN = 20


def summarise_study(results: Results) -> str:
    """Return the answer and the first quantity's measures, as text for a terminal."""
    headline = next(iter(results.design.quantities))
    parts = [
        paragraph(" ".join([words.answer(results, headline), *words.gains(results, headline)])),
        _measures(results, headline).as_text(),
        paragraph(f"± is one Monte Carlo standard error. {words.reliability(results)}"),
    ]
    parts += [
        paragraph(f"First failure ({scenario}, {estimator}, replicate {number}): {message}")
        for scenario, estimator, number, status, message in results.problems(1).to_numpy()
        if status == "failed"
    ]
    return "\n\n".join(parts)


def write_study_report(results: Results, folder: str | os.PathLike[str] | None = None) -> Path:
    """Write report.html and its figures, by default beside the store; return the page's path."""
    design = results.design
    headline = next(iter(design.quantities))
    return write_page(
        "study.html",
        results.folder if folder is None else folder,
        draw_study(results, headline),
        title=design.name,
        design=design,
        answer=words.answer(results, headline),
        gains=words.gains(results, headline),
        reliability=words.reliability(results),
        has_failures=results.tally["failed"].any(),
        quantities=[
            (words.dated(results, name), _measures(results, name), _differences(results, name))
            for name in design.quantities
        ],
        tally=_tally(results),
        problems=_problems(results),
        estimators={
            name: json.dumps(estimator.settings(), indent=2, default=str, ensure_ascii=False)
            for name, estimator in design.estimators.items()
        },
        versions=results.versions,
    )


def _measures(results: Results, quantity: str) -> Table:
    design = results.design
    rows = [
        [scenario, estimator, *_cells(results, scenario, estimator, quantity)]
        for scenario, estimator in product(design.scenarios, design.estimators)
    ]
    return Table(["Scenario", "Estimator", *_COLUMNS.values(), "n"], rows, labels=2)


def _differences(results: Results, quantity: str) -> Table:
    design = results.design
    rows = [
        [scenario, f"{first} minus {second}", *_cells(results, scenario, first, quantity, second)]
        for scenario, (first, second) in product(design.scenarios, design.comparisons)
    ]
    return Table(["Scenario", "Paired difference", *_COLUMNS.values(), "n"], rows, labels=2)


def _cells(
    results: Results, scenario: str, estimator: str, quantity: str, baseline: str | None = None
) -> list[str]:
    measured = {
        measure: results.measured(scenario, estimator, quantity, measure, baseline=baseline)
        for measure in _COLUMNS
    }
    cells = [
        with_error(
            each,
            percent=measure in ("relative_bias", "coverage"),
            signed=baseline is not None or measure.endswith("bias"),
        )
        for measure, each in measured.items()
    ]
    # An estimator may give an interval for only some of its estimates.
    counts = sorted({each.n for each in measured.values()} - {0}) or [0]
    return [*cells, " to ".join(f"{n:,}" for n in dict.fromkeys((counts[0], counts[-1])))]


def _tally(results: Results) -> Table:
    header = ["Scenario", "Estimator", "Fits", "Failed", "Warned", "Fell back", "Seconds a fit"]
    rows = [
        [scenario, estimator, *(f"{n:,}" for n in counts), fixed(seconds, 2)]
        for scenario, estimator, *counts, seconds in results.tally.astype(
            {"seconds": float}
        ).itertuples(index=False)
    ]
    return Table(header, rows, labels=2)


def _problems(results: Results) -> Table:
    problems = results.problems(_PROBLEMS_SHOWN)
    rows = [list(map(str, row)) for row in problems[problems["message"] != ""].to_numpy()]
    return Table(["Scenario", "Estimator", "Replicate", "Outcome", "Message"], rows, labels=5)
