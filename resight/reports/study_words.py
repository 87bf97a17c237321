"""A study's findings as sentences. Each is computed from the results, and hedged by its MCSE."""

import math
from itertools import product

from scipy.stats import t as student

from resight.reports.numbers import count, with_error
from studies import Measured, Results

_MOST_TO_NAME = 6  # pairs of a scenario and an estimator in one sentence


def spoken(name: str) -> str:
    """Return a quantity's name as words."""
    return name.replace("_", " ")


def dated(results: Results, quantity: str) -> str:
    """Return a quantity's name as words, with its year if that is the same in every scenario."""
    design = results.design
    year, *others = {design.quantities[quantity].year(each) for each in design.scenarios.values()}
    return spoken(quantity) + ("" if year is None or others else f" ({year})")


def margin(measured: Measured) -> float:
    """Return half the width of the 95% Monte Carlo interval."""
    return float(student.ppf(0.975, measured.n - 1)) * measured.mcse


def bias_measure(results: Results, quantity: str) -> str:
    """Return "relative_bias" if the truth is positive, so that a share of it makes sense."""
    design = results.design
    truths = (
        results.measured(scenario, estimator, quantity, "mean_truth").value
        for scenario, estimator in product(design.scenarios, design.estimators)
    )
    return "bias" if any(truth <= 0 for truth in truths) else "relative_bias"


def answer(results: Results, quantity: str) -> str:
    """Return one sentence on the bias of ``quantity``."""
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
        lowest, *_, highest = sorted([*known, *known], key=lambda cell: known[cell].value)
        ends = (
            f"{with_error(known[cell], percent=percent, signed=True)} ({cell[1]} in {cell[0]})"
            for cell in (lowest, highest)
        )
        return f"The bias of {subject} runs from {' to '.join(ends)}."
    verdicts = {
        scenario: " and ".join(
            f"{_verdict(biases[scenario, estimator], percent)} with {estimator}"
            for estimator in design.estimators
        )
        for scenario in design.scenarios
    }
    first, *others = verdicts
    opening = f"In the {first} scenario, the estimate of {subject} is on average {verdicts[first]}"
    return opening + "".join(f"; in the {name} scenario, {verdicts[name]}" for name in others) + "."


def gains(results: Results, quantity: str) -> list[str]:
    """Return a sentence for each comparison, on what it does to the RMSE of ``quantity``."""
    design, sentences = results.design, []
    if len(design.scenarios) * len(design.comparisons) > _MOST_TO_NAME:
        return []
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


def _is_clear(measured: Measured) -> bool:
    return abs(measured.value) > margin(measured)


def _size(measured: Measured, percent: bool = False) -> str:
    return with_error(measured._replace(value=abs(measured.value)), percent=percent)


def _verdict(bias: Measured, percent: bool) -> str:
    if math.isnan(bias.value):
        return "unavailable"
    if _is_clear(bias):
        return f"{_size(bias, percent)} too {'low' if bias.value < 0 else 'high'}"
    return f"not clearly biased ({with_error(bias, percent=percent, signed=True)})"
