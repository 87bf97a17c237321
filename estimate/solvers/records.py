"""From rows to records, in the same way for `one_state` and `away`.

The part of a row's probability that is the same at every node is a product of *factors*. A record
with one row needs its factors only in the grand total, so they are *pooled*.
"""

import math
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from estimate.arrays import Bools, Floats, Indices, Ints
from estimate.compiled import compiled_part
from estimate.solvers.one_state.histories import Rates

if TYPE_CHECKING:
    from estimate.solvers.away.layout import AwayLayout
    from estimate.solvers.away.tables import AwayFlows, AwayTables
    from estimate.solvers.one_state.layout import Layout
    from estimate.solvers.one_state.tables import Flows, Tables

AnyLayout: TypeAlias = "Layout | AwayLayout"
AnyTables: TypeAlias = "Tables | AwayTables"
AnyFlows: TypeAlias = "Flows | AwayFlows"

TINY = 1e-300
"""Added to a divisor that can underflow. Where it does, no animals flow, and 0 / TINY is 0."""


def arrange_factors(
    record: Ints, factor: Ints, has_factor: Bools, n_factors: int, pool: Floats | None
) -> tuple[Indices, Indices, Floats]:
    """Return where each row's own factors start, those factors, and each one's uses in the pool."""
    is_alone = np.bincount(record) == 1
    in_pool = np.zeros(len(record)) if pool is None else (pool * is_alone)[record]
    own_factor = has_factor & (in_pool == 0)[:, None]
    pooled = np.bincount(factor[has_factor], np.repeat(in_pool, has_factor.sum(axis=1)), n_factors)
    return offsets(own_factor.sum(axis=1)), indices(factor[own_factor]), pooled.astype(float)


def offsets(lengths: Ints) -> Indices:
    return indices(np.concatenate([[0], np.cumsum(lengths)]))


def indices(values: NDArray[np.integer]) -> Indices:
    return np.ascontiguousarray(values, dtype=np.uint32)


@compiled_part
def sum_records(layout: AnyLayout, tables: AnyTables) -> float:
    """Fill `log_record` and `row_share`, and return the log of the pooled factors."""
    share = tables.row_share
    for record in range(len(tables.log_record)):
        first, stop = layout.first_row[record], layout.first_row[record + 1]
        if stop - first == 1:
            tables.log_record[record], share[first] = _log_row(layout, tables, first), 1.0
            continue
        largest, summed = -math.inf, 0.0
        for row in range(first, stop):
            tables.log_row[row] = _log_row(layout, tables, row)
            largest = max(largest, tables.log_row[row])
        for row in range(first, stop):
            share[row] = math.exp(tables.log_row[row] - largest) if largest > -math.inf else 1.0
            summed += share[row]
        for row in range(first, stop):
            share[row] /= summed
        tables.log_record[record] = largest + math.log(summed)

    pooled = 0.0
    for factor in range(len(layout.pooled)):
        if layout.pooled[factor] > 0:
            pooled += layout.pooled[factor] * tables.log_factor[factor]
    return pooled


@compiled_part
def _log_row(layout: AnyLayout, tables: AnyTables, row: int) -> float:
    """Return a row's log probability, less any pooled factors."""
    log_row = tables.row_log_scale[row] + math.log(tables.row_mass[row])
    for place in range(layout.first_factor[row], layout.first_factor[row + 1]):
        log_row += tables.log_factor[layout.factors[place]]
    return log_row


@compiled_part
def clear(gradient: Rates) -> None:
    """Set every field to 0."""
    gradient.entry.fill(0.0)
    gradient.survival.fill(0.0)
    gradient.death.fill(0.0)
    gradient.detection.fill(0.0)
    gradient.effect.fill(0.0)
    gradient.effect_weight.fill(0.0)
    gradient.emigration.fill(0.0)


@compiled_part
def count_factors(layout: AnyLayout, tables: AnyTables, weights: Floats, uses: Floats) -> None:
    """Write how often each factor is expected to be used, given the animals with each record."""
    for factor in range(len(uses)):
        uses[factor] = layout.pooled[factor]
    for record in range(len(weights)):
        for row in range(layout.first_row[record], layout.first_row[record + 1]):
            for place in range(layout.first_factor[row], layout.first_factor[row + 1]):
                uses[layout.factors[place]] += weights[record] * tables.row_share[row]


@compiled_part
def choose(weights: Floats, start: int, stop: int, left: float) -> int:
    """Return the place in ``weights[start:stop]`` at which their running sum passes ``left``."""
    for place in range(start, stop - 1):
        left -= weights[place]
        if left < 0:
            return place
    return stop - 1


@compiled_part
def signed(index: np.uint32) -> int:
    return int(np.int64(index))
