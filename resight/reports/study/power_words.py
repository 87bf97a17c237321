"""What a study found of power and false alarms, as sentences."""

import math
from collections.abc import Iterator

from resight.reports.parts.numbers import decimals, fixed, with_error
from resight.reports.study.words import extremes, is_telling, spoken, with_any
from studies import Hypothesis, LeastEffort, Measured, Results, Sweep, power_curve

_MOST_CURVES = 4  # in the leading sentence


def claim(quantity: str, test: Hypothesis) -> str:
    """Return what the test sets out to show."""
    side = {"less": "is below", "greater": "is above", "two-sided": "differs from"}
    return f"{spoken(quantity)} {side[test.alternative]} {test.null:g}"


def answer(results: Results, quantity: str, test: Hypothesis) -> str:
    """Return one sentence on the power, or failing that on the false alarms."""
    if test.decision and with_any(results, quantity, "power"):
        made = extremes(results, quantity, "power", percent=True)
        return f"Where {claim(quantity, test)}, the chance of a {test.decision} {made}."
    crossings = list(_crossings(results, quantity, test))
    if crossings and len(crossings) <= _MOST_CURVES:
        return f"The power to show that {claim(quantity, test)} {'; it '.join(crossings)}."
    if with_any(results, quantity, "power"):
        powers = extremes(results, quantity, "power", percent=True)
        return f"The power to show that {claim(quantity, test)} {powers}."
    return false_alarms(results, quantity, test)


def crossings(results: Results, quantity: str, test: Hypothesis) -> list[str]:
    """Return a sentence for each power curve, if there are too many for the answer."""
    found = list(_crossings(results, quantity, test))
    return [f"Power {each}." for each in found] if len(found) > _MOST_CURVES else []


def false_alarms(results: Results, quantity: str, test: Hypothesis) -> str:
    """Return one sentence on the false alarms."""
    if not with_any(results, quantity, "false_alarm_rate"):
        return "False alarms are not measured: add a scenario without the effect."
    rates = extremes(results, quantity, "false_alarm_rate", percent=True)
    if test.decision:
        return f"The chance of a wrong {test.decision} {rates}."
    return (
        f"The rate of false alarms, which the test means to keep to {100 * test.level:g}%, {rates}."
    )


def _crossings(results: Results, quantity: str, test: Hypothesis) -> Iterator[str]:
    design = results.design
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
                where = f" where {sweep.title}" if sweep.held else ""
                who = f" with {estimator}" if len(design.estimators) > 1 else ""
                yield _crossing(least, sweep, where + who)


def _crossing(least: LeastEffort, sweep: Sweep, context: str) -> str:
    wanted, factor, curve = f"{100 * least.power:g}%", sweep.factor, least.curve
    if math.isnan(least.level):
        level, *best = curve.sort_values("power")[["level", "power", "mcse", "n"]].iloc[-1]
        power = with_error(Measured(*best), percent=True)
        return f"falls short of {wanted}{context} (at best {power}, at {factor}={level:g})"
    if math.isinf(least.estimate):
        return f"is {wanted} or more at every level of {factor} tried{context}"
    least_tried, most_tried = curve["level"].min(), curve["level"].max()
    span = min(least.upper, most_tried) - max(least.lower, least_tried)
    estimate, lower, upper = (
        fixed(each, decimals(span / 4)).replace(",", "")
        for each in (least.estimate, least.lower, least.upper)
    )
    lower = lower if math.isfinite(least.lower) else f"under {least_tried:g}"
    upper = upper if math.isfinite(least.upper) else f"over {most_tried:g}"
    return f"reaches {wanted} at {factor}={estimate} ({lower} to {upper}){context}"
