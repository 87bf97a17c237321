"""The look that all figures share. They are drawn without pyplot, so no display is needed."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any, Literal, TypeAlias

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from resight.reports.parts.fonts import find_fonts
from resight.reports.parts.page import Picture

Marks: TypeAlias = dict[str, dict[str, Any]]

WIDTH = 9.0  # inches
REFERENCE: dict[str, Any] = {"color": "0.3", "linewidth": 1.0, "linestyle": "--"}

_MOST_LETTERS = 8
_STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titleweight": "bold",
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.wspace": 0.06,
    "figure.titleweight": "bold",
    "grid.color": "0.92",
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
    "text.parse_math": False,  # a $ in a user's name is a dollar
}


@contextmanager
def style() -> Iterator[None]:
    """Draw in the reports' style, and leave the caller's own as it was."""
    theme = sns.axes_style("whitegrid") | sns.plotting_context("notebook", font_scale=0.9)
    with mpl.rc_context(theme | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `picture` says so in the caption
        yield


class ReportFigure(Figure):
    """A figure that keeps its style wherever it is drawn, and shows without pyplot."""

    def draw(self, renderer: Any) -> None:
        with style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def panels(
    rows: int, columns: int, *, height: float, sharey: Literal["all", "row"] = "all"
) -> tuple[Figure, Sequence[Sequence[Axes]]]:
    """Return a figure, as wide as the page or as its columns need, and its axes by row."""
    figure = ReportFigure(figsize=(max(WIDTH, 2.2 * columns), height))
    axes = figure.subplots(rows, columns, squeeze=False, sharey=sharey)
    return figure, axes.tolist()


def marks(names: Sequence[str]) -> Marks:
    """Return a colour and a marker for each name. Either alone tells them apart."""
    palette = sns.color_palette("colorblind")
    colours = cycle(palette[place] for place in (0, 3, 2, 4, 1, 9, 5, 7))
    return {
        name: {"color": colour, "marker": marker}
        for name, colour, marker in zip(names, colours, cycle("osD^vPX"), strict=False)
    }


def legend(figure: Figure, marks: Marks, *, most_columns: int = 4) -> None:
    """Name the marks in one legend, beneath all the panels."""
    handles = [Line2D([], [], linestyle="", markersize=7, **mark) for mark in marks.values()]
    # Matplotlib drops a label that starts with an underscore, so the names go in afterwards.
    blanks = [" "] * len(marks)
    n_columns = min(len(marks), most_columns)
    key = figure.legend(handles, blanks, loc="outside lower center", ncols=n_columns)
    for text, name in zip(key.get_texts(), marks, strict=True):
        text.set_text(name)


def offsets(count: int, spread: float) -> NDArray[np.float64]:
    """Return shifts that set ``count`` marks side by side within ``spread``, centred on zero."""
    return (np.arange(count, dtype=float) - (count - 1) / 2) * spread / count


def year_axis(axes: Axes) -> None:
    """Put ticks on whole years only."""
    locator = MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    axes.xaxis.set_major_locator(locator)
    axes.ticklabel_format(axis="x", useOffset=False)


def bars(axes: Axes, series: Mapping[str, pd.DataFrame], marks: Marks) -> None:
    """Draw each series' medians and intervals by year, side by side."""
    for (label, table), shift in zip(series.items(), offsets(len(series), 0.6), strict=True):
        years, mark = table["year"] + shift, marks[label]
        axes.vlines(years, table["lower"], table["upper"], color=mark["color"], linewidth=1.2)
        axes.plot(years, table["median"], linestyle="", label=label, **mark)
    year_axis(axes)


def picture(figure: Figure, name: str, title: str, caption: str) -> Picture:
    """Title a figure, and find fonts for its text."""
    figure.suptitle(title)
    if lacking := find_fonts(figure):
        caption += (
            f" No font on this computer has the letters {lacking[:_MOST_LETTERS]}, so PNG and PDF "
            "files show boxes for them. Install one that does, such as a Noto Sans."
        )
    return Picture(name=name, title=title, caption=caption, figure=figure, lacks_font=bool(lacking))
