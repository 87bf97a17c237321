"""A power analysis's page and summary."""

from pathlib import Path

from resight import filenames
from resight.reports.parts.kind import Kind, Writer
from resight.reports.parts.page import PageTable, Picture, paragraph, write_page
from resight.reports.power import figures, words
from studies import PowerAnalysis


def summarise_power(analysis: PowerAnalysis) -> str:
    """Return the answer, each design's row and the method, as text for a terminal."""
    method = [f"{heading}: {text}" for heading, text in words.method(analysis).items()]
    parts = [
        paragraph(words.answer(analysis)),
        *map(paragraph, words.findings(analysis)),
        *(paragraph(f"Warning: {warning}") for warning in words.warnings(analysis)),
        _designs(analysis).as_text(),
        paragraph(_errors(analysis)),
        "\n".join(map(paragraph, [*method, f"Limits: {words.caveat(analysis)}"])),
    ]
    return "\n\n".join(parts)


def write_power_report(analysis: PowerAnalysis, folder: Path) -> list[Picture]:
    """Write report.html in ``folder``, and return its pictures."""
    question = analysis.question
    given = [
        f"{question.abundance:,} animals",
        f"survival {question.survival:g}",
        f"detection {question.detection:g} a survey",
        *[f"{words.percent(question.marked)} marked"] * (question.marked < 1),
        *[f"{words.percent(question.transients)} transients"] * (question.transients > 0),
    ]
    return write_page(
        "power.html",
        folder,
        _pictures(analysis),
        title=f"Power analysis: {', '.join(given)}",
        answer=words.answer(analysis),
        findings=list(words.findings(analysis)),
        warnings=list(words.warnings(analysis)),
        designs=_designs(analysis),
        errors=_errors(analysis),
        method=words.method(analysis),
        assumptions=list(words.assumptions(analysis)),
        design=question.to_toml(),
        versions=analysis.results.versions,
    )


def _pictures(analysis: PowerAnalysis) -> list[Picture]:
    return [
        figures.draw_power(analysis),
        *([figures.draw_cost(analysis)] if analysis.question.has_costs else []),
        figures.draw_precision(analysis),
    ]


def _errors(analysis: PowerAnalysis) -> str:
    replicates = analysis.results.design.replicates
    return (
        f"± is one Monte Carlo standard error, from {replicates:,} simulated "
        "populations with the trend and as many without. Failed fits are of the two together."
    )


def _designs(analysis: PowerAnalysis) -> PageTable:
    has_costs = analysis.question.has_costs
    header = ["Years", "Surveys", *["Cost"] * has_costs, "Power", "Type I error"]
    rows = [
        [
            str(row["years"]),
            str(row["surveys"]),
            *[words.money(row["cost"])] * has_costs,
            "* " * row["adjusted"] + words.measure(row, "power"),
            *(words.measure(row, name) for name in ("type_1_error", "abundance_cv", "survival_cv")),
            f"{row['failed'] + row['failed_without_change']:,}",
        ]
        for _, row in analysis.table.iterrows()
    ]
    return PageTable([*header, "CV of abundance", "CV of survival", "Failed fits"], rows, labels=0)


POWER = Kind[PowerAnalysis](
    answer=words.answer,
    table=_designs,
    pictures=_pictures,
    warnings=words.warnings,
    summary=summarise_power,
    writer=Writer(write_power_report, lambda _: filenames.POWER),
)
