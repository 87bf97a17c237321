"""A study's tables."""

from collections.abc import Mapping
from itertools import product

from resight.reports.parts.numbers import fixed, with_error
from resight.reports.parts.page import PageTable
from resight.reports.study.labels import Labels
from resight.reports.study.words import with_any
from studies import Results, rerun_command

ERRORS = {
    "bias": "Bias",
    "relative_bias": "Relative bias",
    "rmse": "RMSE",
    "coverage": "Coverage",
    "interval_width": "Interval width",
}
SPREADS = {
    "empirical_se": "Empirical SE",
    "model_se": "Model SE",
    "interval_score": "Interval score",
}
REJECTIONS = {"power": "Power", "false_alarm_rate": "Type I error"}
_PERCENTS = ("relative_bias", "coverage", *REJECTIONS)
_PROBLEMS_READ, _PROBLEMS_SHOWN = 1000, 10


def measures(results: Results, quantity: str, columns: Mapping[str, str]) -> PageTable:
    """Return a row for each scenario, and each estimator of the quantity."""
    design, labels = results.design, Labels(results.design)
    estimators = with_any(results, quantity, "bias") or design.estimators
    rows = [
        [
            labels.scenario(scenario),
            labels.estimator(estimator),
            *_cells(results, (scenario, estimator, quantity), columns),
        ]
        for scenario, estimator in product(design.scenarios, estimators)
    ]
    return PageTable(["Scenario", "Estimator", *_header(columns)], rows, labels=2)


def differences(results: Results, quantity: str, columns: Mapping[str, str]) -> PageTable:
    """Return a row for each scenario and comparison."""
    design, labels = results.design, Labels(results.design)
    rows = [
        [
            labels.scenario(name),
            f"{labels.estimator(first)} minus {labels.estimator(second)}",
            *_cells(results, (name, first, quantity), columns, second),
        ]
        for name, (first, second) in product(design.scenarios, design.comparisons)
    ]
    return PageTable(["Scenario", "Paired difference", *_header(columns)], rows, labels=2)


def tally(results: Results) -> PageTable:
    """Return how the fits of each scenario and estimator went."""
    header = ["Scenario", "Estimator", "Fits", "Failed", "Warned", "Fell back", "Seconds a fit"]
    labels = Labels(results.design)
    rows = [
        [
            labels.scenario(scenario),
            labels.estimator(estimator),
            *(f"{n:,}" for n in counts),
            fixed(seconds, 2),
        ]
        for scenario, estimator, *counts, seconds in results.tally.astype(
            {"seconds": float}
        ).itertuples(index=False)
    ]
    return PageTable(header, rows, labels=2)


def problems(results: Results) -> list[dict[str, str]]:
    """Return the first fit that gave each message, with the command that runs it again."""
    found = results.problems(_PROBLEMS_READ)
    kinds = found.assign(kind=found["message"].astype(str).str.replace(r"[\d.,]+", "", regex=True))
    firsts = kinds[kinds["message"] != ""].drop_duplicates(["estimator", "status", "kind"])
    return [
        {
            "fit": f"{estimator} {status} in {scenario}, replicate {number}",
            "message": message,
            "command": rerun_command(results, scenario, estimator, number),
        }
        for scenario, estimator, number, status, message, _ in firsts.head(
            _PROBLEMS_SHOWN
        ).to_numpy()
    ]


def _header(columns: Mapping[str, str]) -> list[str]:
    if columns is REJECTIONS:  # The two rest on different replicates.
        return [text for title in columns.values() for text in (title, "n")]
    return [*columns.values(), "n"]


def _cells(
    results: Results,
    cell: tuple[str, str, str],
    columns: Mapping[str, str],
    baseline: str | None = None,
) -> list[str]:
    measured = {measure: results.measured(*cell, measure, baseline=baseline) for measure in columns}
    texts = [
        with_error(
            each,
            percent=measure in _PERCENTS,
            signed=baseline is not None or measure.endswith("bias"),
        )
        for measure, each in measured.items()
    ]
    counts = [each.n for each in measured.values()]
    if columns is REJECTIONS:
        return [part for text, n in zip(texts, counts, strict=True) for part in (text, f"{n:,}")]
    # An estimator may give an interval for only some of its estimates.
    counts = sorted(set(counts) - {0}) or [0]
    return [*texts, " to ".join(f"{n:,}" for n in dict.fromkeys((counts[0], counts[-1])))]
