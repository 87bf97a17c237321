"""The figures of a projection."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from estimate import AbundanceSeries, Hindcast, Projection
from resight.reports.parts import drawing
from resight.reports.parts.numbers import count
from resight.reports.parts.page import Picture
from resight.reports.projection.thresholds import Thresholds
from resight.reports.projection.words import LAST_ESTIMATE, long_label

_MARKS = drawing.marks(["fitted", "projected", "carried"])
_FITTED, _PROJECTED, _CARRIED = (mark["color"] for mark in _MARKS.values())
_NMIN: dict[str, Any] = {"color": "black", "linestyle": "", "marker": "^", "label": "Nmin"}
_REACH = 2.5  # An axis stops at this multiple of what matters on it.


def trend(result: Projection) -> Picture:
    """Draw the estimates, the fitted trend and the projection, against the thresholds."""
    figure, ((axes,),) = drawing.panels(1, 1, height=4.8)
    ahead, model = result.answer, result.answer["model"][0]
    fitted = result.trend[result.trend["model"] == model]
    _estimates(axes, result.series)
    for name, rows, colour in (
        ("Trend", fitted, _FITTED),
        ("Projection", pd.concat([fitted.tail(1), ahead]), _PROJECTED),
    ):
        axes.plot(rows["year"], rows["median"], color=colour, linewidth=2, label=name)
        axes.fill_between(
            rows["year"], rows["lower"], rows["upper"], color=colour, alpha=0.18, lw=0
        )
    if "nmin" in Thresholds.of(result).values:
        axes.plot(ahead["year"], ahead["nmin"], **_NMIN)
    top = _REACH * max(result.series.estimate.max(), ahead["median"].max())
    bottom = min(result.series.estimate.min(), ahead["lower"].min()) / _REACH
    off_scale = _thresholds(result, axes.axhline, bottom, top)
    if axes.get_ylim()[1] > top:
        axes.set_ylim(0, top)
        off_scale += " The band runs off the scale." * bool(ahead["upper"].max() > top)
    axes.set(xlabel="Year", ylabel="Animals")
    drawing.year_axis(axes)
    figure.legend(loc="outside lower center", ncols=3)
    caption = (
        f"Lines are the medians of {'the average of the models' if model == 'average' else model}, "
        "and bands and bars are 95% intervals. The projection is of true abundance, and a future "
        f"estimate would vary more.{off_scale}"
    )
    return drawing.picture(figure, "projection", "Abundance and its projection", caption)


def by_model(result: Projection) -> Picture:
    """Draw every model's projection for the last year."""
    table = pd.concat([result.table, result.carried_forward])
    rows = table[table["year"] == table["year"].max()]
    figure, ((axes,),) = drawing.panels(1, 1, height=1.9 + 0.32 * len(rows))
    places = np.arange(len(rows))
    colours = [_CARRIED if model == LAST_ESTIMATE else _PROJECTED for model in rows["model"]]
    axes.hlines(places, rows["lower"], rows["upper"], colors=colours)
    axes.scatter(rows["median"], places, c=colours, zorder=3, label="Median")
    limits = Thresholds.of(result)
    if "nmin" in limits.values:
        axes.plot(rows["nmin"], places, **_NMIN)
    top = _REACH * rows["median"].max()
    off_scale = _thresholds(result, axes.axvline, rows["lower"].min() / _REACH, top)
    if axes.get_xlim()[1] > top > 0:
        axes.set_xlim(0, top)
        off_scale += " Some bars run off the scale." * bool(rows["upper"].max() > top)
    names = [
        long_label(result, model) + ": closed" * (is_short and bool(limits.borrowed))
        for model, is_short in zip(rows["model"], limits.are_crossed(rows), strict=True)
    ]
    axes.set_yticks(places, names)
    axes.set(xlabel="Animals", ylim=(len(rows) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=4)
    caption = f"Bars are 95% intervals. The last estimate keeps its own error.{off_scale}"
    return drawing.picture(figure, "models", f"{rows['year'].max()} under each model", caption)


def hindcast(result: Projection, past: Hindcast) -> Picture:
    """Draw past projections at the shortest and the longest horizon, beside the estimates."""
    table, series = past.table[past.table["fit"] == "truncated"], result.series
    horizons = sorted({table["horizon"].min(), table["horizon"].max()})
    figure, rows = drawing.panels(len(horizons), 1, height=1.2 + 2.7 * len(horizons))
    names = {
        result.answer["model"][0]: "Projection",
        LAST_ESTIMATE: "Last estimate, carried forward",
    }
    marks = dict(zip(names.values(), (_MARKS["projected"], _MARKS["carried"]), strict=True))
    shown = series.years >= table["year"].min() - 1
    for (axes,), horizon in zip(rows, horizons, strict=True):
        ahead = table[table["horizon"] == horizon]
        axes.plot(series.years[shown], series.estimate[shown], "o-", color="0.25", linewidth=1)
        drawing.bars(axes, {name: ahead[ahead["model"] == x] for x, name in names.items()}, marks)
        axes.set(ylabel="Animals", title=f"{count(horizon, 'year')} ahead")
    # The first fits know so little that their intervals would flatten all else.
    points = np.append(table["median"][table["model"].isin(names)], series.estimate[shown])
    margin = max(np.ptp(points) / 2, _REACH * np.median(series.se), points.max() / 100)
    rows[0][0].set_ylim(max(points.min() - margin, 0), points.max() + margin)
    rows[-1][0].set_xlabel("Year projected")
    drawing.legend(figure, {"Estimate": {"color": "0.25", "marker": "o"}} | marks)
    caption = (
        "Each projection was fitted only to the estimates up to the year that it started from. "
        "Bars are 95% intervals of true abundance, and may run off the scale."
    )
    return drawing.picture(figure, "hindcast", "Projections from earlier years", caption)


def _estimates(axes: Axes, series: AbundanceSeries) -> None:
    axes.vlines(series.years, *series.limits, color="0.6", lw=1)
    axes.plot(series.years, series.estimate, "o", color="0.25", label="Estimate", zorder=3)


def _thresholds(result: Projection, line: Callable[..., object], low: float, high: float) -> str:
    """Draw the thresholds that would not flatten the figure, and return a sentence on the rest."""
    limits, off_scale = Thresholds.of(result), ""
    for column, value in limits.values.items():
        name, dashes = ("Nmin", ":") if column == "nmin" else (column, "--")
        text = limits.texts[column]
        label = f"Closed if {name} < {text}" if limits.borrowed else f"Threshold for {name}: {text}"
        if low <= value <= high:
            line(value, **drawing.REFERENCE | {"linestyle": dashes, "linewidth": 1.3}, label=label)
        else:
            off_scale += f" The threshold of {text} is off the scale."
    return off_scale
