"""How each measure is drawn: its axis, its ideal value and its 95% Monte Carlo interval."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from resight.reports.parts import drawing
from resight.reports.study.words import is_telling, margin
from studies import Results

Cell: TypeAlias = tuple[str, str, str]  # scenario, estimator, quantity


class Scale(NamedTuple):
    """A measure's axis. A share is in percent, and has Wilson's interval."""

    measure: str
    label: str
    ideal: float = 0
    factor: float = 1
    is_share: bool = False

    def draw(
        self,
        axes: Axes,
        results: Results,
        cells: Sequence[Cell],
        places: Sequence[float],
        axis: Literal["x", "y"],
        **look: Any,
    ) -> None:
        """Draw the measure of each cell on ``axis``, at ``places`` along the other."""
        values, lower, upper = np.array([self._point(results, cell) for cell in cells]).T
        bars = np.array([values - lower, upper - values])
        if axis == "x":
            axes.errorbar(values, places, xerr=bars, linewidth=1.2, **look)
        else:
            axes.errorbar(places, values, yerr=bars, linewidth=1.2, **look)

    def mark_ideal(self, axes: Axes, axis: Literal["x", "y"]) -> None:
        """Draw the dashed line. Power has its whole range, and a type I error starts at 0."""
        line, limit = (
            (axes.axvline, axes.set_xlim) if axis == "x" else (axes.axhline, axes.set_ylim)
        )
        line(self.ideal * self.factor, **drawing.REFERENCE)
        if self.measure == "power":
            limit(-3, 103)
        elif self.measure == "false_alarm_rate":
            axes.update_datalim([(0, 0)], updatex=axis == "x", updatey=axis == "y")
            axes.autoscale(axis=axis)

    def _point(self, results: Results, cell: Cell) -> list[float]:
        measured = results.measured(*cell, self.measure)
        if self.measure in ("power", "false_alarm_rate") and not is_telling(
            results, *cell, self.measure
        ):
            return [math.nan] * 3
        value, half = measured.value, margin(measured)
        ends = measured.wilson() if self.is_share else (value - half, value + half)
        return [self.factor * each for each in (value, *ends)]


def share(measure: str, label: str, ideal: float) -> Scale:
    return Scale(measure, f"{label} (%)", ideal, 100, is_share=True)


def error_scales(unit: str, *, relative: bool) -> list[Scale]:
    """Return the scales of bias, RMSE and coverage."""
    unit = unit and f" ({unit})"
    return [
        Scale("relative_bias", "Relative bias (%)", factor=100)
        if relative
        else Scale("bias", f"Bias{unit}"),
        Scale("rmse", f"Root mean square error{unit}"),
        share("coverage", "Coverage of 95% intervals", 0.95),
    ]
