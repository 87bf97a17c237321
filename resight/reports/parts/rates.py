"""Any rate over time: which rates get a figure, and how one is laid out in panels and series."""

from collections.abc import Callable
from itertools import chain

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from estimate import Model
from resight.filenames import USUAL_RATES
from resight.reports.parts import drawing
from resight.reports.parts.estimates import ALL, estimable, split, with_gaps
from resight.reports.parts.numbers import fixed, interval

_MOST_PANELS = 12
_MOST_SERIES = 16


def rate_name(model: Model, rate: str) -> str:
    """Return what the field calls a rate.

    Live sightings cannot tell an animal that has left from a dead one, so their survival is only
    apparent, unless the model estimates fidelity. That from dead recoveries alone is true.
    """
    rates = model.reported_rates
    if rate == "survival" and "detection" in rates and "fidelity" not in rates:
        return "apparent survival"
    if rate == "detection":
        is_of_marked = not model.counts_animals and "growth" not in rates
        return f"{'recapture' if is_of_marked else 'detection'} probability"
    return "growth rate (lambda)" if rate == "growth" and not model.states else rate


def worth_drawing(rates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the rows of survival, of detection, and of each other rate that varies with time."""
    found = {}
    for rate, rows in rates.groupby("rate", sort=False):
        known = estimable(rows).dropna(subset="mean")
        if len(known) and (rate in USUAL_RATES or _varies(known, ["group", "state", "to"])):
            found[str(rate)] = rows
    return found


def _varies(rows: pd.DataFrame, series: list[str]) -> bool:
    return bool(rows["mean"].round(9).groupby([rows[x] for x in series]).nunique().max() > 1)


def has_several_ends(rows: pd.DataFrame) -> bool:
    """Say whether a rate's ``to`` tells more than its ``state`` does."""
    return bool(rows.groupby("state")["to"].nunique().max() > 1)


def panels_and_series(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one rate's rows with the title of each one's ``panel``, and its ``series`` there.

    States share a panel, unless each has several series: of groups, or of where it leads.
    """
    state, group = rows["state"], rows["group"]
    has_groups, has_states = group.nunique() > 1, state.nunique() > 1
    if has_several_ends(rows):
        series = "to " + rows["to"] + (", " + group if has_groups else "")
        return rows.assign(panel="From " + state if has_states else "", series=series)
    if has_states and has_groups:
        return rows.assign(panel="State " + state, series=group)
    return rows.assign(panel="", series="state " + state if has_states else group)


def draw_panels(
    rows: pd.DataFrame,
    xlabel: str,
    ylabel: str,
    mark_axis: Callable[[Axes], None],
    *,
    limits: tuple[float, float] | None = None,
    reference: float | None = None,
) -> tuple[Figure, str]:
    """Draw rows by ``panel`` and ``series``. Return the figure, and a word on any left out.

    The rate's axis may have ``limits``, and a dashed line at a ``reference``.
    """
    titles = rows["panel"].unique()[:_MOST_PANELS]
    names = rows["series"][rows["panel"].isin(titles)].unique()[:_MOST_SERIES]
    shown = rows[rows["panel"].isin(titles) & rows["series"].isin(names)]
    left_out = " The CSV file has what is not drawn." if len(shown) < len(rows) else ""
    is_whole = len(estimable(shown).dropna(subset="mean")) == len(shown) > 0
    if is_whole and shown["year"].nunique() > 1 and not _varies(shown, ["panel", "series"]):
        figure = _draw_constants(shown, ylabel, limits, reference)
        return figure, f" The model holds it constant over time.{left_out}"

    marks = drawing.marks(sorted(names) if len(titles) > 1 else [*names])

    n_columns = 1 if len(titles) <= 3 else 2
    n_rows = -(-len(titles) // n_columns)
    height = 1.2 + (2.8 if n_rows <= 2 else 2.2) * n_rows
    figure, grid = drawing.panels(n_rows, n_columns, height=height)
    panels = list(chain.from_iterable(grid))
    for unused in panels[len(titles) :]:
        unused.remove()
    for axes, title in zip(panels, titles, strict=False):
        own = shown[shown["panel"] == title]
        drawing.bars(axes, {k: with_gaps(x) for k, x in split(own, own["series"]).items()}, marks)
        axes.set_xlim(shown["year"].min() - 0.6, shown["year"].max() + 0.6)
        mark_axis(axes)
        axes.set_title(title)
        if limits:
            axes.set_ylim(limits)
        if reference is not None:
            axes.axhline(reference, **drawing.REFERENCE)
    for first, *_ in grid:
        first.set_ylabel(ylabel)
    for axes in panels[len(titles) - n_columns : len(titles)]:
        axes.set_xlabel(xlabel)
    if len(marks) > 1:
        drawing.legend(figure, marks)
    return figure, left_out


def _draw_constants(
    rows: pd.DataFrame, label: str, limits: tuple[float, float] | None, reference: float | None
) -> Figure:
    """Draw each series once, with its value beside it, or only one if they share an estimate."""
    rows = with_gaps(rows.drop_duplicates(["panel", "series"]))
    is_shared = len(rows[["mean", "lower", "upper"]].round(9).drop_duplicates()) == 1
    if is_shared and len(rows) > 1:
        rows = rows.head(1).assign(panel="", series=ALL)
    figure, ((axes,),) = drawing.panels(1, 1, height=1.3 + 0.42 * len(rows))
    mark, places = drawing.marks([label])[label], range(len(rows))
    axes.hlines(places, rows["lower"], rows["upper"], color=mark["color"])
    axes.plot(rows["median"], places, linestyle="", markersize=7, **mark)
    names = [
        ", ".join(part for part in parts if part not in ("", ALL)) or "All animals"
        for parts in zip(rows["panel"], rows["series"], strict=True)
    ]
    axes.set_yticks(places, names)
    axes.set(xlabel=label.replace("\n", " "), ylim=(len(rows) - 0.5, -0.5))
    axes.grid(visible=False, axis="y")
    values = [fixed(row["median"], 3) + interval(row, ".3f") for row in rows.to_dict("records")]
    beside = axes.secondary_yaxis("right")
    beside.set_ticks(places, values)
    beside.tick_params(length=0)
    beside.spines["right"].set_visible(False)
    if reference is not None:
        axes.axvline(reference, **drawing.REFERENCE)
    axes.margins(x=0.3)
    if limits:
        axes.set_xlim(limits)
    return figure
