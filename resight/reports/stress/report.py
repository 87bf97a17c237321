"""The page and the summary of a stress test."""

from pathlib import Path

from resight import filenames
from resight.reports.parts.kind import Kind, Writer
from resight.reports.parts.numbers import capitalised, fixed, p_value, spoken, with_error
from resight.reports.parts.page import PageTable, Picture, paragraph, write_page
from resight.reports.stress import words
from resight.reports.stress.figure import ranking
from studies import Measured, Stress


def summarise_stress(stress: Stress) -> str:
    """Return the answer, the first quantity's table and the other answers, for a terminal."""
    first, *others = stress.labels
    before = [words.answer(stress, first), *_context(stress, first)]
    after = [*(words.further_answer(stress, x) for x in others), *words.left_out(stress)]
    parts = [*map(paragraph, before), _brief_table(stress).as_text(), *map(paragraph, after)]
    return "\n\n".join([*parts, paragraph(words.extent(stress))])


def write_stress_report(stress: Stress, folder: Path) -> list[Picture]:
    """Write report.html in ``folder``, and return its picture."""
    first, *others = stress.labels
    (model,) = stress.results.design.estimators
    return write_page(
        "stress.html",
        folder,
        [ranking(stress, first)],
        title=f"Stress test of {model} on {stress.source}",
        answer=words.answer(stress, first),
        context=_context(stress, first),
        sections=[
            (
                capitalised(label),
                name in others and words.further_answer(stress, name),
                _table(stress, name),
            )
            for name, label in stress.labels.items()
        ],
        extent=words.extent(stress),
        checks=_checks(stress),
        notes=[*words.left_out(stress), *stress.notes],
    )


def _first(stress: Stress) -> str:
    return next(iter(stress.labels))


def _brief_table(stress: Stress) -> PageTable:
    rows = [
        [
            _violation(row),
            words.bias(row),
            words.share(row, "coverage"),
            words.share(row, "noticed"),
        ]
        for row in words.ranked(stress, _first(stress)).to_dict("records")
    ]
    return PageTable(["If", "Bias", "Coverage", "Noticed"], rows)


def _context(stress: Stress, quantity: str) -> list[str]:
    return [*filter(None, (words.real_data(stress, quantity), words.unbroken(stress, quantity)))]


def _table(stress: Stress, quantity: str) -> PageTable:
    rows = [
        [
            capitalised(spoken(row["assumption"])),
            _violation(row),
            words.bias(row),
            "" if row["kind"] == words.UNBROKEN else _added(row),
            words.share(row, "coverage"),
            words.share(row, "noticed"),
            f"{row['n']:,}",
        ]
        for row in words.ranked(stress, quantity).to_dict("records")
    ]
    header = ["Assumption", "If", "Bias", "Added to unbroken", "Coverage", "Noticed", "Estimates"]
    return PageTable(header, rows, labels=2)


def _violation(row: words.Row) -> str:
    return f"{row['description']}{' (matched)' if row['kind'] == words.MATCHED else ''}"


def _added(row: words.Row) -> str:
    added = Measured(row["added_bias"], row["added_mcse"], row["n"])
    return with_error(added, percent=True, signed=True)


def _checks(stress: Stress) -> PageTable:
    rows = [
        [
            words.STATISTICS[row["statistic"]],
            fixed(row["real"], 2),
            p_value(row["p_value"]),
            f"{fixed(row['lower'], 2)} to {fixed(row['upper'], 2)}",
            "yes" if row["failed"] else "no",
        ]
        for row in stress.checks.to_dict("records")
    ]
    return PageTable(["Statistic", "Real data", "P", "95% of unbroken catalogs", "Fails"], rows)


STRESS = Kind[Stress](
    answer=lambda stress: words.answer(stress, _first(stress)),
    table=_brief_table,
    pictures=lambda stress: [ranking(stress, _first(stress))],
    summary=summarise_stress,
    writer=Writer(write_stress_report, lambda _: filenames.STRESS),
)
