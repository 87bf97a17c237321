"""The memory that the kernel works in, set aside once so that no evaluation allocates."""

from typing import NamedTuple

import numpy as np

from estimate.arrays import Floats
from estimate.solvers.lanes import WIDTH, aligned_zeros
from estimate.solvers.one_state.histories import Rates
from estimate.solvers.one_state.layout import Layout


class Tables(NamedTuple):
    """What `forward` works out. Two-dimensional tables have a column for each node."""

    missed: Floats  # for each detection cell, and 1 for no cell
    lean: Floats  # for each detection cell: the node's effect on a sighting and a miss alike
    tilt: Floats  # for each balance of sightings over misses: the rest of the node's effect
    head: Floats
    run: Floats  # running products of lean
    inverse_run: Floats
    tail: Floats
    log_factor: Floats
    mass: Floats  # for each row: proportional to the probability of the row and the node
    row_mass: Floats  # its sum over nodes
    row_log_scale: Floats  # the log of the factor by which `mass` falls short
    log_row: Floats  # the log probability of each row, where its record has several
    row_share: Floats  # the probability of the row, given its record
    log_record: Floats  # the log probability of each record, less any pooled factors


class Flows(NamedTuple):
    """What `backward` works out: expected numbers of animals, by link or cell and by node."""

    head: Floats
    run: Floats
    tail: Floats
    exposed: Floats  # alive where a detection cell applies
    factor: Floats  # uses of each factor


def allocate(layout: Layout, rates: Rates, n_occasions: int) -> tuple[Tables, Flows]:
    """Return working memory for these histories, and rates of this shape."""
    if len(rates.effect) % WIDTH:
        raise ValueError(f"the nodes must number a multiple of {WIDTH}, not {len(rates.effect)}")

    def by_node(length: int) -> Floats:
        return aligned_zeros((length, len(rates.effect)))

    n_rows, n_detection = len(layout.head), len(rates.detection) + 1
    n_heads, n_runs, n_tails = (len(t.parent) for t in (layout.heads, layout.runs, layout.tails))
    tables = Tables(
        missed=by_node(n_detection),
        lean=by_node(n_detection),
        tilt=by_node(2 * n_occasions + 1),
        head=by_node(n_heads),
        run=by_node(n_runs),
        inverse_run=by_node(n_runs),
        tail=by_node(n_tails),
        log_factor=np.zeros_like(layout.pooled),
        mass=by_node(n_rows),
        row_mass=np.zeros(n_rows),
        row_log_scale=np.zeros(n_rows),
        log_row=np.zeros(n_rows),
        row_share=np.zeros(n_rows),
        log_record=np.zeros(len(layout.first_row) - 1),
    )
    flows = Flows(
        head=by_node(n_heads),
        run=by_node(n_runs),
        tail=by_node(n_tails),
        exposed=by_node(n_detection),
        factor=np.zeros_like(layout.pooled),
    )
    return tables, flows
