"""Rules whose effect the data cannot give, found from the design before any fitting.

A sampler returns an estimate all the same, and it then owes more to assumptions than to data.
"""

import numpy as np

from estimate.arrays import Floats, Ints
from estimate.data import Catalog
from estimate.model.blocks import RateBlock
from estimate.model.expressions import OF_AGE
from estimate.model.priors import prior_for
from estimate.model.spec import Model


def unidentified_rules(
    model: Model, catalog: Catalog, survival: RateBlock, detection: RateBlock
) -> dict[str, str]:
    """Return a warning for each rule whose effect is not identifiable."""
    if not model.rules:
        return {}
    last = int(np.flatnonzero(detection.used.any(axis=0)).max(initial=1))
    columns = _fixed_effects(survival, model)
    years, warnings = catalog.years, {}
    ages_are_assumed = (
        model.minimum_ages
        and not set(OF_AGE).isdisjoint(survival.table)
        and catalog.animals["birth_year"].isna().all()
    )
    for rule, year in model.rules.items():
        if (own := columns.get(f"survival_{rule}")) is None:
            continue
        others = [column for column in columns.values() if column is not own]
        if not years[0] < year <= years[last - 1]:
            side = "before" if year <= years[0] else "under"
            reason = f"no interval of {years[0]}-{years[last]} starts {side} it"
        elif _is_spanned(own, others, _cells(survival, slice(last))):
            reason = "other terms of the survival formula can stand in for it"
        elif _is_spanned(own, others, _cells(survival, slice(last - 1))) and _is_free(
            detection, model, last
        ):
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
        else:
            continue
        warnings[rule] = (
            f"The effect of {rule} (from {year}) is not identifiable: {reason}. Its estimate "
            "rests on the model's assumptions, and is no evidence that the rule worked or failed."
        )
    return warnings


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
    return bool(np.linalg.matrix_rank(matrix) == np.linalg.matrix_rank(matrix[:, :-1]))


def _is_free(detection: RateBlock, model: Model, occasion: int) -> bool:
    """Return whether detection can change on one occasion and stay as it is on the earlier ones."""
    before, then = (_cells(detection, s) for s in (slice(occasion), slice(occasion, occasion + 1)))
    only_then = np.isin(np.arange(len(detection.table)), np.setdiff1d(then, before)).astype(float)
    columns = list(_fixed_effects(detection, model).values())
    return bool(only_then.any()) and _is_spanned(only_then, columns, np.union1d(before, then))
