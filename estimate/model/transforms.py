"""From unbounded coordinates to parameters, coefficients and linear predictors, with the prior.

A parameter with two bounds is a stretched logistic function of its coordinate, one with a lower
bound an exponential, and any other the coordinate itself. Densities are those of the coordinates.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from estimate.arrays import Bools, Floats, Indices, Ints
from estimate.compiled import compiled, compiled_part, is_finite


class Density(IntEnum):
    """The form of a prior. Its two numbers are in `Priors.first` and `Priors.second`."""

    FLAT = 0
    NORMAL = 1
    LOGISTIC = 2
    BETA = 3  # stretched over the parameter's range
    LOG_UNIFORM = 4  # of the parameter plus `Priors.first`


class Priors(NamedTuple):
    """One value for each parameter.

    A random effect has a normal prior whose SD is the parameter ``sd_index``; all others have -1
    there. Its coordinate is the effect divided by ``sd ** noncentring``.
    """

    density: Ints
    first: Floats
    second: Floats
    lower: Floats
    upper: Floats
    is_probability: Bools  # its logit is its coefficient
    sd_index: Ints
    noncentring: Floats
    apply: bool  # if not, the density is the likelihood alone


class SparseRows(NamedTuple):
    """A sparse matrix, by rows, that with an offset turns coefficients into linear predictors."""

    first_term: Indices
    column: Indices
    value: Floats
    offset: Floats


class Transform(NamedTuple):
    priors: Priors
    design: SparseRows


class Values(NamedTuple):
    """Each parameter's value, its coefficient, and that one's derivative by its coordinate."""

    value: Floats
    coefficient: Floats
    slope: Floats


@compiled
def forward(
    transform: Transform,
    points: Floats,
    log_density: Floats,
    gradient: Floats,
    values: Floats,
    predictors: Floats,
) -> None:
    """Write each point's log prior and its gradient, its three `Values`, and its predictors."""
    priors, design = transform.priors, transform.design
    for i in range(len(points)):
        at_point = Values(values[0, i], values[1, i], values[2, i])
        log_density[i] = _log_prior(priors, points[i], at_point, gradient[i])
        if not priors.apply:
            log_density[i] = 0.0
            gradient[i].fill(0.0)
        for row in range(predictors.shape[1]):
            total = design.offset[row]
            for term in range(design.first_term[row], design.first_term[row + 1]):
                total += design.value[term] * at_point.coefficient[design.column[term]]
            predictors[i, row] = total


@compiled
def backward(
    transform: Transform,
    values: Floats,
    log_likelihood: Floats,
    predictor_gradient: Floats,
    log_density: Floats,
    gradient: Floats,
) -> None:
    """Add the likelihood to what `forward` wrote. An impossible point gets -inf and zeros."""
    priors, design = transform.priors, transform.design
    coefficient_gradient = np.empty(gradient.shape[1])
    for i in range(len(gradient)):
        coefficient_gradient.fill(0.0)
        for row in range(len(design.offset)):
            slope = predictor_gradient[i, row]
            for term in range(design.first_term[row], design.first_term[row + 1]):
                coefficient_gradient[design.column[term]] += design.value[term] * slope
        at_point = Values(values[0, i], values[1, i], values[2, i])
        _add_gradient(priors, at_point, coefficient_gradient, gradient[i])

        log_density[i] += log_likelihood[i]
        is_possible = is_finite(log_density[i])
        for derivative in gradient[i]:
            is_possible = is_possible and is_finite(derivative)
        if not is_possible:
            log_density[i] = -math.inf
            gradient[i].fill(0.0)


@compiled_part
def _log_prior(priors: Priors, point: Floats, values: Values, gradient: Floats) -> float:
    """Fill ``values``, write the log prior's gradient and return it, up to a constant."""
    total = 0.0
    for i in range(len(point)):
        if priors.sd_index[i] < 0:
            total += _fixed_effect(priors, i, point[i], values, gradient)
    for i in range(len(point)):
        sd = priors.sd_index[i]
        if sd < 0:
            continue
        log_sd, centring = math.log(values.value[sd]), 1 - priors.noncentring[i]
        precision_root = math.exp(-centring * log_sd)
        score = point[i] * precision_root
        values.slope[i] = values.value[sd] * precision_root
        values.value[i] = values.coefficient[i] = values.value[sd] * score
        total -= score**2 / 2 + centring * log_sd
        gradient[i] = -score * precision_root
        gradient[sd] += centring * (score**2 - 1) * values.slope[sd] / values.value[sd]
    return total


@compiled_part
def _add_gradient(
    priors: Priors, values: Values, coefficient_gradient: Floats, gradient: Floats
) -> None:
    """Carry a gradient from the coefficients to the coordinates, and add it to ``gradient``."""
    for i in range(len(gradient)):
        gradient[i] += coefficient_gradient[i] * values.slope[i]
        sd = priors.sd_index[i]
        if sd >= 0:
            log_sd_gradient = coefficient_gradient[i] * values.value[i] * priors.noncentring[i]
            gradient[sd] += log_sd_gradient * values.slope[sd] / values.value[sd]


@compiled_part
def _fixed_effect(priors: Priors, i: int, x: float, values: Values, gradient: Floats) -> float:
    density, first, second = priors.density[i], priors.first[i], priors.second[i]
    lower, upper = priors.lower[i], priors.upper[i]
    if upper < math.inf:
        up = 1 / (1 + math.exp(-x))
        log_up = math.log(up)
        value, slope = lower + (upper - lower) * up, (upper - lower) * up * (1 - up)
        a, b = (first, second) if density == Density.BETA else (1.0, 1.0)
        total, derivative = a * log_up + b * (log_up - x), a * (1 - up) - b * up
    elif lower > -math.inf:
        slope = math.exp(x)
        value, total, derivative = lower + slope, x, 1.0
    else:
        value, slope, total, derivative = x, 1.0, 0.0, 0.0

    if density == Density.NORMAL:
        score = (value - first) / second
        total -= score**2 / 2
        derivative -= score / second * slope
    elif density == Density.LOGISTIC:
        up = 1 / (1 + math.exp((first - value) / second))
        total += 2 * math.log(up) + (first - value) / second
        derivative += (1 - 2 * up) / second * slope
    elif density == Density.LOG_UNIFORM:
        total -= math.log(value + first)
        derivative -= slope / (value + first)

    gradient[i], values.value[i] = derivative, value
    if not priors.is_probability[i]:
        values.coefficient[i], values.slope[i] = value, slope
    elif lower == 0 and upper == 1:
        values.coefficient[i], values.slope[i] = x, 1.0
    else:
        values.coefficient[i] = math.log(value / (1 - value))
        values.slope[i] = slope / (value * (1 - value))
    return total
