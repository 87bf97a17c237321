"""The figures of a power analysis. Each has a line for each number of surveys a year."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from resight.reports.parts import drawing
from resight.reports.parts.page import Picture
from resight.reports.power import words
from studies import PowerAnalysis

_BARS = "Bars are 95% Monte Carlo intervals."
_YEARS = "Years of surveys"
_MOST_TICKS = 6


def draw_power(analysis: PowerAnalysis) -> Picture:
    """Draw the power by years, and the type I error beside it."""
    question, table = analysis.question, analysis.table
    figure = drawing.ReportFigure(figsize=(drawing.WIDTH, 4.4))
    power, error = figure.subplots(1, 2, width_ratios=(2, 1))
    _lines(power, analysis, "power")
    _lines(error, analysis, "type_1_error")
    power.axhline(question.power, **drawing.REFERENCE)
    error.axhline(question.level, **drawing.REFERENCE)
    highest = (table["type_1_error"] + 2 * table["type_1_error_mcse"]).max()
    power.set(title=f"Power, with {words.a_change(analysis)}", ylim=(0, 1.04))
    error.set(title="Type I error, with no change", ylim=(0, max(3 * question.level, highest)))
    caption = f"Dashed lines mark the power wanted and the test's level. {_BARS}" + _ring_the_best(
        power, analysis, "years"
    )
    return _picture(figure, analysis, "power", "How often the test finds a trend", caption)


def draw_precision(analysis: PowerAnalysis) -> Picture:
    """Draw the CVs of abundance and of survival by years."""
    figure = drawing.ReportFigure(figsize=(drawing.WIDTH, 3.8))
    titles = {"abundance_cv": "The last year's abundance", "survival_cv": "Apparent survival"}
    for axes, (column, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        _lines(axes, analysis, column)
        axes.set(title=title, ylim=(0, None))
    caption = (
        "The CV is the standard deviation of the estimate's errors over the true value, in "
        f"populations with the trend. {_BARS}"
    )
    return _picture(figure, analysis, "precision", "Expected coefficient of variation", caption)


def draw_cost(analysis: PowerAnalysis) -> Picture:
    """Draw the power by cost, with each design's years beside it."""
    figure, ((axes,),) = drawing.panels(1, 1, height=4.4)
    _lines(axes, analysis, "power", along="cost")
    marks = _marks(analysis)
    for _, row in analysis.table.iterrows():
        colour = marks[words.surveys_a_year(row["surveys"])]["color"]
        place = (row["cost"], row["power"])
        axes.annotate(
            str(row["years"]), place, xytext=(-16, 8), textcoords="offset points", color=colour
        )
    axes.axhline(analysis.question.power, **drawing.REFERENCE)
    axes.set(xlabel="Cost of the whole study", ylabel="Power", ylim=(0, 1.09))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    caption = f"The numbers are years. {_BARS}" + _ring_the_best(axes, analysis, "cost")
    return _picture(figure, analysis, "cost", "Power for the money", caption)


def _marks(analysis: PowerAnalysis) -> drawing.Marks:
    return drawing.marks([words.surveys_a_year(each) for each in analysis.question.surveys])


def _shifted_years(analysis: PowerAnalysis) -> "pd.Series[float]":
    """Return the table's years, moved a little so that no bar hides another."""
    years, surveys = analysis.question.years, analysis.question.surveys
    shifts = drawing.offsets(len(surveys), 0.04 * max(years[-1] - years[0], 2))
    table = analysis.table
    return table["years"] + table["surveys"].map(dict(zip(surveys, shifts, strict=True)))


def _lines(axes: Axes, analysis: PowerAnalysis, column: str, along: str = "years") -> None:
    table, years = analysis.table.assign(years=_shifted_years(analysis)), analysis.question.years
    for (_, rows), mark in zip(table.groupby("surveys"), _marks(analysis).values(), strict=True):
        axes.errorbar(rows[along], rows[column], 1.96 * rows[f"{column}_mcse"], **mark)
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    if along == "years":
        axes.set(xlabel=_YEARS, xlim=(years[0] - 0.5, years[-1] + 0.5))
        drawing.year_axis(axes)
        if len(years) <= _MOST_TICKS:
            axes.set_xticks(years)


def _ring_the_best(axes: Axes, analysis: PowerAnalysis, along: str) -> str:
    """Ring the design of the answer, if there is one, and return the caption's words for it."""
    if (best := analysis.best) is None:
        return ""
    table = analysis.table
    is_best = (table["years"] == best["years"]) & (table["surveys"] == best["surveys"])
    row = table.assign(years=_shifted_years(analysis))[is_best]
    axes.plot(row[along], row["power"], "o", ms=15, mfc="none", color="0.15", clip_on=False)
    return " The ring is the design of the answer."


def _picture(
    figure: Figure, analysis: PowerAnalysis, name: str, title: str, caption: str
) -> Picture:
    drawing.legend(figure, _marks(analysis))
    return drawing.picture(figure, name, title, caption)
