"""The kinds of animal that a model tells apart among those never seen.

An animal never seen has no covariates, so a model that uses any must say how they are spread:
by an estimated share for each group, or by a stratum with a size of its own for each. An animal of
unknown sex is a mixture of both sexes, weighted by the female share.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimate.arrays import Floats, Ints
from estimate.data import Catalog
from estimate.errors import InputError
from estimate.model.blocks import Block, Parameter, probability
from estimate.model.names import distinct_names, level_name

MOST_GROUPS = 30
_REPORTED_ANYWAY = ("all", "female", "male", "mothers")


@dataclass(frozen=True, kw_only=True, eq=False)
class Classes:
    """Classes are groups, each split into male then female if the sexes have shares."""

    group_names: list[str]
    group_of_animal: Ints
    sex_of_animal: Floats
    by_sex: bool
    # For each class:
    group: Ints
    stratum: Ints
    female: Floats
    example: Ints  # an animal of its group

    def candidates(self, animals: Ints) -> tuple[Ints, Ints]:
        """Return pairs: a place in ``animals``, and a class which that animal may belong to."""
        group = self.group_of_animal[animals]
        if not self.by_sex:
            return np.arange(len(animals)), group
        place, female = np.nonzero(self.sex_of_animal[animals, None] != [1, 0])
        return place, 2 * group[place] + female


def make_classes(
    catalog: Catalog,
    traits: pd.DataFrame,
    *,
    by_sex: bool,
    stratified: bool = False,
    limited: bool = True,
) -> Classes:
    """Return a group for each combination of ``traits``, which is a stratum if ``stratified``."""
    sex = catalog.animals["female"].to_numpy()
    if len(traits.columns):
        group_of_animal, levels = pd.MultiIndex.from_frame(traits).factorize(sort=True)
        names = name_groups(traits.columns.tolist(), [*levels])
    else:
        group_of_animal, names = np.zeros(len(sex), dtype=np.int64), ["all"]
    if len(names) > MOST_GROUPS and limited:
        raise InputError(
            f"{' and '.join(traits.columns)} would split the animals into {len(names)} groups, and "
            f"nobody knows the values of those never seen. Use at most {MOST_GROUPS} groups, the "
            "model popan-conditional, or cjs."
        )

    group = np.repeat(np.arange(len(names)), 1 + by_sex)
    example = np.unique(group_of_animal, return_index=True)[1][group]
    female = sex[example] if "sex" in traits else np.full(len(group), np.nan)
    return Classes(
        group_names=names,
        group_of_animal=np.asarray(group_of_animal),
        sex_of_animal=sex,
        by_sex=by_sex,
        group=group,
        stratum=group if stratified else np.zeros_like(group),
        female=np.tile([0.0, 1.0], len(names)) if by_sex else female,
        example=example,
    )


def share_block(classes: Classes) -> Block:
    """Return the log weight of each class within its stratum."""
    one_stratum = not classes.stratum.any()
    others = names_by_group("log_odds", classes.group_names)[1:] if one_stratum else []
    parameters = [Parameter(name) for name in others]
    matrix = (classes.group[:, None] == np.arange(1, len(others) + 1)).astype(float)
    if classes.by_sex:
        parameters.append(probability("female_share"))
        matrix = np.column_stack([matrix, classes.female])
    return Block(parameters, matrix)


def name_groups(traits: Sequence[str], levels: Sequence[Sequence[object]]) -> list[str]:
    """Return a name for each combination of the traits' levels, such as ``north_female``.

    One that could be taken for another group names its traits too, as in ``site all``.
    """
    plain = ["_".join(map(level_name, level)) for level in levels]
    uses = Counter([*plain, *(() if list(traits) == ["sex"] else _REPORTED_ANYWAY)])
    names = []
    for name, level in zip(plain, levels, strict=True):
        if uses[name] > 1:
            name = ", ".join(f"{x} {level_name(y)}" for x, y in zip(traits, level, strict=True))
            while uses[name]:
                name += "'"
            uses[name] += 1
        names.append(name)
    return names


def names_by_group(stem: str, groups: Sequence[str]) -> list[str]:
    """Return the name of each group's own parameter: ``stem`` alone if there is one group."""
    if len(groups) == 1:
        return [stem]
    # The bare stem is among them so that no group, whatever its name, is taken for the whole.
    return distinct_names([stem, *(f"{stem}_{group}" for group in groups)])[1:]
