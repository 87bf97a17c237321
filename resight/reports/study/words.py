"""A study's findings as sentences. Each is computed from the results, and hedged by its MCSE."""

import math
import re
from collections.abc import Sequence
from itertools import product

from scipy.stats import t as student

from resight.reports.parts.numbers import MISSING, count, listed, with_error
from resight.reports.parts.page import PageTable
from resight.reports.study.labels import Labels
from studies import Decline, Measured, Results, why_missing

_MOST_TO_NAME = 4  # pairs of a scenario and an estimator in one sentence
_MOST_ALIKE = 2  # sentences of one form


def dated(results: Results, quantity: str) -> str:
    """Return a quantity's name as words, with any year that all scenarios share and it lacks."""
    design = results.design
    year, *others = {design.quantities[quantity].year(each) for each in design.scenarios.values()}
    words = Labels(design).quantity(quantity)
    is_plain = year is None or others or str(year) in re.findall(r"\d+", words)
    return words + ("" if is_plain else f" ({year})")


def margin(measured: Measured) -> float:
    """Return half the width of the 95% Monte Carlo interval."""
    return float(student.ppf(0.975, measured.n - 1)) * measured.mcse


def is_telling(
    results: Results, scenario: str, estimator: str, quantity: str, measure: str
) -> bool:
    """Return whether a measure has a value that is worth showing.

    Power and type I error share the replicates between them, and one may be left only a few.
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


def ends(
    results: Results, quantity: str, measure: str, estimators: Sequence[str], *, percent: bool
) -> list[str]:
    """Return a measure's least and greatest, each with its case; or one, if it is always so."""
    design, labels = results.design, Labels(results.design)
    known = {
        cell: results.measured(*cell, quantity, measure)
        for cell in product(design.scenarios, estimators)
        if is_telling(results, *cell, quantity, measure)
    }
    ranked, texts = sorted(known, key=lambda cell: known[cell].value), []
    for scenario, estimator in dict.fromkeys(ranked[:1] + ranked[-1:]):
        case = [labels.estimator(estimator)] * (len(estimators) > 1) + [labels.scenario(scenario)]
        value = known[scenario, estimator]
        number = with_error(value, percent=percent, signed=measure.endswith("bias"))
        texts.append(f"{number} ({'; '.join(case)})")
    if len(texts) > 1 and known[ranked[0]].value == known[ranked[-1]].value:
        return [f"{texts[0]}, and the same elsewhere"]
    return texts


def extremes(results: Results, quantity: str, measure: str, *, percent: bool) -> str:
    """Return "runs from ... to ...", over the scenarios and estimators that have the measure."""
    found = ends(results, quantity, measure, with_any(results, quantity, measure), percent=percent)
    return f"runs from {found[0]} to {found[1]}" if len(found) > 1 else f"is {found[0]}"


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
    labels = Labels(design)
    percent, subject = measure == "relative_bias", labels.quantity(quantity)
    if not known:
        return f"No fit gave an estimate of {subject}."
    if _is_large(results):
        return f"The bias of {subject} {extremes(results, quantity, measure, percent=percent)}."
    verdicts = [
        (
            labels.scenario(scenario),
            listed(
                f"{_verdict(biases[scenario, name], percent)} with {labels.estimator(name)}"
                for name in with_any(results, quantity, "bias")
            ),
        )
        for scenario in design.scenarios
    ]
    (first, verdict), *others = verdicts
    return " ".join(
        [
            f"In the scenario “{first}”, the estimate of {subject} is on average {verdict}.",
            *(f"In “{name}” it is {verdict}." for name, verdict in others),
        ]
    )


def lowest_coverage(results: Results, quantity: str) -> list[str]:
    """Return a sentence on the intervals, if there are any."""
    covering = with_any(results, quantity, "coverage")
    found = ends(results, quantity, "coverage", covering, percent=True)
    lowest = "at its lowest " * (len(found) > 1)
    return [f"The coverage of the 95% intervals is {lowest}{text}." for text in found[:1]]


def by_estimator(results: Results, quantity: str) -> PageTable:
    """Return each estimator's range of bias, in a study too large for the answer to name all."""
    design, bias = results.design, bias_measure(results, quantity)
    estimating, rows = with_any(results, quantity, bias), []
    is_large = _is_large(results)
    for name in (
        estimating if is_large and len(estimating) > 1 and len(design.scenarios) > 1 else ()
    ):
        biases = ends(results, quantity, bias, [name], percent=bias != "bias")
        coverage, *_ = ends(results, quantity, "coverage", [name], percent=True) or [MISSING]
        rows.append([Labels(design).estimator(name), biases[0], biases[-1], coverage])
    header = ["Estimator", "Lowest bias", "Highest bias", "Lowest coverage"]
    return PageTable(header, rows, labels=len(header))


def gaps(results: Results, quantity: str) -> list[str]:
    """Return a sentence on the fits without an estimate, and why, for each kind of gap."""
    design, alike = results.design, dict[str, list[str]]()
    reasons, labels = why_missing(results, quantity), Labels(design)
    for estimator in design.estimators:
        rates = [results.measured(s, estimator, quantity, "failure_rate") for s in design.scenarios]
        fits = sum(rate.n for rate in rates)
        if lacking := sum(round(rate.value * rate.n) for rate in rates if rate.n):
            reason = reasons.get(estimator, "").removeprefix("StudyError: ").rstrip(".")
            why = f" The first such fit said: {reason}." if reason else ""
            gap = f"in {lacking:,} of {count(fits, 'fit')}.{why}"
            alike.setdefault(gap, []).append(labels.estimator(estimator))
    return [
        f"{listed(names)}{' each' * (len(names) > 1)} gave no estimate of "
        f"{labels.quantity(quantity)} {gap}"
        for gap, names in alike.items()
    ]


def gains(results: Results, quantity: str) -> list[str]:
    """Return what each comparison does to the RMSE of ``quantity``, unless a table is clearer."""
    design, labels, sentences = results.design, Labels(results.design), []
    for estimator, baseline in () if _has_many_gains(results) else design.comparisons:
        clauses = []
        for scenario in design.scenarios:
            change = results.measured(scenario, estimator, quantity, "rmse", baseline=baseline)
            where = f"in “{labels.scenario(scenario)}”"
            if _is_clear(change):
                direction = "lower" if change.value < 0 else "higher"
                clauses.append(f"{direction} by {_size(change)} {where}")
            elif change.n:
                clauses.append(f"not clearly different ({with_error(change, signed=True)}) {where}")
        if clauses:
            sentences.append(
                f"On the same records, the root mean square error of {labels.estimator(estimator)} "
                f"against that of {labels.estimator(baseline)} is {', and '.join(clauses)}."
            )
    return sentences


def many_gains(results: Results, quantity: str) -> PageTable:
    """Return how often each comparison lowers or raises the RMSE, where `gains` says nothing."""
    design, labels, rows = results.design, Labels(results.design), []
    for estimator, baseline in design.comparisons if _has_many_gains(results) else ():
        changes = [
            results.measured(scenario, estimator, quantity, "rmse", baseline=baseline)
            for scenario in design.scenarios
        ]
        clear = [change.value for change in changes if _is_clear(change)]
        counts = sum(x < 0 for x in clear), sum(x > 0 for x in clear), sum(x.n > 0 for x in changes)
        rows.append([labels.estimator(estimator), labels.estimator(baseline), *map(str, counts)])
    header = ["RMSE of", "Against", "Clearly lower in", "Clearly higher in", "Of scenarios"]
    return PageTable(header, rows, labels=2)


def _is_large(results: Results) -> bool:
    """Say whether a study has too many results for its answer to name each."""
    n_scenarios = len(results.design.scenarios)
    return n_scenarios > _MOST_ALIKE or n_scenarios * len(results.design.estimators) > _MOST_TO_NAME


def _has_many_gains(results: Results) -> bool:
    n_pairs = len(results.design.comparisons)
    return n_pairs > _MOST_ALIKE or n_pairs * len(results.design.scenarios) > _MOST_TO_NAME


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
    if _is_clear(bias) or math.isnan(bias.mcse):
        return f"{_size(bias, percent)} too {'low' if bias.value < 0 else 'high'}"
    return f"not clearly biased ({with_error(bias, percent=percent, signed=True)})"
