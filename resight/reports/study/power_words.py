"""What a study found of power and type I error: one sentence, and a table of power curves."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from resight.reports.parts.numbers import decimals, fixed, with_error
from resight.reports.parts.page import PageTable
from resight.reports.study.labels import Labels
from resight.reports.study.words import extremes, is_telling, with_any
from studies import Hypothesis, LeastEffort, Measured, Results, power_curve


class _Curve(NamedTuple):
    """Power along a ``factor``. ``case`` names what is held, and the estimator if there are two."""

    factor: str
    case: str
    least: LeastEffort

    @property
    def is_reached(self) -> bool:
        return not math.isnan(self.least.level)


def claim(labels: Labels, quantity: str, test: Hypothesis) -> str:
    """Return what the test sets out to show."""
    side = {"less": "is below", "greater": "is above", "two-sided": "differs from"}
    return f"{labels.quantity(quantity)} {side[test.alternative]} {test.null:g}"


def answer(results: Results, quantity: str, test: Hypothesis) -> str:
    """Return the leading words on the power, or failing that on the type I error."""
    if not with_any(results, quantity, "power"):
        return type_1_error(results, quantity, test)
    labels = Labels(results.design)
    powers, shown = (
        extremes(results, quantity, "power", percent=True),
        claim(labels, quantity, test),
    )
    if test.decision:
        return f"Where {shown}, the chance of a {test.decision} {powers}."
    curves = list(_curves(results, quantity, test))
    reached = sorted((each for each in curves if each.is_reached), key=lambda c: c.least.level)
    directions = {each.least.falls for each in reached}
    if len(directions) != 1 or len({each.factor for each in curves}) > 1:
        return f"The power to show that {shown} {powers}."

    factor = reached[0].factor
    low, high = (labels.amount(factor, each.least.level) for each in (reached[0], reached[-1]))
    must, span = "must reach", f"between {low} and {high}"
    if reached[0].least.falls:
        must, span = "must not exceed", f"{low} to {high}"
    takes = low if low == high else f"{span}, depending on the case"
    if len(reached) == 1 and reached[0].case:
        takes += f" ({reached[0].case})"
    sentence = (
        f"To show with {100 * test.power:g}% power that {shown}, {labels.factor(factor)} {must} "
        f"{takes}."
    )
    if short := len(curves) - len(reached):
        sentence += f" In {short} of the {len(curves)} cases, no level that was tried is enough."
    return sentence


def crossings(results: Results, quantity: str, test: Hypothesis) -> PageTable:
    """Return a row for each power curve, of where it reaches the power wanted."""
    wanted = f"{100 * test.power:g}%"
    header = ["Case", f"Level needed for {wanted}", "Power there", f"Crosses {wanted} at"]
    curves = () if test.decision else _curves(results, quantity, test)
    return PageTable(header, [_row(Labels(results.design), curve) for curve in curves], labels=2)


def type_1_error(results: Results, quantity: str, test: Hypothesis) -> str:
    """Return one sentence on how often the test rejects when there is no effect."""
    if not with_any(results, quantity, "false_alarm_rate"):
        return "The type I error is not measured: add a scenario without the effect."
    rates = extremes(results, quantity, "false_alarm_rate", percent=True)
    if test.decision:
        return f"The chance of a wrong {test.decision} {rates}."
    return f"The type I error, which the test means to keep to {100 * test.level:g}%, {rates}."


def _curves(results: Results, quantity: str, test: Hypothesis) -> Iterator[_Curve]:
    design, labels = results.design, Labels(results.design)
    for estimator in with_any(results, quantity, "power"):
        for sweep in design.factorial.sweeps() if design.factorial else ():
            telling = [
                level
                for level, scenario in sweep.scenarios.items()
                if is_telling(results, scenario, estimator, quantity, "power")
            ]
            by_chance = all(  # as a steady population's declines are
                is_telling(results, scenario, estimator, quantity, "false_alarm_rate")
                for scenario in sweep.scenarios.values()
            )
            if sweep.is_numeric and len(telling) > 1 and not by_chance:
                curve = power_curve(results, estimator, quantity, sweep.factor, held=sweep.held)
                least = LeastEffort.of(curve[curve["level"].isin(telling)], test.power)
                who = labels.estimator(estimator) if len(design.estimators) > 1 else ""
                case = "; ".join(filter(None, (who, labels.levels(sweep.held))))
                yield _Curve(sweep.factor, case, least)


def _row(labels: Labels, curve: _Curve) -> list[str]:
    least, case = curve.least, curve.case or f"along {labels.factor(curve.factor)}"
    points = least.curve[["level", "power", "mcse", "n"]]
    shown = points["level"] == least.level if curve.is_reached else points["power"]
    level, *measured = points.iloc[int(shown.argmax())]
    power = with_error(Measured(*measured), percent=True)
    at = labels.levels({curve.factor: level})
    if not curve.is_reached:
        return [case, f"none; the best is {at}", power, "no level tried"]
    return [case, at, power, _crossing(least)]


def _crossing(least: LeastEffort) -> str:
    """Return the interpolated level, with its 95% Monte Carlo interval."""
    if math.isinf(least.estimate):
        return "every level tried is enough"
    least_tried, most_tried = least.curve["level"].min(), least.curve["level"].max()
    span = min(least.upper, most_tried) - max(least.lower, least_tried)
    estimate, lower, upper = (
        fixed(each, decimals(span / 4)).replace(",", "")
        for each in (least.estimate, least.lower, least.upper)
    )
    lower = lower if math.isfinite(least.lower) else f"under {least_tried:g}"
    upper = upper if math.isfinite(least.upper) else f"over {most_tried:g}"
    return f"{estimate} ({lower} to {upper})"
