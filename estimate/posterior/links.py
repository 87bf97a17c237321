"""From linear predictors to the kernel's rates, and from its gradient back to theirs."""

import math
from typing import NamedTuple

from estimate.arrays import Floats
from estimate.compiled import compiled_part
from estimate.posterior.cohorts import differentiate_cohort_entry, fill_cohort_entry
from estimate.posterior.parts import Cohorts, Design, Entry, Population
from estimate.solvers.one_state.histories import Rates


class Arrivals(NamedTuple):
    """The parts that entry probabilities are made of."""

    share: Floats  # of each class in its stratum
    timing: Floats  # (n_classes, n_occasions + 1): when a class enters; the last is "never"
    waiting: Floats  # for each stratum, the probability of never entering
    by_waiting: Floats  # the log likelihood's derivative with respect to that


@compiled_part
def fill_rates(
    design: Design,
    population: Population,
    cohorts: Cohorts,
    predictor: Floats,
    rates: Rates,
    arrivals: Arrivals,
) -> None:
    """Fill ``rates`` and ``arrivals``. `Rates.death` is that of dying and not being found."""
    unfound = _unfound(design, predictor)
    for cell in range(design.detection):
        odds_of_death = math.exp(-predictor[cell])
        if population.intervals[cell] == 1:
            rates.survival[cell] = 1 / (1 + odds_of_death)
            rates.death[cell] = odds_of_death * rates.survival[cell] * unfound
        else:
            log_survival = -math.log1p(odds_of_death) * population.intervals[cell]
            rates.survival[cell] = math.exp(log_survival)
            rates.death[cell] = -math.expm1(log_survival) * unfound
    for cell in range(len(rates.detection)):
        rates.detection[cell] = predictor[design.detection + cell]

    n_nodes = _n_nodes(design, population)
    if len(population.grid):
        for k in range(n_nodes):
            rates.effect[k] = predictor[design.effect] * population.grid[k]
            rates.effect_weight[k] = population.grid_weight[k]
    else:
        for k in range(n_nodes):
            rates.effect[k] = predictor[design.effect + k]
        _softmax(predictor[design.effect + n_nodes : design.share], rates.effect_weight)

    if population.entry == Entry.COHORTS:
        _softmax(predictor[design.share : design.size], arrivals.share)
        fill_cohort_entry(design, cohorts, predictor, arrivals.share, rates.entry)
    else:
        _fill_entry(design, population, predictor, rates, arrivals)


@compiled_part
def _fill_entry(
    design: Design, population: Population, predictor: Floats, rates: Rates, arrivals: Arrivals
) -> None:
    n_occasions, n_classes = len(population.ceiling), len(arrivals.share) // population.n_strata
    for stratum in range(population.n_strata):
        first, stop = stratum * n_classes, (stratum + 1) * n_classes
        _softmax(predictor[design.share + first : design.share + stop], arrivals.share[first:stop])
        arrivals.waiting[stratum] = 0.0
        for c in range(first, stop):
            start, timing = design.entry + c * n_occasions, arrivals.timing[c]
            _fill_timing(population, predictor[start : start + n_occasions], timing)
            arrivals.waiting[stratum] += arrivals.share[c] * timing[n_occasions]
            for t in range(n_occasions):
                rates.entry[c * n_occasions + t] = arrivals.share[c] * timing[t]


@compiled_part
def differentiate_rates(
    design: Design,
    population: Population,
    cohorts: Cohorts,
    predictor: Floats,
    rates: Rates,
    arrivals: Arrivals,
    by_rate: Rates,
    gradient: Floats,
) -> None:
    """Write the gradient that comes through the kernel's rates, given `backward`'s."""
    per_unfound = 1 / _unfound(design, predictor)
    if design.recovery < len(predictor):
        found = _expit(predictor[design.recovery])
        gradient[design.recovery] = population.carcasses - found * _sum(by_rate.death)
    for cell in range(design.detection):
        lived, died = by_rate.survival[cell], by_rate.death[cell]
        death = rates.death[cell] * per_unfound
        if population.intervals[cell] == 1:
            gradient[cell] = lived * death - died * rates.survival[cell]
        else:
            by_log_survival = lived - died * rates.survival[cell] / death
            gradient[cell] = by_log_survival * population.intervals[cell] * _expit(-predictor[cell])
    for cell in range(len(rates.detection)):
        gradient[design.detection + cell] = by_rate.detection[cell]

    n_nodes, animals = _n_nodes(design, population), _sum(by_rate.effect_weight)
    gradient[design.effect] = 0.0
    for k in range(n_nodes):
        if len(population.grid):
            gradient[design.effect] += by_rate.effect[k] * population.grid[k]
        else:
            gradient[design.effect + k] = by_rate.effect[k]
            expected = animals * rates.effect_weight[k]
            gradient[design.effect + n_nodes + k] = by_rate.effect_weight[k] - expected

    if population.entry == Entry.COHORTS:
        differentiate_cohort_entry(
            design, cohorts, predictor, arrivals.share, by_rate.entry, gradient
        )
    else:
        _differentiate_entry(design, population, predictor, arrivals, by_rate, gradient)


@compiled_part
def _differentiate_entry(
    design: Design,
    population: Population,
    predictor: Floats,
    arrivals: Arrivals,
    by_rate: Rates,
    gradient: Floats,
) -> None:
    n_occasions, n_classes = len(population.ceiling), len(arrivals.share) // population.n_strata
    for stratum in range(population.n_strata):
        first, stop = stratum * n_classes, (stratum + 1) * n_classes
        for c in range(first, stop):
            block = slice(design.entry + c * n_occasions, design.entry + (c + 1) * n_occasions)
            entered, timing = gradient[block], arrivals.timing[c]
            by_never = arrivals.by_waiting[stratum] * arrivals.share[c]
            for t in range(n_occasions):
                entered[t] = by_rate.entry[c * n_occasions + t]
            gradient[design.share + c] = _sum(entered) + by_never * timing[n_occasions]
            _differentiate_timing(population, predictor[block], timing, by_never, entered)
        in_stratum = _sum(gradient[design.share + first : design.share + stop])
        for c in range(first, stop):
            gradient[design.share + c] -= in_stratum * arrivals.share[c]


@compiled_part
def _fill_timing(population: Population, predictor: Floats, entry: Floats) -> None:
    left = 1.0
    if population.entry == Entry.GIVEN:
        entry.fill(1.0)
        left = 0.0
    elif population.entry == Entry.MULTINOMIAL:
        _softmax(predictor, entry)
        left = 0.0
    else:
        for t in range(len(predictor)):
            sequential = population.entry == Entry.SEQUENTIAL
            entry[t] = _expit(predictor[t]) * (left if sequential else population.ceiling[t])
            left -= entry[t]
    entry[len(predictor)] = left


@compiled_part
def _differentiate_timing(
    population: Population, predictor: Floats, entry: Floats, by_never: float, entered: Floats
) -> None:
    """Turn ``entered``, the expected entries on each occasion, into the predictors' gradient."""
    if population.entry == Entry.GIVEN:
        entered.fill(0.0)
    elif population.entry == Entry.MULTINOMIAL:
        total = _sum(entered)
        for t in range(len(entered)):
            entered[t] -= total * entry[t]
    elif population.entry == Entry.SEQUENTIAL:
        could_enter = by_never * entry[len(entered)]
        for t in range(len(entered) - 1, -1, -1):
            could_enter += entered[t]
            entered[t] -= could_enter * _expit(predictor[t])
    else:
        for t in range(len(entered)):
            entered[t] = (entered[t] - by_never * entry[t]) * _expit(-predictor[t])


@compiled_part
def _unfound(design: Design, predictor: Floats) -> float:
    return _expit(-predictor[design.recovery]) if design.recovery < len(predictor) else 1.0


@compiled_part
def _n_nodes(design: Design, population: Population) -> int:
    return len(population.grid) or (design.share - design.effect) // 2


@compiled_part
def _expit(x: float) -> float:
    return 1 / (1 + math.exp(-x))


@compiled_part
def _sum(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@compiled_part
def _softmax(log_weights: Floats, out: Floats) -> None:
    total = 0.0
    for i in range(len(log_weights)):
        out[i] = math.exp(log_weights[i])
        total += out[i]
    for i in range(len(log_weights)):
        out[i] /= total
