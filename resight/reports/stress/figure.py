"""Every violation in one figure, ranked by the bias that it causes."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, MaxNLocator

from resight.reports.parts import drawing
from resight.reports.parts.numbers import capitalised
from resight.reports.parts.page import Picture
from resight.reports.stress import words
from studies import Measured, Stress

_MARKS: drawing.Marks = {
    words.UNNOTICED: {"color": "#d55e00", "marker": "o"},
    words.NOTICED: {"color": "#0173b2", "marker": "s"},
    words.MATCHED: {"color": "#8e44ad", "marker": "D"},
    words.UNBROKEN: {"color": "0.25", "marker": "^"},
}


def ranking(stress: Stress, quantity: str) -> Picture:
    """Draw the bias, the coverage and the share noticed, with a row for each violation."""
    rows = words.ranked(stress, quantity).reset_index(drop=True)
    figure, ((of_bias, of_coverage, of_noticed),) = drawing.panels(
        1, 3, height=1.7 + 0.42 * len(rows)
    )
    of_bias.get_gridspec().set_width_ratios([2, 1, 1])  # type: ignore[union-attr]
    margin = 1.96 * rows["mcse"]
    bias = rows["relative_bias"]
    _dots(of_bias, rows, "relative_bias", np.column_stack([bias - margin, bias + margin]))
    of_bias.axvline(0, **drawing.REFERENCE)
    of_bias.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    of_bias.set_xlabel("Relative bias")
    shares = {
        "coverage": (of_coverage, "Coverage", 0.95),
        "noticed": (of_noticed, "Noticed", words.RELIABLY),
    }
    for column, (axes, label, standard) in shares.items():
        limits = [Measured(x, np.nan, n).wilson() for x, n in rows[[column, "n"]].to_numpy()]
        _dots(axes, rows, column, np.array(limits))
        axes.axvline(standard, **drawing.REFERENCE)
        axes.set(xlabel=label, xlim=(-0.08, 1.08), xticks=[0, 0.5, 1])
    labels = [textwrap.fill(capitalised(text), 40) for text in rows["description"]]
    of_bias.set_yticks(rows.index, labels, fontsize=9)
    of_bias.set_ylim(len(rows) - 0.5, -0.5)
    drawing.legend(figure, {kind: x for kind, x in _MARKS.items() if kind in {*rows["kind"]}})
    caption = (
        "Each row breaks one assumption. Bars are 95% Monte Carlo intervals. The dashed lines mark "
        f"no bias, 95% coverage, and the {words.RELIABLY:.0%} of catalogs in which resight check "
        "must notice a violation for it to count as usually noticed."
    )
    title = f"What each false assumption does to {stress.labels[quantity]}"
    return drawing.picture(figure, "stress", title, caption)


def _dots(axes: Axes, rows: pd.DataFrame, column: str, limits: np.ndarray) -> None:
    for kind, mark in _MARKS.items():
        places = rows.index[rows["kind"] == kind]
        axes.hlines(places, *limits[places].T, color=mark["color"], linewidth=1.3)
        axes.plot(rows[column][places], places, linestyle="", markersize=6, **mark)
    axes.xaxis.set_major_formatter(lambda share, _: Formatter.fix_minus(f"{100 * share:zg}%"))
