"""A study's page and summary: the answer, the evidence for each quantity, and what went wrong."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from resight import filenames
from resight.reports.parts.kind import Kind, Writer
from resight.reports.parts.page import PageTable, Picture, paragraph, write_page
from resight.reports.study import figures, power_words, tables, words
from resight.reports.study.zip_plot import draw_zip
from simulate import Scenario
from studies import Hypothesis, Results, World, Yearly, rerun_command, study_warnings

_MOST_ROWS = 24  # A longer table is folded away in the page, and left out in a terminal.
_MOST_YEARS_DRAWN = 4  # one by one, when there are too many scenarios for a figure by year


@dataclass(frozen=True, slots=True, kw_only=True)
class _Findings:
    """All that the page says of one quantity. ``tables`` are by title."""

    title: str
    answer: str
    gaps: list[str]
    remarks: list[str]
    overviews: list[PageTable]
    pictures: list[Picture]
    tables: dict[str, list[PageTable]]


def summarise_study(results: Results) -> str:
    """Return the answer and the first quantity's measures, as text for a terminal."""
    headline, *others = results.design.quantities
    answer, remarks = _in_words(results, headline)
    unanswered = [name for name in others if not words.with_any(results, name, "bias")]
    remarks += [gap for name in (headline, *unanswered[:3]) for gap in words.gaps(results, name)]
    table = _main_table(results)
    overviews = _overviews(results, headline)
    parts = [
        paragraph(answer),
        *(paragraph(f"Warning: {warning}") for warning in study_warnings(results)),
        *(each.as_text() for each in overviews[:1] if len(each.rows) <= _MOST_ROWS),
        *(["\n".join(map(paragraph, remarks))] if remarks else []),
        table.as_text() if len(table.rows) <= _MOST_ROWS else "summary.csv has every measure.",
        paragraph(f"± is one Monte Carlo standard error. {words.reliability(results)}"),
    ]
    parts += [
        paragraph(f"First failure ({scenario}, {estimator}, replicate {number}): {message}")
        + f"\nTo run it again: {rerun_command(results, scenario, estimator, number)}"
        for scenario, estimator, number, status, message in results.problems(1).to_numpy()
        if status == "failed"
    ]
    return "\n\n".join(parts)


def write_study_report(results: Results, folder: Path) -> list[Picture]:
    """Write report.html in ``folder``, and return its pictures."""
    design, by_year = results.design, list(figures.draw_by_year(results))
    findings = [_findings(results, name) for name in design.quantities]
    intervals, failures = _intervals(results), _failures(results)
    of_quantities = [picture for each in findings for picture in each.pictures]
    return write_page(
        "study.html",
        folder,
        [*of_quantities, *intervals, *by_year, *failures],
        title=design.name,
        design=design,
        answer=findings[0].answer,
        warnings=study_warnings(results),
        findings=findings,
        intervals=intervals,
        by_year=by_year,
        failures=failures,
        most_rows=_MOST_ROWS,
        has_tests=any(_test(results, name) for name in design.quantities),
        reliability=words.reliability(results),
        tally=tables.tally(results),
        problems=tables.problems(results),
        scenarios={name: _describe(scenario) for name, scenario in design.scenarios.items()},
        estimators={name: _as_json(each.settings()) for name, each in design.estimators.items()},
        versions=results.versions,
    )


def _headline(results: Results) -> str:
    return next(iter(results.design.quantities))


def _main_table(results: Results) -> PageTable:
    headline = _headline(results)
    columns = tables.REJECTIONS if _test(results, headline) else tables.ERRORS
    return tables.measures(results, headline, columns)


def _pictures(results: Results) -> Iterator[Picture]:
    for quantity in results.design.quantities:
        yield from _of_quantity(results, quantity)
    yield from _intervals(results)
    yield from figures.draw_by_year(results)
    yield from _failures(results)


def _of_quantity(results: Results, quantity: str) -> Iterator[Picture]:
    """Draw one quantity. Files are numbered, as a quantity may have any name."""
    place, test = [*results.design.quantities].index(quantity) + 1, _test(results, quantity)
    if test:
        yield figures.draw_power(
            results, quantity, test, f"power-{place}" if place > 1 else "answer"
        )
    most_years = 0 if figures.has_years(results) else _MOST_YEARS_DRAWN
    is_drawn = place <= most_years or not _is_in_series(results, quantity)
    if place == 1 or (is_drawn and words.with_any(results, quantity, "bias")):
        name = "answer" if place == 1 and not test else f"errors-{place}"
        yield figures.draw_errors(results, quantity, name)


def _intervals(results: Results) -> list[Picture]:
    headline = _headline(results)
    return [draw_zip(results, headline)] if words.with_any(results, headline, "coverage") else []


def _failures(results: Results) -> list[Picture]:
    has_failures = results.tally["failed"].any()
    return [figures.draw_failures(results, _headline(results))] if has_failures else []


def _doubts(results: Results) -> list[str]:
    has_failures = results.tally["failed"].any()
    return [*study_warnings(results), *([words.reliability(results)] if has_failures else [])]


def _test(results: Results, quantity: str) -> Hypothesis | None:
    """Return the quantity's test, if some estimator made it."""
    test = results.design.quantities[quantity].test
    return (
        test
        if test and any(words.with_any(results, quantity, m) for m in tables.REJECTIONS)
        else None
    )


def _in_words(results: Results, quantity: str) -> tuple[str, list[str]]:
    """Return the leading sentence on a quantity, and those that follow."""
    bias = words.answer(results, quantity)
    remarks = [*words.lowest_coverage(results, quantity), *words.gains(results, quantity)]
    if (test := _test(results, quantity)) is None:
        return bias, remarks
    answer = power_words.answer(results, quantity, test)
    error = power_words.type_1_error(results, quantity, test)
    return answer, [*[error] * (error != answer), bias, *remarks]


def _overviews(results: Results, quantity: str) -> list[PageTable]:
    """Return the short tables that follow the answer."""
    test = _test(results, quantity)
    first = (
        power_words.crossings(results, quantity, test)
        if test
        else words.by_estimator(results, quantity)
    )
    return [table for table in (first, words.many_gains(results, quantity)) if table.rows]


def _is_in_series(results: Results, quantity: str) -> bool:
    """Return whether a quantity is one of several years of a variable, which share a figure."""
    quantities = results.design.quantities
    alike = [q for q in quantities.values() if q.variable == quantities[quantity].variable]
    return len(alike) > 1 and all(isinstance(each, Yearly) for each in alike)


def _findings(results: Results, quantity: str) -> _Findings:
    groups = {"Errors": tables.ERRORS, "Standard errors and interval scores": tables.SPREADS}
    if _test(results, quantity):
        groups = {"Power and type I error": tables.REJECTIONS} | groups
    answer, remarks = _in_words(results, quantity)
    return _Findings(
        title=words.dated(results, quantity),
        answer=answer,
        gaps=words.gaps(results, quantity),
        remarks=remarks,
        overviews=_overviews(results, quantity),
        pictures=list(_of_quantity(results, quantity)),
        tables={
            title: [
                make(results, quantity, columns) for make in (tables.measures, tables.differences)
            ]
            for title, columns in groups.items()
        },
    )


def _describe(scenario: Scenario | World) -> str:
    if isinstance(scenario, World):
        return f"{paragraph(scenario.description)}\n\n{_as_json(scenario.settings())}".lstrip()
    return scenario.to_toml()


def _as_json(settings: object) -> str:
    return json.dumps(settings, indent=2, default=str, ensure_ascii=False)


STUDY = Kind[Results](
    answer=lambda results: _in_words(results, _headline(results))[0],
    table=_main_table,
    pictures=_pictures,
    warnings=_doubts,
    summary=summarise_study,
    writer=Writer(write_study_report, lambda results: filenames.of_study(results.design)),
)
