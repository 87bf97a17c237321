"""Any rate over time: which rates get a figure, and how one is laid out in panels and series."""

from collections.abc import Callable
from itertools import chain

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from resight.filenames import USUAL_RATES
from resight.reports.parts import drawing
from resight.reports.parts.estimates import estimable, split, with_gaps

_MOST_PANELS = 12
_MOST_SERIES = 16


def worth_drawing(rates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the rows of survival, of detection, and of each other rate that varies with time."""
    found = {}
    for rate, rows in rates.groupby("rate", sort=False):
        known = estimable(rows).dropna(subset="mean")
        over_time = known["mean"].round(9).groupby([known[x] for x in ("group", "state", "to")])
        if len(known) and (rate in USUAL_RATES or over_time.nunique().max() > 1):
            found[str(rate)] = rows
    return found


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
    rows: pd.DataFrame, xlabel: str, ylabel: str, mark_axis: Callable[[Axes], None]
) -> tuple[Figure, str]:
    """Draw rows by ``panel`` and ``series``. Return the figure, and a word on any left out."""
    titles = rows["panel"].unique()[:_MOST_PANELS]
    names = rows["series"][rows["panel"].isin(titles)].unique()[:_MOST_SERIES]
    shown = rows[rows["panel"].isin(titles) & rows["series"].isin(names)]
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
    for first, *_ in grid:
        first.set_ylabel(ylabel)
    for axes in panels[len(titles) - n_columns : len(titles)]:
        axes.set_xlabel(xlabel)
    if len(marks) > 1:
        drawing.legend(figure, marks)
    return figure, " The CSV file has what is not drawn." if len(shown) < len(rows) else ""
