"""The zip plot: every replicate's interval about its truth, so that the reason for a miss shows.

Intervals that miss on one side come from bias, and those that miss on both are too narrow.
"""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from resight.reports.parts import drawing
from resight.reports.parts.page import Picture
from resight.reports.study.labels import Labels
from resight.reports.study.words import dated, with_any
from studies import Results

_MOST_SCENARIOS, _MOST_INTERVALS = 4, 400


def draw_zip(results: Results, quantity: str) -> Picture:
    """Return a panel for each estimator that gives intervals, in up to four scenarios."""
    estimators = with_any(results, quantity, "coverage")
    scenarios = _choose(results, quantity, estimators)
    height = 0.9 + len(estimators) * (2.6 if len(estimators) <= 2 else 1.6)
    figure, rows = drawing.panels(len(estimators), len(scenarios), height=height)
    held, missed = drawing.marks(["Holds the truth", "Misses it"]).items()
    reach, labels = 0.0, Labels(results.design)
    for row, estimator in zip(rows, estimators, strict=True):
        row[0].set_ylabel(textwrap.fill(labels.estimator(estimator), 16), fontweight="bold")
        for axes, scenario in zip(row, scenarios, strict=True):
            table = results.estimates(scenario, estimator, quantity)
            reach = max(reach, _draw(axes, table, held[1]["color"], missed[1]["color"]))
    for axes in figure.axes:
        axes.set(xlim=(-1.1 * reach, 1.1 * reach) if reach else (-1, 1), ylim=(0, 100))
        axes.tick_params(labelbottom=axes in rows[-1])
    unit = labels.unit(quantity)
    for top, bottom, scenario in zip(rows[0], rows[-1], scenarios, strict=True):
        top.set_title(textwrap.fill(labels.scenario(scenario), 76 // len(scenarios)))
        bottom.set_xlabel("Interval minus truth" + (unit and f"\n({unit})"))
    figure.supylabel("Replicates by size of error (%)", fontsize="medium")
    drawing.legend(figure, {name: mark | {"marker": "s"} for name, mark in (held, missed)})
    caption = (
        "Each line is one replicate's 95% interval, ranked by its error relative to its own width. "
        "With true coverage, only those above the dashed line miss. Misses on one side come from "
        "bias, and misses on both from intervals that are too narrow."
    )
    if len(scenarios) < len(results.design.scenarios):
        caption += (
            " Shown are the first scenario and the three whose coverage is furthest from 95%."
        )
    title = textwrap.fill(f"Intervals for {dated(results, quantity)}", 80)
    return drawing.picture(figure, "zip", title, caption)


def _choose(results: Results, quantity: str, estimators: list[str]) -> list[str]:
    def shortfall(scenario: str) -> float:
        coverages = (results.measured(scenario, e, quantity, "coverage") for e in estimators)
        return sum(abs(each.value - 0.95) for each in coverages if each.n)

    first, *others = results.design.scenarios
    worst = sorted(others, key=shortfall, reverse=True)[: _MOST_SCENARIOS - 1]
    return [first, *(name for name in others if name in worst)]


def ranked_intervals(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return ``lower`` and ``upper`` less the truth, with every miss after every hit."""
    parts = (
        replicates[["lower", "estimate", "upper"]].sub(replicates["truth"], axis="index").dropna()
    )
    arm = (parts["upper"] - parts["estimate"]).where(
        parts["estimate"] < 0, parts["estimate"] - parts["lower"]
    )
    return parts.assign(
        missed=(parts["lower"] > 0) | (parts["upper"] < 0),
        size=(parts["estimate"].abs() / arm).fillna(0),
    ).sort_values(["missed", "size"])


def _draw(axes: Axes, replicates: pd.DataFrame, held: object, missed: object) -> float:
    """Draw one panel, and return how far from the truth all but the widest intervals reach."""
    axes.grid(visible=False)
    axes.axvline(0, color="0.15", linewidth=0.8)
    axes.axhline(95, **drawing.REFERENCE)
    ranked = ranked_intervals(replicates)
    count = min(len(ranked), _MOST_INTERVALS)
    if not count:
        return 0.0
    shown = ranked.iloc[(2 * np.arange(count) + 1) * len(ranked) // (2 * count)]
    ends = shown[["lower", "upper"]].to_numpy()
    finite = np.abs(ends[np.isfinite(ends)])
    reach = float(np.quantile(finite, 0.95)) if len(finite) else 0.0
    lower, upper = np.repeat(np.nan_to_num(ends, posinf=1e15, neginf=-1e15), 2, axis=0).T
    edges = np.repeat(np.linspace(0, 100, count + 1), 2)[1:-1]  # a band for each interval
    is_miss = np.repeat(shown["missed"].to_numpy(), 2)
    for where, colour in ((~is_miss, held), (is_miss, missed)):
        axes.fill_betweenx(edges, lower, upper, where=where, color=colour, alpha=0.75, linewidth=0)
    return reach
