"""The compiled chain from points to log densities, gradients and realised counts."""

import math
from typing import NamedTuple

import numpy as np
from numba.typed import List
from numpy.typing import NDArray

from estimate.arrays import Floats, Ints
from estimate.compiled import compiled, compiled_part
from estimate.posterior.cohort_lives import Assignment, draw_cohort_lives
from estimate.posterior.cohorts import cohort_terms
from estimate.posterior.links import Arrivals, differentiate_rates, fill_rates
from estimate.posterior.parameters import Values, add_coefficient_gradient, log_prior
from estimate.posterior.parts import Cohorts, Design, Population, Priors, Unseen
from estimate.solvers.one_state.backward import backward
from estimate.solvers.one_state.forward import forward
from estimate.solvers.one_state.histories import Rates
from estimate.solvers.one_state.layout import Layout
from estimate.solvers.one_state.paths import draw_lives
from estimate.solvers.one_state.tables import Flows, Tables


class Scratch(NamedTuple):
    """Working memory outside the kernel. ``by_x`` is the gradient with respect to ``x``."""

    predictor: Floats
    by_record: Floats
    by_predictor: Floats
    by_coefficient: Floats
    animals: Ints  # for each record, in one realisation


class Machine(NamedTuple):
    """Everything that an evaluation reads and writes. One thread may use it at a time."""

    priors: Priors
    design: Design
    population: Population
    cohorts: Cohorts
    layout: Layout
    values: Values
    arrivals: Arrivals
    rates: Rates
    by_rate: Rates
    tables: Tables
    flows: Flows
    scratch: Scratch
    assignment: Assignment


@compiled
def hold(machine: Machine) -> list[Machine]:
    """Return a handle, so that numba converts the machine's arrays once and not on every call."""
    held = List()
    held.append(machine)
    return held


@compiled
def evaluate(held: list[Machine], points: Floats, log_density: Floats, gradient: Floats) -> None:
    """Write the log density and its gradient at each point; -inf and zeros if impossible."""
    m = held[0]
    for i in range(len(points)):
        total = log_prior(m.priors, points[i], m.values, gradient[i])
        if not m.priors.apply:
            total = 0.0
            gradient[i].fill(0.0)
        total += _log_likelihood(m)
        if math.isfinite(total):
            _add_likelihood_gradient(m, gradient[i])
        for value in gradient[i]:
            if not math.isfinite(value):
                total = -math.inf
        if not math.isfinite(total):
            total = -math.inf
            gradient[i].fill(0.0)
        log_density[i] = total


@compiled
def realise(
    held: list[Machine],
    points: Floats,
    counted_from: Ints,
    rng: np.random.Generator,
    tally: NDArray[np.int32],
) -> None:
    """Draw all lives at each point, into ``tally[i]``, which `draw_lives` describes."""
    m = held[0]
    for i in range(len(points)):
        log_prior(m.priors, points[i], m.values, m.scratch.by_coefficient)
        _log_likelihood(m)
        if m.population.unseen == Unseen.COHORTS:
            draw_cohort_lives(
                m.design,
                m.cohorts,
                m.scratch.predictor,
                m.layout,
                m.rates,
                m.tables,
                m.assignment,
                m.scratch.animals,
                counted_from,
                rng,
                tally[i],
            )
        else:
            _draw_numbers_unseen(m, rng)
        draw_lives(m.layout, m.rates, m.tables, m.scratch.animals, counted_from, rng, tally[i])


@compiled
def constrain(
    priors: Priors, points: Floats, value: Floats, coefficient: Floats, slope: Floats
) -> None:
    """Write the `Values` of each point."""
    unused = np.empty(points.shape[1])
    for i in range(len(points)):
        log_prior(priors, points[i], Values(value[i], coefficient[i], slope[i]), unused)


@compiled_part
def _log_likelihood(m: Machine) -> float:
    """Return the log likelihood at ``m.values``; fill its derivatives by record and by stratum."""
    design, population, scratch = m.design, m.population, m.scratch
    for row in range(len(design.offset)):
        total = design.offset[row]
        for term in range(design.first_term[row], design.first_term[row + 1]):
            total += design.value[term] * m.values.coefficient[design.column[term]]
        scratch.predictor[row] = total
    fill_rates(design, population, m.cohorts, scratch.predictor, m.rates, m.arrivals)

    total = forward(m.layout, m.rates, m.tables)
    n_seen = len(population.animals) - len(population.caught)
    for record in range(n_seen):
        total += population.animals[record] * m.tables.log_record[record]
        scratch.by_record[record] = population.animals[record]
    if design.recovery < len(design.offset):  # The kernel took every death to be unfound.
        total += population.carcasses * scratch.predictor[design.recovery]
    if population.unseen == Unseen.COHORTS:
        return total + cohort_terms(
            design, m.cohorts, scratch.predictor, m.tables, scratch.by_record, scratch.by_predictor
        )
    for stratum in range(len(population.caught)):
        total += _never_seen(m, stratum, n_seen + stratum)
    return total


@compiled_part
def _never_seen(m: Machine, stratum: int, record: int) -> float:
    """Return one stratum's term for the animals never seen, and fill its derivatives."""
    population, scratch = m.population, m.scratch
    log_unseen, caught = m.tables.log_record[record], population.caught[stratum]
    unseen = math.exp(log_unseen)
    if population.unseen == Unseen.AUGMENTED:
        waiting, potential = m.arrivals.waiting[stratum], population.animals[record]
        if waiting < 0:
            return -math.inf
        m.arrivals.by_waiting[stratum] = potential / (unseen + waiting)
        scratch.by_record[record] = unseen * m.arrivals.by_waiting[stratum]
        return potential * math.log(unseen + waiting)
    if population.unseen == Unseen.CONDITIONED:
        seen = -math.expm1(log_unseen)
        scratch.by_record[record] = caught * unseen / seen
        return -caught * math.log(seen)
    missing = scratch.predictor[m.design.size + stratum]
    scratch.by_record[record] = missing
    by_missing = log_unseen + _digamma(caught + missing + 1) - _digamma(missing + 1)
    scratch.by_predictor[m.design.size + stratum] = by_missing
    arrangements = math.lgamma(caught + missing + 1) - math.lgamma(missing + 1)
    return missing * log_unseen + arrangements


@compiled_part
def _add_likelihood_gradient(m: Machine, gradient: Floats) -> None:
    design, s = m.design, m.scratch
    backward(m.layout, m.rates, m.tables, s.by_record, m.flows, m.by_rate)
    differentiate_rates(
        design, m.population, m.cohorts, s.predictor, m.rates, m.arrivals, m.by_rate, s.by_predictor
    )
    s.by_coefficient.fill(0.0)
    for row in range(len(design.offset)):
        for term in range(design.first_term[row], design.first_term[row + 1]):
            s.by_coefficient[design.column[term]] += design.value[term] * s.by_predictor[row]
    add_coefficient_gradient(m.priors, m.values, s.by_coefficient, gradient)


@compiled_part
def _draw_numbers_unseen(m: Machine, rng: np.random.Generator) -> None:
    """Draw how many animals of each stratum entered and were never seen."""
    population, scratch = m.population, m.scratch
    for stratum in range(len(population.caught)):
        record = len(population.animals) - len(population.caught) + stratum
        expected, count = scratch.by_record[record], 0
        if population.unseen == Unseen.AUGMENTED:  # binomial
            for _ in range(int(population.animals[record])):
                count += rng.random() * population.animals[record] < expected
        elif population.unseen == Unseen.CONDITIONED:  # negative binomial
            for _ in range(int(population.caught[stratum])):
                count += int(math.log1p(-rng.random()) / m.tables.log_record[record])
        else:  # a continuous parameter, rounded without bias
            count = int(expected + rng.random())
        scratch.animals[record] = count


@compiled_part
def _digamma(x: float) -> float:
    """Return the derivative of ``lgamma``, which numba lacks (Abramowitz and Stegun 6.3.18)."""
    shift = 0.0
    while x < 15:
        shift -= 1 / x
        x += 1
    r = 1 / (x * x)
    return shift + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
