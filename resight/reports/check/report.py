"""A check's page and summary, with their tables."""

import math
from pathlib import Path

import pandas as pd

from estimate import Check
from resight.notes import note_lines, plain_notes, warning_lines
from resight.reports.check import words
from resight.reports.check.figures import draw_check
from resight.reports.parts.numbers import MISSING, fixed, p_value
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import Table, paragraph, write_page

_WIDEST_M_ARRAY = 15  # occasions; a longer one is laid out by the wait until the next sighting
_LONGEST_WAIT = 8  # that has a column of its own
_DECIMALS = {"abundance": 0, "survival": 3, "detection": 3, "entries": 0}


def summarise_check(check: Check) -> str:
    """Return the verdict, the tests and how the data were read, as text for a terminal."""
    unit = Occasions(check.catalog).survival_sentence
    parts = [
        warning_lines(check.catalog.warnings),
        paragraph(f"{words.answer(check)} {words.model(check)}"),
        _tests(check.overall.reset_index()).as_text() if check.overall["df"].any() else "",
        paragraph(f"{words.latest_abundance(check)} {unit}"),
        note_lines([words.extent(check), *plain_notes(check.catalog)]),
        *(paragraph(f"Note: {note}") for note in check.notes),
    ]
    return "\n\n".join(filter(None, parts))


def write_check_report(check: Check, folder: Path) -> Path:
    """Write report.html and its figures in ``folder``, and return the page's path."""
    pictures, occasions = draw_check(check), Occasions(check.catalog)
    by_wait = len(check.catalog.years) > _WIDEST_M_ARRAY
    m_array = _m_array_by_wait if by_wait else _m_array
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
        extent=words.extent(check),
        findings=[
            (f"{test}, {words.SUBJECTS[test]}", question, words.finding(check, test))
            for test, question in words.QUESTIONS.items()
        ],
        c_hat_advice=words.c_hat_advice(check),
        abundance=words.latest_abundance(check),
        by_wait=by_wait,
        m_arrays={
            group: m_array(rows, occasions) for group, rows in _groups(check.m_array).items()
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


def _tests(tests: pd.DataFrame) -> Table:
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
    return Table(["Test", "Looks for", "Chi-square", "df", "P", "z"], rows, labels=2)


def _m_array(m_array: pd.DataFrame, occasions: Occasions) -> Table:
    rows = [
        [
            occasions.name(year),
            f"{released:,}",
            *[""] * place,
            *(f"{count:,}" for count in fates[place:]),
        ]
        for place, (year, released, *fates) in enumerate(m_array.to_numpy())
    ]
    return Table(
        ["Occasion", "Released", *map(occasions.name, m_array.columns[2:-1]), "Never"], rows
    )


def _m_array_by_wait(m_array: pd.DataFrame, occasions: Occasions) -> Table:
    rows = []
    for place, (year, released, *fates, never) in enumerate(m_array.to_numpy()):
        soon, later = fates[place:][:_LONGEST_WAIT], fates[place:][_LONGEST_WAIT:]
        cells = [f"{count:,}" for count in (*soon, *([sum(later)] if later else []))]
        blanks = [""] * (_LONGEST_WAIT + 1 - len(cells))
        rows.append([occasions.name(year), f"{released:,}", *cells, *blanks, f"{never:,}"])
    waits = [f"+{wait}" for wait in range(1, _LONGEST_WAIT + 1)]
    return Table(["Occasion", "Released", *waits, "Later", "Never"], rows)


def _estimates(estimates: pd.DataFrame, occasions: Occasions) -> Table:
    cells: dict[int, list[str]] = {}
    for quantity, places in _DECIMALS.items():
        for row in estimates[estimates["quantity"] == quantity].to_dict("records"):
            value, lower, upper = (
                fixed(row[end], places) for end in ("estimate", "lower", "upper")
            )
            cell = value if lower == MISSING else f"{value} ({lower} to {upper})"
            cells.setdefault(row["year"], []).append(cell)
    rows = [[occasions.name(year), *row] for year, row in cells.items() if set(row) != {MISSING}]
    return Table(["Occasion", *map(str.capitalize, _DECIMALS)], rows)
