"""The numbers of animals that a fitted model expects: MARK's derived abundance.

The rows of the "never seen" records span every class and occasion of entry. Without their
sightings, they describe the whole population.
"""

import numpy as np

from estimate.arrays import Floats
from estimate.inference.target import Target
from estimate.posterior.parts import Unseen


def stratum_sizes(target: Target, point: Floats) -> tuple[Floats, Floats]:
    """Return each stratum's potential animals, and the probability that one of them is seen."""
    design, population = target.problem.design, target.problem.population
    seen = np.exp(target.log_records(point)[1])
    if population.unseen == Unseen.CONDITIONED:
        return population.caught / seen, seen
    if population.unseen == Unseen.COUNTED:
        never_seen = target.machine.scratch.predictor[design.size : design.recovery]
        return population.caught + never_seen, seen
    return population.caught + population.animals[-1], seen


def expected_counts(target: Target, point: Floats) -> Floats:
    """Return expected (abundance, deaths, entries) x strata x groups x occasions.

    Animals lost on capture are among the deaths of that occasion.
    """
    problem, h = target.problem, target.problem.histories
    sizes, _ = stratum_sizes(target, point)
    rates, n_seen = target.machine.rates, len(problem.stratum_of_record)
    rows = np.flatnonzero((h.record >= n_seen) & ~h.seen.any(axis=1) | h.removed)
    record, removed, t = h.record[rows], h.removed[rows], np.arange(h.seen.shape[1])
    stratum = np.append(problem.stratum_of_record, np.arange(len(sizes)))[record]
    start = h.last_alive[rows, None]

    # Follow each cohort from its entry, and take away what would have become of those removed.
    entering = sizes[stratum] * rates.entry[h.entry_cell[rows, h.first_alive[rows]]]
    lost = problem.population.animals[record] * target.machine.tables.row_share[rows]
    survival = np.where(t[:-1] >= start, rates.survival[h.survival_cell[rows]], 1)
    left = np.pad(survival.cumprod(axis=1), ((0, 0), (1, 0)), constant_values=1)
    alive = np.where(removed, -lost, entering)[:, None] * left * (t >= start + removed[:, None])
    entries = (entering * ~removed)[:, None] * (t == start)
    deaths = alive + np.roll(entries - alive, -1, axis=1)

    counts = np.zeros((len(sizes), 3, len(problem.groups), len(t)))
    member = problem.counted_from[rows] == 0
    by_row = np.stack([alive, deaths, entries], axis=1)[:, :, None] * member[:, None, :, None]
    np.add.at(counts, stratum, by_row)
    return counts.swapaxes(0, 1)
