"""A calibration's page and summary, with their tables."""

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path

from estimate.files import write_csv
from resight import filenames
from resight.reports.calibration import words
from resight.reports.calibration.figures import draw_ranks
from resight.reports.parts.kind import Kind, Writer
from resight.reports.parts.numbers import count, fixed, p_value
from resight.reports.parts.page import PageTable, Picture, paragraph, write_page
from studies import PriorWorld, Results, Verdict, calibration_verdicts, study_warnings

_MEASURES = ("passed", "shape", "p_value", "adjusted_p", "shift", "spread", "coverage")


def summarise_calibration(results: Results) -> str:
    """Return each scenario's verdict and table, as text for a terminal."""
    parts = [paragraph(f"Warning: {warning}") for warning in study_warnings(results)]
    for scenario, verdicts in calibration_verdicts(results).items():
        parts.append(paragraph(f"{words.sentence(scenario, verdicts)} {_fits(results, scenario)}"))
        parts += [_table(verdicts).as_text()] if verdicts else []
    return "\n\n".join([*parts, *map(paragraph, _first_failure(results))])


def write_calibration_report(results: Results, folder: Path) -> list[Picture]:
    """Write report.html and verdicts.csv in ``folder``, and return the pictures."""
    design, verdicts = results.design, calibration_verdicts(results)
    pictures = _pictures(verdicts)
    checks = [
        {
            "name": name,
            "world": world,
            "sentence": words.sentence(name, verdicts[name]),
            "picture": pictures.get(name),
            "table": _table(verdicts[name]),
            "fits": _fits(results, name),
            "survey": json.dumps(world.settings()["survey"], default=str, ensure_ascii=False),
        }
        for name, world in design.scenarios.items()
        if isinstance(world, PriorWorld)
    ]
    _write_verdicts(folder / "verdicts.csv", chain.from_iterable(verdicts.values()))
    return write_page(
        "calibration.html",
        folder,
        pictures.values(),
        title=design.name,
        design=design,
        answer=words.answer(verdicts),
        warnings=study_warnings(results),
        checks=checks,
        failures=_first_failure(results),
        versions=results.versions,
    )


def _pictures(verdicts: Mapping[str, Sequence[Verdict]]) -> dict[str, Picture]:
    return {
        scenario: draw_ranks(each, f"ranks_{number}")
        for number, (scenario, each) in enumerate(verdicts.items(), start=1)
        if each
    }


def _whole_table(results: Results) -> PageTable:
    tables = {name: _table(each) for name, each in calibration_verdicts(results).items()}
    rows = [[name, *row] for name, table in tables.items() for row in table.rows]
    return PageTable(["Scenario", *_table([]).header], rows, labels=3)


def _write_verdicts(path: Path, verdicts: Iterable[Verdict]) -> None:
    rows = (
        [v.scenario, v.quantity, len(v.ranks), *(getattr(v, name) for name in _MEASURES)]
        for v in verdicts
    )
    write_csv(path, ["scenario", "quantity", "n", *_MEASURES], rows)


def _table(verdicts: Sequence[Verdict]) -> PageTable:
    rows = [
        [
            verdict.quantity,
            verdict.shape or "passes",
            p_value(verdict.adjusted_p),
            fixed(verdict.shift, 1, signed=True),
            fixed(verdict.spread, 1, signed=True),
            f"{verdict.coverage:.0%}",
            f"{len(verdict.ranks):,}",
        ]
        for verdict in verdicts
    ]
    header = ["Quantity", "Verdict", "Adjusted p", "Shift", "Spread", "In the middle 90%", "n"]
    return PageTable(header, rows, labels=2)


def _fits(results: Results, scenario: str) -> str:
    tally = results.tally[results.tally["scenario"] == scenario].iloc[0]
    return (
        f"Of {count(tally['fits'], 'fit')}, {tally['failed']:,} failed, {tally['warned']:,} warned "
        f"and {tally['fell_back']:,} fell back to a longer run."
    )


def _first_failure(results: Results) -> list[str]:
    return [
        f"A fit that fails gives no rank. The first, replicate {number} of “{scenario}”: {message}"
        for scenario, _, number, status, message in results.problems(1).to_numpy()
        if status == "failed"
    ]


CALIBRATION = Kind[Results](
    answer=lambda results: words.answer(calibration_verdicts(results)),
    table=_whole_table,
    pictures=lambda results: _pictures(calibration_verdicts(results)).values(),
    warnings=study_warnings,
    summary=summarise_calibration,
    writer=Writer(write_calibration_report, lambda _: filenames.CALIBRATION),
)
VERDICT = Kind[Verdict](
    answer=lambda verdict: f"{verdict.quantity} {'passes' if verdict.passed else 'fails'}.",
    table=lambda verdict: _table([verdict]),
    pictures=lambda verdict: [draw_ranks([verdict], "ranks")],
)
