"""From unbounded coordinates to parameters and coefficients, with the prior.

A parameter with two bounds is a stretched logistic function of its coordinate, one with a lower
bound an exponential, and any other the coordinate itself. Densities are those of the coordinates.
"""

import math
from typing import NamedTuple

from estimate.arrays import Floats
from estimate.compiled import compiled_part
from estimate.posterior.parts import Density, Priors


class Values(NamedTuple):
    """Each parameter's value, its coefficient, and that one's derivative by its coordinate."""

    value: Floats
    coefficient: Floats
    slope: Floats


@compiled_part
def log_prior(priors: Priors, point: Floats, values: Values, gradient: Floats) -> float:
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
def add_coefficient_gradient(
    priors: Priors, values: Values, by_coefficient: Floats, gradient: Floats
) -> None:
    """Carry a gradient from the coefficients to the coordinates, and add it to ``gradient``."""
    for i in range(len(gradient)):
        gradient[i] += by_coefficient[i] * values.slope[i]
        sd = priors.sd_index[i]
        if sd >= 0:
            by_log_sd = by_coefficient[i] * values.value[i] * priors.noncentring[i]
            gradient[sd] += by_log_sd * values.slope[sd] / values.value[sd]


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
