"""A check's page and summary, with their tables."""

import math
from pathlib import Path

import pandas as pd

from estimate import Check
from resight import filenames
from resight.notes import note_lines, plain_notes, warning_lines
from resight.reports.check import m_arrays, words
from resight.reports.check.figures import draw_check
from resight.reports.parts.kind import Kind, Writer
from resight.reports.parts.numbers import MISSING, fixed, p_value
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import PageTable, Picture, paragraph, write_page

_DECIMALS = {"abundance": 0, "survival": 3, "detection": 3, "entries": 0}


def summarise_check(check: Check) -> str:
    """Return the verdict, the tests and how the data were read, as text for a terminal."""
    unit = Occasions(check.catalog).survival_sentence
    parts = [
        warning_lines(check.catalog.warnings),
        paragraph(f"{words.answer(check)} {words.model(check)}"),
        _tests(check.overall.reset_index()).as_text() if check.overall["df"].any() else "",
        *map(paragraph, words.remedies(check)),
        paragraph(f"{words.latest_abundance(check)} {unit}"),
        note_lines([words.extent(check), *plain_notes(check.catalog)]),
        *(paragraph(f"Note: {note}") for note in check.notes),
    ]
    return "\n\n".join(filter(None, parts))


def write_check_report(check: Check, folder: Path) -> list[Picture]:
    """Write report.html in ``folder``, and return its pictures."""
    pictures, occasions = draw_check(check), Occasions(check.catalog)
    return write_page(
        "check.html",
        folder,
        pictures.values(),
        title=f"Check of {Path(check.catalog.source).name}",
        check=check,
        data_warnings=check.catalog.warnings,
        notes=plain_notes(check.catalog),
        occasions=occasions,
        drawn=pictures,
        answer=words.answer(check),
        model=words.model(check),
        remedies=words.remedies(check),
        extent=words.extent(check),
        findings=[
            (f"{test}, {words.SUBJECTS[test]}", words.QUESTIONS[test], words.finding(check, test))
            for test in check.overall.index.drop("total")
        ],
        c_hat_advice=words.c_hat_advice(check),
        abundance=words.latest_abundance(check),
        has_two_samples=words.has_two_samples(check),
        has_states=words.has_states(check),
        m_arrays={
            group: m_arrays.lay_out(rows, check.catalog)
            for group, rows in _groups(check.m_array).items()
        },
        tests={group: _tests(rows) for group, rows in _groups(check.tests).items()},
        estimates={
            group: _estimates(rows, occasions) for group, rows in _groups(check.jolly_seber).items()
        },
    )


def _groups(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {
        str(group): rows.drop(columns="group") for group, rows in table.groupby("group", sort=False)
    }


def _tests(tests: pd.DataFrame) -> PageTable:
    rows = [
        [
            row["test"],
            words.SUBJECTS[row["test"]],
            fixed(row["chi_square"], 3) if row["df"] else MISSING,
            str(row["df"]),
            p_value(row["p_value"]),
            "" if math.isnan(row["z"]) else fixed(row["z"], 2, signed=True),
        ]
        for row in tests.to_dict("records")
    ]
    return PageTable(["Test", "Looks for", "Chi-square", "df", "P", "z"], rows, labels=2)


def _estimates(estimates: pd.DataFrame, occasions: Occasions) -> PageTable:
    cells: dict[int, list[str]] = {}
    for quantity, places in _DECIMALS.items():
        for row in estimates[estimates["quantity"] == quantity].to_dict("records"):
            value, lower, upper = (
                fixed(row[end], places) for end in ("estimate", "lower", "upper")
            )
            cell = value if lower == MISSING else f"{value} ({lower} to {upper})"
            cells.setdefault(row["year"], []).append(cell)
    rows = [[occasions.name(year), *row] for year, row in cells.items() if set(row) != {MISSING}]
    return PageTable(["Occasion", *map(str.capitalize, _DECIMALS)], rows)


CHECK = Kind[Check](
    answer=lambda check: f"{words.answer(check)} {words.model(check)}",
    table=lambda check: _tests(check.overall.reset_index()),
    pictures=lambda check: draw_check(check).values(),
    warnings=lambda check: check.catalog.warnings,
    summary=summarise_check,
    writer=Writer(write_check_report, lambda _: filenames.CHECK),
)
