"""The compiled chain from linear predictors, through `links` and the solver, and back."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimate.arrays import Floats, Ints
from estimate.compiled import compiled, compiled_part, is_finite
from estimate.families.one_state.cohort_lives import CohortRoom, draw_cohort_lives
from estimate.families.one_state.cohorts import cohort_terms
from estimate.families.one_state.links import Factors, differentiate_rates, fill_rates
from estimate.families.one_state.parts import Cohorts, Sections, Structure, Unseen
from estimate.solvers.either import backward, draw_lives, forward
from estimate.solvers.one_state.histories import Rates
from estimate.solvers.records import AnyFlows, AnyLayout, AnyTables


class Workspace(NamedTuple):
    """Everything that an evaluation reads and writes. One thread may use it at a time.

    Attributes
    ----------
    record_weight
        The log likelihood's derivative by each record's log probability: its expected animals.
    animals
        How many have each record, in one realisation.
    """

    sections: Sections
    population: Structure
    cohorts: Cohorts
    layout: AnyLayout
    factors: Factors
    rates: Rates
    rate_gradient: Rates
    tables: AnyTables
    flows: AnyFlows
    record_weight: Floats
    animals: Ints
    cohort_room: CohortRoom


@compiled
def evaluate(w: Workspace, predictors: Floats, log_likelihood: Floats, gradient: Floats) -> None:
    """Write the log likelihood at each row of predictors, and its gradient over zeros."""
    for i in range(len(predictors)):
        log_likelihood[i] = _log_likelihood(w, predictors[i], gradient[i])
        if is_finite(log_likelihood[i]):
            backward(w.layout, w.rates, w.tables, w.record_weight, w.flows, w.rate_gradient)
            differentiate_rates(
                w.sections,
                w.population,
                w.cohorts,
                predictors[i],
                w.rates,
                w.factors,
                w.rate_gradient,
                gradient[i],
            )


@compiled
def realise(
    w: Workspace,
    predictors: Floats,
    counted_from: Ints,
    rng: np.random.Generator,
    tally: NDArray[np.int32],
) -> None:
    """Draw all lives at each row of predictors, into ``tally[i]``, which `draw_lives` describes."""
    unused = np.empty(predictors.shape[1])
    for i in range(len(predictors)):
        _log_likelihood(w, predictors[i], unused)
        if w.population.unseen == Unseen.COHORTS:
            draw_cohort_lives(
                w.sections,
                w.cohorts,
                predictors[i],
                w.layout,
                w.rates,
                w.tables,
                w.cohort_room,
                w.animals,
                counted_from,
                rng,
                tally[i],
            )
        else:
            _draw_numbers_unseen(w, rng)
        draw_lives(w.layout, w.rates, w.tables, w.animals, counted_from, rng, tally[i])


@compiled_part
def _log_likelihood(w: Workspace, predictor: Floats, gradient: Floats) -> float:
    """Return the log likelihood. Fill the records' weights, and the gradient by the sizes."""
    population = w.population
    fill_rates(w.sections, population, w.cohorts, predictor, w.rates, w.factors)
    total = forward(w.layout, w.rates, w.tables)
    n_seen = len(population.animals) - len(population.caught)
    for record in range(n_seen):
        total += population.animals[record] * w.tables.log_record[record]
        w.record_weight[record] = population.animals[record]
    if population.unseen == Unseen.COHORTS:
        return total + cohort_terms(
            w.sections, w.cohorts, predictor, w.tables, w.record_weight, gradient
        )
    for stratum in range(len(population.caught)):
        total += _never_seen(w, predictor, gradient, stratum, n_seen + stratum)
    return total


@compiled_part
def _never_seen(
    w: Workspace, predictor: Floats, gradient: Floats, stratum: int, record: int
) -> float:
    """Return one stratum's term for the animals never seen, and fill its derivatives."""
    population = w.population
    log_unseen, caught = w.tables.log_record[record], population.caught[stratum]
    unseen = math.exp(log_unseen)
    if population.unseen == Unseen.AUGMENTED:
        waiting, potential = w.factors.waiting[stratum], population.animals[record]
        if waiting < 0:
            return -math.inf
        w.factors.waiting_gradient[stratum] = potential / (unseen + waiting)
        w.record_weight[record] = unseen * w.factors.waiting_gradient[stratum]
        return potential * math.log(unseen + waiting)
    if population.unseen == Unseen.CONDITIONED:
        seen = -math.expm1(log_unseen)
        w.record_weight[record] = caught * unseen / seen
        return -caught * math.log(seen)
    size = w.sections.size + stratum
    w.record_weight[record] = missing = predictor[size]
    gradient[size] = log_unseen + _digamma(caught + missing + 1) - _digamma(missing + 1)
    arrangements = math.lgamma(caught + missing + 1) - math.lgamma(missing + 1)
    return missing * log_unseen + arrangements


@compiled_part
def _draw_numbers_unseen(w: Workspace, rng: np.random.Generator) -> None:
    """Draw how many animals of each stratum entered and were never seen."""
    population = w.population
    for stratum in range(len(population.caught)):
        record = len(population.animals) - len(population.caught) + stratum
        expected, count = w.record_weight[record], 0
        if population.unseen == Unseen.AUGMENTED:  # binomial
            for _ in range(int(population.animals[record])):
                count += rng.random() * population.animals[record] < expected
        elif population.unseen == Unseen.CONDITIONED:  # negative binomial
            for _ in range(int(population.caught[stratum])):
                count += int(math.log1p(-rng.random()) / w.tables.log_record[record])
        else:  # a continuous parameter, rounded without bias
            count = int(expected + rng.random())
        w.animals[record] = count


@compiled_part
def _digamma(x: float) -> float:
    """Return the derivative of ``lgamma``, which numba lacks (Abramowitz and Stegun 6.3.18)."""
    shift = 0.0
    while x < 15:
        shift -= 1 / x
        x += 1
    r = 1 / (x * x)
    return shift + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
