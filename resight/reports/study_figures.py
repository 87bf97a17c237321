"""A study's figures. Each shows a measure with its 95% Monte Carlo interval."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from resight.reports import drawing
from resight.reports.page import Picture
from resight.reports.study_words import bias_measure, dated, margin, spoken
from studies import Results, Yearly

_BARS = "Bars are 95% Monte Carlo intervals, which narrow as replicates are added."
_MOST_COLUMNS = 4


class _Scale(NamedTuple):
    label: str
    factor: float
    ideal: float


_SCALES = {
    "relative_bias": _Scale("Relative bias (%)", 100, 0),
    "bias": _Scale("Bias", 1, 0),
    "rmse": _Scale("Root mean square error", 1, 0),
    "coverage": _Scale("Coverage of 95% intervals (%)", 100, 95),
}


def draw_study(results: Results, headline: str) -> list[Picture]:
    """Return the figure of the ``headline`` quantity, then those of variables by year."""
    with drawing.style():
        by_year = (_by_year(results, *series) for series in _series(results))
        return [_headline(results, headline), *by_year]


def _headline(results: Results, quantity: str) -> Picture:
    scenarios, marks = list(results.design.scenarios), _marks(results)
    measures = (bias_measure(results, quantity), "rmse", "coverage")
    height = 1.9 + len(scenarios) * (0.3 + 0.25 * len(marks))
    figure, (row,) = drawing.panels(1, len(measures), height=height)
    for axes, measure in zip(row, measures, strict=True):
        scale = _SCALES[measure]
        for estimator, shift in zip(marks, drawing.offsets(len(marks), 0.6), strict=True):
            cells = [(scenario, estimator, quantity) for scenario in scenarios]
            values, margins = _values(results, cells, measure)
            places = [place + shift for place in range(len(scenarios))]
            axes.errorbar(values, places, xerr=margins, linestyle="", ms=7, **marks[estimator])
        axes.axvline(scale.ideal, **drawing.REFERENCE)
        axes.set_xlabel(scale.label)
        axes.grid(visible=False, axis="y")
        for place in range(1, len(scenarios)):
            axes.axhline(place - 0.5, color="0.8", linewidth=0.8)
    row[0].set_yticks(range(len(scenarios)), scenarios)
    row[0].set(ylim=(len(scenarios) - 0.5, -0.5), ylabel="Scenario")
    title = f"Errors in {dated(results, quantity)}"
    caption = f"Dashed lines mark a perfect estimator. {_BARS}"
    return Picture(name="answer", title=title, caption=caption, png=_finish(figure, title, marks))


def _series(results: Results) -> Iterator[tuple[str, dict[str, Yearly]]]:
    """Yield each variable that is estimated in several years, with its quantities by name."""
    if len(results.design.scenarios) > _MOST_COLUMNS:
        return
    by_variable: dict[str, dict[str, Yearly]] = {}
    for name, quantity in results.design.quantities.items():
        if isinstance(quantity, Yearly):
            by_variable.setdefault(quantity.variable, {})[name] = quantity
    for variable, quantities in by_variable.items():
        if len(quantities) > 1:
            yield variable, dict(sorted(quantities.items(), key=lambda item: -item[1].lag))


def _by_year(results: Results, variable: str, quantities: Mapping[str, Yearly]) -> Picture:
    scenarios, marks = results.design.scenarios, _marks(results)
    relative = all(bias_measure(results, name) == "relative_bias" for name in quantities)
    measures = ("relative_bias" if relative else "bias", "rmse", "coverage")
    figure, rows = drawing.panels(len(measures), len(scenarios), height=8.4, sharey="row")
    for row, measure in zip(rows, measures, strict=True):
        row[0].set_ylabel(_SCALES[measure].label.replace(" of ", " of\n"))
        for axes, (name, scenario) in zip(row, scenarios.items(), strict=True):
            years = {key: quantity.year(scenario) for key, quantity in quantities.items()}
            _draw_years(axes, results, name, years, measure)
    for top, bottom, name in zip(rows[0], rows[-1], scenarios, strict=True):
        top.set_title(name)
        bottom.set_xlabel("Year estimated")
    title = f"Errors in {spoken(variable)}, year by year"
    caption = f"Each replicate's years all come from one fit to its complete records. {_BARS}"
    png = _finish(figure, title, marks)
    return Picture(name=f"{variable}-by-year", title=title, caption=caption, png=png)


def _draw_years(
    axes: Axes, results: Results, scenario: str, years: Mapping[str, int], measure: str
) -> None:
    marks = _marks(results)
    for estimator, shift in zip(marks, drawing.offsets(len(marks), 0.3), strict=True):
        values, margins = _values(results, [(scenario, estimator, name) for name in years], measure)
        places = [year + shift for year in years.values()]
        axes.errorbar(places, values, yerr=margins, linewidth=1.2, **marks[estimator])
    axes.axhline(_SCALES[measure].ideal, **drawing.REFERENCE)
    drawing.year_axis(axes)


def _values(
    results: Results, cells: Sequence[tuple[str, str, str]], measure: str
) -> tuple[list[float], list[list[float]]]:
    """Return the values to plot, and the lengths of their bars below and above."""
    factor = _SCALES[measure].factor
    measured = [results.measured(*cell, measure) for cell in cells]
    values = [each.value * factor for each in measured]
    below = above = [margin(each) * factor for each in measured]
    if measure == "coverage":  # which cannot leave 0-100%
        below = [min(length, value) for length, value in zip(below, values, strict=True)]
        above = [min(length, 100 - value) for length, value in zip(above, values, strict=True)]
    return values, [below, above]


def _marks(results: Results) -> drawing.Marks:
    return drawing.marks(list(results.design.estimators))


def _finish(figure: Figure, title: str, marks: drawing.Marks) -> bytes:
    drawing.legend(figure, marks)
    figure.suptitle(title)
    return drawing.to_png(figure)
