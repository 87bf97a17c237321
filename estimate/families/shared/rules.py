"""Rules whose effect the data cannot give, found from the design before any fitting.

A sampler returns an estimate all the same, and it then owes more to assumptions than to data.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimate.arrays import Floats, Ints
from estimate.data import Catalog
from estimate.model.blocks import RateBlock
from estimate.model.expressions import OF_AGE
from estimate.model.priors import prior_for
from estimate.model.spec import Model


class Doubt(NamedTuple):
    """A warning about a rule, whose effect is either not identifiable or only weakly so."""

    rule: str
    is_identifiable: bool
    warning: str


def doubts_on_rules(
    model: Model, catalog: Catalog, survival: RateBlock, detection: RateBlock
) -> Iterator[Doubt]:
    """Yield a doubt for each rule whose effect should not be taken as it comes."""
    if not model.rules:
        return
    years, last = catalog.years, int(np.flatnonzero(detection.used.any(axis=0)).max(initial=1))
    columns, ends_free = _fixed_effects(survival, model), _is_free(detection, model, last)
    ages_are_assumed = (
        model.minimum_ages
        and not set(OF_AGE).isdisjoint(survival.table)
        and catalog.animals["birth_year"].isna().all()
    )
    for rule, year in model.rules.items():
        if (own := columns.get(f"survival_{rule}")) is None:
            continue
        others = [column for column in columns.values() if column is not own]
        # Whether it is lost among the other terms without the last 0, 1 or 2 intervals.
        lost = [
            _is_spanned(own, others, _cells(survival, slice(max(last - n, 0)))) for n in range(3)
        ]
        subject, reason = f"The effect of {rule} (from {year})", None
        if not years[0] < year <= years[last - 1]:
            side = "before" if year <= years[0] else "under"
            reason = f"no interval of {years[0]}-{years[last]} starts {side} it"
        elif lost[0]:
            reason = "other terms of the survival formula can stand in for it"
        elif lost[1] and ends_free:
            reason = (
                f"it rests on the last interval alone, {years[last - 1]}-{years[last]}, and "
                f"detection has an effect of its own in {years[last]}, so that more deaths and "
                "fewer sightings look alike"
            )
        elif ages_are_assumed:
            reason = (
                "no animal has a birth_year, so all pass for juveniles when first seen, and their "
                "growing up is mixed with the passing of the years"
            )
        if reason:
            warning = (
                f"{subject} is not identifiable: {reason}. Its estimate rests on the model's "
                "assumptions, and is no evidence that the rule worked or failed."
            )
            yield Doubt(rule, False, warning)
        elif lost[2] and ends_free:
            warning = (
                f"{subject} is only weakly identifiable: it rests on two intervals, and the second "
                "is confounded with detection. Such an estimate tends to run high, and its "
                "interval to miss too often. Another year of data would correct much of this."
            )
            yield Doubt(rule, True, warning)


def _fixed_effects(rate: RateBlock, model: Model) -> dict[str, Floats]:
    """Return the column of each coefficient that is estimated without pooling."""
    return {
        parameter.name: column
        for parameter, column in zip(rate.block.parameters, rate.block.matrix.T, strict=True)
        if parameter.sd is None and not prior_for(parameter.name, model.priors).is_fixed
    }


def _cells(rate: RateBlock, occasions: slice) -> Ints:
    return np.unique(rate.cell[:, occasions][rate.used[:, occasions]])


def _is_spanned(target: Floats, columns: list[Floats], cells: Ints) -> bool:
    """Return whether, in these cells, ``target`` is a linear combination of the columns."""
    matrix = np.column_stack([*columns, target])[cells]
    if not columns or not len(cells):
        return not matrix[:, -1].any()
    return bool(np.linalg.matrix_rank(matrix) == np.linalg.matrix_rank(matrix[:, :-1]))


def _is_free(detection: RateBlock, model: Model, occasion: int) -> bool:
    """Return whether detection can change on one occasion and stay as it is on the earlier ones."""
    before, then = (_cells(detection, s) for s in (slice(occasion), slice(occasion, occasion + 1)))
    only_then = np.isin(np.arange(len(detection.table)), np.setdiff1d(then, before)).astype(float)
    columns = list(_fixed_effects(detection, model).values())
    return bool(only_then.any()) and _is_spanned(only_then, columns, np.union1d(before, then))
