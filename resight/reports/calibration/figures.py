"""Plots of the ranks' ECDF less the uniform's, with simultaneous bands."""

import textwrap
from collections.abc import Sequence
from itertools import chain

from matplotlib.axes import Axes

from resight.reports.parts.drawing import REFERENCE, marks, panels, picture
from resight.reports.parts.numbers import spoken
from resight.reports.parts.page import Picture
from studies import Verdict

_MOST_COLUMNS = 4
_TITLE_WIDTH = 28
_CAPTION = (
    "Each curve is the share of replicates in which the truth ranked at or below a fraction of the "
    "draws, less that fraction. For a right model, all the curves stay in the grey bands in at "
    "least 95% of studies."
)


def draw_ranks(verdicts: Sequence[Verdict], name: str) -> Picture:
    """Return one scenario's figure, with a panel for each quantity."""
    rows = -(-len(verdicts) // _MOST_COLUMNS)
    columns = -(-len(verdicts) // rows)
    figure, grid = panels(rows, columns, height=0.9 + 1.75 * rows)
    axes = list(chain.from_iterable(grid))
    for each, verdict in zip(axes, verdicts, strict=False):
        _panel(each, verdict)
    for unused in axes[len(verdicts) :]:
        unused.remove()
    figure.supxlabel("Rank of the truth among the posterior draws", fontsize="medium")
    figure.supylabel("Share of ranks at or below, less that expected", fontsize="medium")
    outcome = "passes" if all(verdict.passed for verdict in verdicts) else "fails"
    return picture(figure, name, f"“{verdicts[0].scenario}” {outcome}", _CAPTION)


def _panel(axes: Axes, verdict: Verdict) -> None:
    curve = verdict.ecdf_difference().set_index("rank")
    curve = curve.reindex([0, *curve.index, 1], fill_value=0)
    colour = marks(["passed", "failed"])["passed" if verdict.passed else "failed"]["color"]
    axes.fill_between(curve.index, curve["lower"], curve["upper"], color="0.87", linewidth=0)
    axes.axhline(0, **REFERENCE)
    axes.plot(curve.index, curve["difference"], color=colour, linewidth=1.6)
    name = textwrap.fill(spoken(verdict.quantity), _TITLE_WIDTH)
    title = name if verdict.passed else f"{name}\n{verdict.shape}"
    axes.set_title(title, fontsize="small", color="0.15" if verdict.passed else colour)
    axes.set_xlim(0, 1)
    axes.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
