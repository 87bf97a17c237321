"""A study's figures of measures, each with its 95% Monte Carlo interval."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from textwrap import fill
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from resight.reports.parts import drawing
from resight.reports.parts.numbers import capitalised, spoken
from resight.reports.parts.page import Picture
from resight.reports.study.labels import Labels
from resight.reports.study.power_words import claim
from resight.reports.study.scales import Cell, Scale, error_scales, share
from resight.reports.study.words import bias_measure, dated, with_any
from studies import Factorial, Hypothesis, Results, Sweep, Yearly

_BARS = "Bars are 95% Monte Carlo intervals, which narrow as replicates are added."
_MOST_COLUMNS, _MOST_LINES = 4, 8
_MOST_SCENARIOS, _MOST_STRIPS = 100, 40  # in one figure, which would else outgrow the memory
_FEWEST_LEVELS = 3  # on average. With fewer, a row for each scenario is plainer.
_THE_REST = "summary.csv has them all. "


class _Strip(NamedTuple):
    """A row of panels along one factor: for each line, its cell at each level."""

    title: str
    sweep: Sweep
    lines: Mapping[str, Sequence[Cell]]
    base: str | float | None = None


def draw_errors(results: Results, quantity: str, name: str) -> Picture:
    """Return the figure of bias, RMSE and coverage."""
    unit = Labels(results.design).unit(quantity)
    scales = error_scales(unit, relative=bias_measure(results, quantity) == "relative_bias")
    if not with_any(results, quantity, "coverage"):
        scales.pop()
    estimators = with_any(results, quantity, "bias") or list(results.design.estimators)
    figure, remark = _compare(results, quantity, estimators, scales)
    caption = f"Dashed lines mark a perfect estimator. {remark}{_BARS}"
    return drawing.picture(figure, name, fill(f"Errors in {dated(results, quantity)}", 80), caption)


def draw_power(results: Results, quantity: str, test: Hypothesis, name: str) -> Picture:
    """Return the figure of power and type I error, or of the one that the study has."""
    both = [
        share("power", "Power", test.power),
        share("false_alarm_rate", "Type I error", test.level),
    ]
    if test.decision:
        both = [
            share("power", f"A {test.decision} when one is due", 1),
            share("false_alarm_rate", f"A {test.decision} when none is due", 0),
        ]
    scales = [scale for scale in both if with_any(results, quantity, scale.measure)]
    tested = {name for scale in scales for name in with_any(results, quantity, scale.measure)}
    estimators = [name for name in results.design.estimators if name in tested]
    figure, remark = _compare(results, quantity, estimators, scales, overlay=True)
    caption = (
        "Power is how often the test rejects when the effect is real, and the type I error how "
        "often it rejects when there is none. A scenario can have both: a steady population "
        "shrinks by chance in some replicates and not in others. A point that would rest on under "
        "a tenth of the replicates is left out. Dashed lines mark the power wanted and the test's "
        f"level. {remark}"
    )
    title = f"Detecting {dated(results, quantity)}"
    if test.decision:
        title = f"The {test.decision} decision on {dated(results, quantity)}"
        due = claim(Labels(results.design), quantity, test)
        caption = (
            f"A {test.decision} is due if in truth {due}. "
            "The tables call these two shares power and type I error. Dashed lines mark a "
            f"decision that is never wrong. {remark}"
        )
    return drawing.picture(figure, name, fill(title, 80), caption + _BARS)


def draw_failures(results: Results, quantity: str) -> Picture:
    """Return the figure of how often the estimators that ever failed gave no estimate."""
    scales = [share("failure_rate", "Replicates without an estimate", 0)]
    failing = results.tally["estimator"][results.tally["failed"] > 0].unique().tolist()
    figure, remark = _compare(results, quantity, failing, scales)
    title = fill(f"Failures to estimate {dated(results, quantity)}", 80)
    return drawing.picture(figure, "failures", title, remark + _BARS)


def has_years(results: Results) -> bool:
    """Say whether `draw_by_year` has anything to draw."""
    return any(len(quantities) > 1 for quantities in _by_variable(results).values())


def draw_by_year(results: Results) -> Iterator[Picture]:
    """Yield a figure for each variable that is estimated in several years."""
    for place, (variable, quantities) in enumerate(_by_variable(results).items(), start=1):
        if len(quantities) > 1:
            in_order = dict(sorted(quantities.items(), key=lambda item: -item[1].lag))
            # A world may give its variables names that no file can have.
            stem = variable if re.fullmatch(r"[a-z0-9][a-z0-9_]{1,60}", variable) else place
            yield _by_year(results, variable, in_order, f"{stem}-by-year")


def _by_variable(results: Results) -> dict[str, dict[str, Yearly]]:
    """Return the yearly quantities, if the scenarios are few enough to have a column each."""
    by_variable: dict[str, dict[str, Yearly]] = {}
    for name, quantity in results.design.quantities.items():
        if isinstance(quantity, Yearly) and len(results.design.scenarios) <= _MOST_COLUMNS:
            by_variable.setdefault(quantity.variable, {})[name] = quantity
    return by_variable


def _compare(
    results: Results,
    quantity: str,
    estimators: Sequence[str],
    scales: Sequence[Scale],
    *,
    overlay: bool = False,
) -> tuple[Figure, str]:
    """Draw measures by factor if there are factors, and else by scenario. Add to the caption."""
    factorial, marks = results.design.factorial, _marks(results, estimators)
    labels, remark = Labels(results.design), ""
    if factorial is None or not _has_curves(factorial):
        figure = _by_scenario(results, quantity, scales, marks)
        if len(results.design.scenarios) > _MOST_SCENARIOS:
            remark = f"The first {_MOST_SCENARIOS} scenarios are drawn; {_THE_REST}"
        if factorial and factorial.base:
            usual = labels.levels(factorial.levels[factorial.base])
            remark += f"Each scenario differs in one factor from the base, which has {usual}. "
    else:
        strips = _strips(labels, factorial, quantity, estimators)
        if overlay and not factorial.base and 1 < len(strips) <= _MOST_LINES:
            strips = _by_estimator(labels, strips)
            marks = drawing.marks(list(strips[0].lines))
        figure = _by_factor(results, strips[:_MOST_STRIPS], scales, marks)
        if factorial.base:
            remark = "Each row varies one factor about the base scenario, whose level is bold. "
        if len(strips) > _MOST_STRIPS:
            remark += f"The first {_MOST_STRIPS} rows are drawn; {_THE_REST}"
    _legend(figure, marks, labels)
    return figure, remark


def _has_curves(factorial: Factorial[Any]) -> bool:
    """Say whether the factors have the levels to fill a row of panels each."""
    lengths = [len(sweep.scenarios) for sweep in factorial.sweeps()]
    return len(factorial) > _MOST_SCENARIOS or sum(lengths) >= _FEWEST_LEVELS * len(lengths)


def _by_scenario(
    results: Results, quantity: str, scales: Sequence[Scale], marks: drawing.Marks
) -> Figure:
    scenarios = list(results.design.scenarios)[:_MOST_SCENARIOS]
    room = max(0.3 + 0.25 * len(marks) if len(scenarios) <= 4 else 0.1 + 0.1 * len(marks), 0.4)
    figure, (row,) = drawing.panels(1, len(scales), height=1.9 + len(scenarios) * room)
    size = 7 if len(scenarios) <= 4 else 4.5
    for axes, scale in zip(row, scales, strict=True):
        for estimator, shift in zip(marks, drawing.offsets(len(marks), 0.8), strict=True):
            cells = [(scenario, estimator, quantity) for scenario in scenarios]
            places = [place + shift for place in range(len(scenarios))]
            scale.draw(axes, results, cells, places, "x", ls="", ms=size, **marks[estimator])
        scale.mark_ideal(axes, "x")
        axes.set_xlabel(fill(scale.label, 66 // len(scales)))
        axes.grid(visible=False, axis="y")
        axes.tick_params(labeltop=len(scenarios) * room > 6)
        for place in range(1, len(scenarios)):
            axes.axhline(place - 0.5, color="0.8", linewidth=0.8)
    names = [fill(Labels(results.design).scenario(name), 28) for name in scenarios]
    row[0].set_yticks(range(len(scenarios)), names)
    row[0].set(ylim=(len(scenarios) - 0.5, -0.5), ylabel="Scenario")
    return figure


def _strips(
    labels: Labels, factorial: Factorial[Any], quantity: str, estimators: Sequence[str]
) -> list[_Strip]:
    return [
        _Strip(
            labels.levels(sweep.held),
            sweep,
            {name: [(s, name, quantity) for s in sweep.scenarios.values()] for name in estimators},
            factorial.levels[factorial.base][sweep.factor] if factorial.base else None,
        )
        for sweep in factorial.sweeps()
    ]


def _by_estimator(labels: Labels, strips: Sequence[_Strip]) -> list[_Strip]:
    """Exchange a grid's rows and lines, so that an estimator's curves share a panel."""
    return [
        strips[0]._replace(
            title=labels.estimator(name), lines={strip.title: strip.lines[name] for strip in strips}
        )
        for name in strips[0].lines
    ]


def _by_factor(
    results: Results, strips: Sequence[_Strip], scales: Sequence[Scale], marks: drawing.Marks
) -> Figure:
    height = 1.0 + len(strips) * (3.2 if len(strips) == 1 else 2.1) + len(marks) // 5 * 0.25
    height += 0.6 * sum(max(map(len, _levels(results, each))) > 6 for each in strips)
    figure = drawing.ReportFigure(figsize=(drawing.WIDTH, height))
    rows = figure.subplots(len(strips), len(scales), squeeze=False, sharey="col")
    for row, strip in zip(rows, strips, strict=True):
        for axes, scale in zip(row, scales, strict=True):
            _draw_strip(axes, results, strip, scale, marks, letters=84 // len(scales))
        if strip.title:
            row[0].set_title(fill(strip.title, 84 // len(scales)), loc="left")
    return figure


def _draw_strip(
    axes: Axes, results: Results, strip: _Strip, scale: Scale, marks: drawing.Marks, letters: int
) -> None:
    """Draw one panel, along whose axis about so many ``letters`` fit."""
    numbers = [level for level in strip.sweep.scenarios if not isinstance(level, str)]
    is_numeric = strip.sweep.is_numeric
    places = numbers if is_numeric else list(range(len(strip.sweep.scenarios)))
    order = sorted(range(len(places)), key=places.__getitem__)
    gap = min((b - a for a, b in pairwise(sorted(places))), default=1)
    spread = gap * min(0.08 * len(marks) if is_numeric else 0.15 * len(marks), 0.6)
    for (line, cells), shift in zip(
        strip.lines.items(), drawing.offsets(len(marks), spread), strict=True
    ):
        along = [places[i] + shift for i in order]
        look = marks[line] | {"linestyle": "-" if is_numeric else ""}
        scale.draw(axes, results, [cells[i] for i in order], along, "y", **look)
    scale.mark_ideal(axes, "y")
    xlabel = capitalised(Labels(results.design).axis(strip.sweep.factor))
    axes.set(xlabel=fill(xlabel, letters), ylabel=fill(scale.label, 20))
    axes.set_xlim(min(places) - gap / 2, max(places) + gap / 2)
    names = _levels(results, strip)
    fits = max(map(len, names)) <= letters * gap / (max(places) - min(places) + gap)
    if is_numeric and (len(places) > 8 or not (fits or strip.base is not None)):
        return
    if fits:
        axes.set_xticks(places, names)
    else:
        axes.set_xticks(
            places, [fill(n, 16) for n in names], rotation=45, ha="right", rotation_mode="anchor"
        )
    for tick, level in zip(axes.get_xticklabels(), strip.sweep.scenarios, strict=True):
        tick.set_fontweight("bold" if level == strip.base else "normal")


def _levels(results: Results, strip: _Strip) -> list[str]:
    return [Labels(results.design).level(strip.sweep.factor, x) for x in strip.sweep.scenarios]


def _by_year(
    results: Results, variable: str, quantities: Mapping[str, Yearly], file: str
) -> Picture:
    scenarios, marks = results.design.scenarios, _marks(results, list(results.design.estimators))
    relative = all(bias_measure(results, name) == "relative_bias" for name in quantities)
    labels = Labels(results.design)
    scales = error_scales(labels.unit(next(iter(quantities))), relative=relative)
    lags = [quantity.lag for quantity in quantities.values()]
    line = "-" if max(lags) - min(lags) < len(lags) else ""  # none across years not estimated
    figure, rows = drawing.panels(len(scales), len(scenarios), height=8.4, sharey="row")
    for row, scale in zip(rows, scales, strict=True):
        row[0].set_ylabel(fill(scale.label, 22))
        for axes, (name, scenario) in zip(row, scenarios.items(), strict=True):
            for estimator, shift in zip(marks, drawing.offsets(len(marks), 0.3), strict=True):
                cells = [(name, estimator, quantity) for quantity in quantities]
                years = [quantity.year(scenario) + shift for quantity in quantities.values()]
                scale.draw(axes, results, cells, years, "y", ls=line, **marks[estimator])
            scale.mark_ideal(axes, "y")
            axes.set_xlim(years[0] - shift - 0.5, years[-1] - shift + 0.5)
            drawing.year_axis(axes)
    for top, bottom, name in zip(rows[0], rows[-1], scenarios, strict=True):
        top.set_title(fill(labels.scenario(name), 80 // len(scenarios)))
        bottom.set_xlabel("Year estimated")
    _legend(figure, marks, labels)
    title = f"Errors in {spoken(variable)}, year by year"
    caption = f"Each replicate's years all come from one fit to its complete records. {_BARS}"
    return drawing.picture(figure, file, title, caption)


def _marks(results: Results, shown: Sequence[str]) -> drawing.Marks:
    """Return the marks of some estimators. Each has the same in every figure."""
    every = drawing.marks(list(results.design.estimators))
    return {name: every[name] for name in shown}


def _legend(figure: Figure, marks: drawing.Marks, labels: Labels) -> None:
    width = 88 // min(len(marks), 4) - 2
    wrapped = {fill(labels.estimator(name), width): mark for name, mark in marks.items()}
    # Two names may have one label, or differ only in the spaces that wrapping takes out.
    drawing.legend(figure, wrapped if len(wrapped) == len(marks) else marks)
