"""The kinds of animal that a model tells apart, and how common each is."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from estimate.arrays import Floats, Ints
from estimate.families.shared.classes import name_groups, names_by_group
from estimate.model.blocks import Parameter, probability
from estimate.model.expressions import OF_SEX
from estimate.model.survey import Survey


class Kinds:
    """Each combination of the sex and the covariates, of those among ``variables``.

    Attributes
    ----------
    table
        A row for each kind, and a column for each trait.
    stratum : (n_kinds,)
        If they are ``stratified``, each group has its own size. Otherwise there is one stratum.
    sizes
        The name of each stratum's size.
    parameters
        Those that decide the shares: of the groups if it ``has_shares``, and of hidden sexes.
    """

    def __init__(
        self,
        survey: Survey,
        variables: set[str],
        *,
        has_shares: bool = False,
        stratified: bool = False,
    ) -> None:
        grouping = sorted(variables & set(survey.covariates))
        levels = {name: sorted(set(survey.covariates[name])) for name in grouping}
        self.parameters: list[Parameter] = []
        if variables & set(OF_SEX):
            levels["sex"] = ["female", "male"]
            if has_shares or survey.unknown_sex > 0:
                self.parameters.append(probability("female_share"))
            else:
                grouping.append("sex")
        kinds = [dict(zip(levels, each, strict=True)) for each in product(*levels.values())]
        self.table = pd.DataFrame(kinds, index=range(len(kinds)))
        by_kind = [tuple(kind[name] for name in grouping) for kind in kinds]
        groups = list(dict.fromkeys(by_kind))
        names = name_groups(grouping, groups)
        self._group = np.array([groups.index(group) for group in by_kind])
        self._log_odds = names_by_group("log_odds", names)

        if has_shares:
            self.parameters += [Parameter(name) for name in self._log_odds[1:]]
        if stratified:
            self.stratum, self.sizes = self._group, names_by_group("never_seen", names)
        else:
            self.stratum, self.sizes = np.zeros(len(kinds), dtype=np.int64), []

    def __len__(self) -> int:
        return len(self.table)

    def traits(self, kind: Ints) -> pd.DataFrame:
        """Return the covariates of animals of these kinds, and whether each is ``female``."""
        traits = self.table.iloc[kind].reset_index(drop=True)
        return traits.assign(
            female=(traits.pop("sex") == "female") * 1.0 if "sex" in traits else np.nan
        )

    def shares(self, values: Mapping[str, float]) -> Floats:
        """Return each kind's share of its stratum. What no parameter decides is equal."""
        weight = np.exp([values.get(name, 0) for name in self._log_odds])[self._group]
        if "female_share" in values:
            share = values["female_share"]
            weight *= np.where(self.table["sex"] == "female", share, 1 - share)
        return weight / np.bincount(self.stratum, weight)[self.stratum]
