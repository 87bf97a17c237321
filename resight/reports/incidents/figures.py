"""The figures of an analysis of reported cases."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.spatial.distance import cdist

from estimate import Incidents
from resight.reports.incidents.words import PER, RATES
from resight.reports.parts import drawing
from resight.reports.parts.numbers import spoken
from resight.reports.parts.page import Picture

_UNITS = {
    "per_capita": f"Weighted cases\nper {PER:,} animals",
    "per_observed": f"Cases found by the survey\nper {PER:,} identified",
}
_MOST_LABELS = 30
_LABEL: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": 8, "color": "0.35"}


def draw_incidents(result: Incidents) -> list[Picture]:
    """Draw the rates through time, and the cases against abundance."""
    marks = drawing.marks(["before", *result.rules])
    return [_rates(result, marks), _against_abundance(result, marks)]


def _rates(result: Incidents, marks: drawing.Marks) -> Picture:
    table = result.yearly_rates
    rates = [rate for rate in RATES if rate in set(result.period_rates["rate"])]
    years = table.dropna(subset=rates, how="all")["year"]
    figure, grid = drawing.panels(len(rates), 1, height=1.4 + 2.5 * len(rates), sharey="row")
    for rate, (axes,) in zip(rates, grid, strict=True):
        axes.plot(table["year"], PER * table[rate], color="0.75", linewidth=1)
        for row in result.period_rates[result.period_rates["rate"] == rate].to_dict("records"):
            mark, rows = marks[row["period"]], table[table["period"] == row["period"]]
            ends = row["first_year"] - 0.5, row["last_year"] + 0.5
            axes.hlines(PER * row["pooled"], *ends, color=mark["color"], linewidth=2)
            axes.plot(rows["year"], PER * rows[rate], ls="", ms=6, clip_on=False, zorder=3, **mark)
        for year in result.rules.values():
            axes.axvline(year - 0.5, **drawing.REFERENCE)
        axes.set(title=RATES[rate], ylabel=_UNITS[rate], xlim=(years.min() - 1, years.max() + 1))
        _from_zero(axes)
        drawing.year_axis(axes)
    grid[-1][0].set_xlabel("Year")
    drawing.legend(figure, _labelled(result, marks))
    caption = (
        "Each point is a year. A level line is its period's rate by the count model, and a dashed "
        "line is the start of a rule."
    )
    return drawing.picture(figure, "rates", "Reported cases before and after the rules", caption)


def _against_abundance(result: Incidents, marks: drawing.Marks) -> Picture:
    table = result.yearly_rates.dropna(subset="abundance")
    figure, ((axes,),) = drawing.panels(1, 1, height=4.8)
    caption = "Each point is a year."
    for period, rows in table.groupby("period"):
        mark = marks[str(period)]
        animals, cases, se = rows["abundance"], rows["weighted"], rows["abundance_se"]
        axes.hlines(cases, animals - se, animals + se, color=mark["color"], linewidth=1, alpha=0.5)
        axes.plot(animals, cases, ls="", ms=7, clip_on=False, zorder=3, **mark)
    if (table["abundance_se"] > 0).any():
        caption += " Its bar is one standard error of abundance either way."
    if len(table) <= _MOST_LABELS:
        _label_years(axes, table)
    (line,) = result.regression.to_dict("records")
    if not np.isnan(line["slope"]):
        ends = np.array([table["abundance"].min(), table["abundance"].max()])
        axes.plot(ends, line["intercept"] + line["slope"] * ends, color="0.3", linewidth=1.2)
        caption += " The line is the least-squares fit to all the years."
    axes.set(xlabel="Abundance", ylabel="Weighted cases")
    _from_zero(axes)
    drawing.legend(figure, _labelled(result, marks))
    return drawing.picture(figure, "cases-and-abundance", "Cases against abundance", caption)


def _label_years(axes: Axes, table: pd.DataFrame) -> None:
    """Write each year above or below its point, on the side away from the nearest other."""
    points = table[["abundance", "weighted"]].to_numpy()
    scaled = points / np.maximum(np.ptp(points, axis=0), 1)
    distances = cdist(scaled, scaled)
    np.fill_diagonal(distances, np.inf)
    for year, (x, y), nearest in zip(table["year"], points, distances.argmin(axis=1), strict=True):
        is_below = 0 < y < points[nearest, 1]
        axes.annotate(str(year), (x, y), (0, -13 if is_below else 7), **_LABEL)


def _labelled(result: Incidents, marks: drawing.Marks) -> drawing.Marks:
    """Return the marks of the periods that have a rate, under their names and years."""
    labels = {"before": f"Before {min(result.rules.values())}"}
    labels |= {rule: f"From {year} ({spoken(rule)})" for rule, year in result.rules.items()}
    drawn = set(result.period_rates["period"])
    return {labels[period]: mark for period, mark in marks.items() if period in drawn}


def _from_zero(axes: Axes) -> None:
    axes.set_ylim(0, 1.12 * axes.dataLim.ymax or 1)
