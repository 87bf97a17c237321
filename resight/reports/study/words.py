"""A study's findings as sentences. Each is computed from the results, and hedged by its MCSE."""

import math
import re
from collections.abc import Sequence
from itertools import product

from scipy.stats import t as student

from resight.reports.parts.numbers import count, listed, with_error
from studies import Decline, Measured, Results, why_missing

_MOST_TO_NAME = 6  # pairs of a scenario and an estimator in one sentence


def spoken(name: str) -> str:
    """Return a quantity's name as words."""
    return name.replace("_", " ").replace("mohns rho", "Mohn's rho")


def dated(results: Results, quantity: str) -> str:
    """Return a quantity's name as words, with any year that all scenarios share and it lacks."""
    design = results.design
    year, *others = {design.quantities[quantity].year(each) for each in design.scenarios.values()}
    is_plain = year is None or others or str(year) in re.findall(r"\d+", quantity)
    return spoken(quantity) + ("" if is_plain else f" ({year})")


def margin(measured: Measured) -> float:
    """Return half the width of the 95% Monte Carlo interval."""
    return float(student.ppf(0.975, measured.n - 1)) * measured.mcse


def is_telling(
    results: Results, scenario: str, estimator: str, quantity: str, measure: str
) -> bool:
    """Return whether a measure has a value that is worth showing.

    Power and false alarms share the replicates between them, and one may be left only a few.
    """
    n = results.measured(scenario, estimator, quantity, measure).n
    if measure in ("power", "false_alarm_rate"):
        return 10 * n >= max(results.measured(scenario, estimator, quantity, "bias").n, 1)
    return n > 0


def with_any(results: Results, quantity: str, measure: str) -> list[str]:
    """Return the estimators that have a measure in some scenario."""
    design = results.design
    return [
        estimator
        for estimator in design.estimators
        if any(is_telling(results, name, estimator, quantity, measure) for name in design.scenarios)
    ]


def extremes(
    results: Results,
    quantity: str,
    measure: str,
    *,
    percent: bool,
    estimators: Sequence[str] | None = None,
) -> str:
    """Return "runs from ... to ...", over the scenarios and estimators that have the measure."""
    design = results.design
    estimators = estimators or with_any(results, quantity, measure)
    known = {
        cell: results.measured(*cell, quantity, measure)
        for cell in product(design.scenarios, estimators)
        if is_telling(results, *cell, quantity, measure)
    }
    ranked = sorted(known, key=lambda cell: known[cell].value)
    ends = [
        with_error(known[scenario, estimator], percent=percent, signed=measure.endswith("bias"))
        + (f" ({estimator} in {scenario})" if len(estimators) > 1 else f" ({scenario})")
        for scenario, estimator in dict.fromkeys((ranked[0], ranked[-1]))
    ]
    if len(ends) > 1 and known[ranked[0]].value == known[ranked[-1]].value:
        return f"is {ends[0]}, and the same elsewhere"
    return f"runs from {ends[0]} to {ends[1]}" if len(ends) > 1 else f"is {ends[0]}"


def bias_measure(results: Results, quantity: str) -> str:
    """Return "relative_bias" if the truth is positive, so that a share of it makes sense."""
    design = results.design
    if isinstance(design.quantities[quantity], Decline):  # a share already, and often near 0
        return "bias"
    truths = (
        results.measured(scenario, estimator, quantity, "mean_truth").value
        for scenario, estimator in product(design.scenarios, design.estimators)
    )
    return "bias" if any(truth <= 0 for truth in truths) else "relative_bias"


def answer(results: Results, quantity: str) -> str:
    """Return the leading words on the bias of ``quantity``."""
    design, measure = results.design, bias_measure(results, quantity)
    biases = {
        cell: results.measured(*cell, quantity, measure)
        for cell in product(design.scenarios, design.estimators)
    }
    known = {cell: bias for cell, bias in biases.items() if not math.isnan(bias.value)}
    percent, subject = measure == "relative_bias", spoken(quantity)
    if not known:
        return f"No fit gave an estimate of {subject}."
    if len(biases) > _MOST_TO_NAME:
        return f"The bias of {subject} {extremes(results, quantity, measure, percent=percent)}."
    verdicts = {
        scenario: listed(
            f"{_verdict(biases[scenario, estimator], percent)} with {estimator}"
            for estimator in with_any(results, quantity, "bias")
        )
        for scenario in design.scenarios
    }
    first, *others = verdicts
    opening = f"In the {first} scenario, the estimate of {subject} is on average {verdicts[first]}"
    return (
        opening
        + "".join(f". In the {name} scenario it is {verdicts[name]}" for name in others)
        + "."
    )


def by_estimator(results: Results, quantity: str) -> list[str]:
    """Return a sentence on each estimator, of what the answer had no room for."""
    design, bias = results.design, bias_measure(results, quantity)
    is_large = len(design.scenarios) * len(design.estimators) > _MOST_TO_NAME
    estimating, sentences = with_any(results, quantity, bias), []
    for estimator in estimating:
        clauses = _lowest_coverage(results, estimator, quantity)
        if is_large and len(estimating) > 1:
            span = extremes(results, quantity, bias, percent=bias != "bias", estimators=[estimator])
            clauses.insert(0, f"the bias {span}")
        if clauses:
            sentences.append(f"With {estimator}, {'; '.join(clauses)}.")
    return sentences


def gaps(results: Results, quantity: str) -> list[str]:
    """Return a sentence on each estimator that some fit left without an estimate, and why."""
    design, sentences = results.design, []
    reasons = why_missing(results, quantity)
    for estimator in design.estimators:
        rates = [results.measured(s, estimator, quantity, "failure_rate") for s in design.scenarios]
        fits = sum(rate.n for rate in rates)
        if lacking := sum(round(rate.value * rate.n) for rate in rates if rate.n):
            reason = reasons.get(estimator, "").removeprefix("StudyError: ").rstrip(".")
            why = f" The first such fit said: {reason}." if reason else ""
            sentences.append(
                f"{estimator} gave no estimate of {spoken(quantity)} in {lacking:,} of "
                f"{count(fits, 'fit')}.{why}"
            )
    return sentences


def gains(results: Results, quantity: str) -> list[str]:
    """Return a sentence for each comparison, on what it does to the RMSE of ``quantity``."""
    design, sentences = results.design, []
    if len(design.scenarios) * len(design.comparisons) > _MOST_TO_NAME:
        return [_count_gains(results, quantity, *pair) for pair in design.comparisons]
    for estimator, baseline in design.comparisons:
        clauses = []
        for scenario in design.scenarios:
            change = results.measured(scenario, estimator, quantity, "rmse", baseline=baseline)
            if _is_clear(change):
                direction = "lower" if change.value < 0 else "higher"
                clauses.append(f"{direction} by {_size(change)} in {scenario}")
            elif change.n:
                difference = with_error(change, signed=True)
                clauses.append(f"not clearly different ({difference}) in {scenario}")
        if clauses:
            sentences.append(
                f"On the same records, the root mean square error of {estimator} against that "
                f"of {baseline} is {', and '.join(clauses)}."
            )
    return sentences


def reliability(results: Results) -> str:
    """Return a sentence on how many fits failed, warned or fell back."""
    design, tally = results.design, results.tally
    fits, failed, warned, fell_back = (
        int(tally[column].sum()) for column in ("fits", "failed", "warned", "fell_back")
    )
    sentence = (
        f"Of {count(fits, 'fit')}, {failed:,} failed, {warned:,} gave warnings "
        f"and {fell_back:,} fell back to another method."
    )
    planned = design.replicates * len(tally)
    if fits < planned:
        sentence += f" The study is unfinished: {planned:,} fits are planned."
    if failed:
        sentence += " The measures leave out the failed fits, which may flatter an estimator."
    return sentence


def _lowest_coverage(results: Results, estimator: str, quantity: str) -> list[str]:
    scenarios = results.design.scenarios
    every = {name: results.measured(name, estimator, quantity, "coverage") for name in scenarios}
    known = {name: coverage for name, coverage in every.items() if coverage.n}
    if not known:
        return []
    lowest = min(known, key=lambda name: known[name].value)
    text = with_error(known[lowest], percent=True)
    return [
        f"coverage is at its lowest {text} ({lowest})" if len(every) > 1 else f"coverage is {text}"
    ]


def _count_gains(results: Results, quantity: str, estimator: str, baseline: str) -> str:
    changes = [
        results.measured(scenario, estimator, quantity, "rmse", baseline=baseline)
        for scenario in results.design.scenarios
    ]
    clear = [change.value for change in changes if _is_clear(change)]
    compared = count(sum(change.n > 0 for change in changes), "scenario")
    return (
        f"On the same records, the root mean square error of {estimator} is clearly lower than "
        f"that of {baseline} in {sum(value < 0 for value in clear)} of {compared}, and clearly "
        f"higher in {sum(value > 0 for value in clear)}."
    )


def _is_clear(measured: Measured) -> bool:
    return abs(measured.value) > margin(measured)


def _size(measured: Measured, percent: bool = False) -> str:
    return with_error(measured._replace(value=abs(measured.value)), percent=percent)


def _verdict(bias: Measured, percent: bool) -> str:
    if math.isnan(bias.value):
        return "unavailable"
    if _is_clear(bias) or math.isnan(bias.mcse):
        return f"{_size(bias, percent)} too {'low' if bias.value < 0 else 'high'}"
    return f"not clearly biased ({with_error(bias, percent=percent, signed=True)})"
