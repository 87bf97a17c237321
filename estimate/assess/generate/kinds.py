"""The kinds of animal that a model tells apart, and how common each is."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from estimate.arrays import Floats
from estimate.assess.generate.survey import Survey
from estimate.model.blocks import Parameter, probability
from estimate.model.expressions import OF_SEX
from estimate.model.formula import as_name, level_name
from estimate.model.spec import Model


class Kinds:
    """Each combination of the sex and the covariates, of those among ``variables``.

    Attributes
    ----------
    table
        A row for each kind, and a column for each trait.
    stratum : (n_kinds,)
        POPAN gives each group a size of its own. The other families have one stratum.
    sizes
        The name of each stratum's size.
    parameters
        Those that decide the shares.
    """

    def __init__(self, model: Model, survey: Survey, variables: set[str]) -> None:
        grouping = sorted(variables & set(survey.covariates))
        levels = {name: sorted(set(survey.covariates[name])) for name in grouping}
        self.parameters: list[Parameter] = []
        if variables & set(OF_SEX):
            levels["sex"] = ["female", "male"]
            if model.family == "jolly-seber" or survey.unknown_sex > 0:
                self.parameters.append(probability("female_share"))
            else:
                grouping.append("sex")
        kinds = [dict(zip(levels, each, strict=True)) for each in product(*levels.values())]
        self.table = pd.DataFrame(kinds, index=range(len(kinds)))
        self._groups = ["_".join(level_name(kind[name]) for name in grouping) for kind in kinds]
        groups = list(dict.fromkeys(self._groups))

        if model.family == "jolly-seber":
            self.parameters += [Parameter(as_name(f"log_odds_{group}")) for group in groups[1:]]
        if model.family == "popan":
            self.stratum = np.array([groups.index(group) for group in self._groups])
            self.sizes = [as_name(f"never_seen_{group}") for group in groups]
        else:
            self.stratum, self.sizes = np.zeros(len(kinds), dtype=np.int64), []

    def __len__(self) -> int:
        return len(self.table)

    def shares(self, values: Mapping[str, float]) -> Floats:
        """Return each kind's share of its stratum. What no parameter decides is equal."""
        weight = np.exp([values.get(as_name(f"log_odds_{group}"), 0) for group in self._groups])
        if "female_share" in values:
            share = values["female_share"]
            weight *= np.where(self.table["sex"] == "female", share, 1 - share)
        return weight / np.bincount(self.stratum, weight)[self.stratum]
