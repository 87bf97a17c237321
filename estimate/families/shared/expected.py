"""Expected counts as a fit reports them, by year, group and state."""

from collections.abc import Callable

import pandas as pd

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
    errors: Callable[[Floats, Floats], Floats] | None = None,
) -> Totals:
    """Return the totals of a count, which is (n_strata, n_groups, n_states, n_occasions).

    ``errors`` gives `Totals.shared_errors`, from the predictors and the numbers in each stratum.
    Known mothers are left out: no model says which animals are among them.
    """
    labels = problem.count_labels(count)
    kept = (labels["group"] != "mothers").to_numpy()

    def flat(predictor: Floats) -> Floats:
        counts = problem.with_all_states(by_stratum(predictor))[..., YEARS_OF[count]]
        return counts.reshape(len(counts), -1)[:, kept]

    return summed_over_strata(labels[kept].reset_index(drop=True), flat, errors)


def summed_over_strata(
    labels: pd.DataFrame,
    by_stratum: Callable[[Floats], Floats],
    errors: Callable[[Floats, Floats], Floats] | None = None,
) -> Totals:
    """Return the totals of numbers (n_strata, n_labels)."""
    totals = Totals(labels, lambda predictor: by_stratum(predictor).sum(axis=0))
    if errors is None:
        return totals

    def shared(predictor: Floats) -> Floats:
        return errors(predictor, by_stratum(predictor))

    return totals._replace(variance=lambda x: (shared(x) ** 2).sum(axis=0), shared_errors=shared)
