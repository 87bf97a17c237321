"""Expected counts as a fit reports them, by year, group and state."""

from collections.abc import Callable

import numpy as np

from estimate.arrays import Floats
from estimate.families.protocol import YEARS_OF, Count, Problem, Totals

NO_YEARLY_COUNTS = (
    "depends on age or on past sightings, so maximum likelihood gives no abundance on each "
    "occasion. The method mcmc does."
)


def expected_totals(
    problem: Problem,
    count: Count,
    by_stratum: Callable[[Floats], Floats],
    variance: Callable[[Floats, Floats], Floats] | None = None,
) -> Totals:
    """Return the totals of a count, which is (n_strata, n_groups, n_states, n_occasions).

    Known mothers are left out: no model says which animals are among them.
    """
    labels = problem.count_labels(count)
    kept = (labels["group"] != "mothers").to_numpy()

    def flat(predictor: Floats) -> Floats:
        counts = problem.with_all_states(by_stratum(predictor))[..., YEARS_OF[count]]
        return counts.reshape(len(counts), -1)[:, kept]

    return Totals(
        labels=labels[kept].reset_index(drop=True),
        expected=lambda predictor: np.sum(flat(predictor), axis=0),
        variance=variance and (lambda predictor: variance(predictor, flat(predictor))),
    )
