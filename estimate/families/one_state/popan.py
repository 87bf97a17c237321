"""POPAN, by the full likelihood or conditional on being seen."""

import numpy as np

from estimate.arrays import Floats
from estimate.families.entry.superpopulation import SeenSuperpopulation, Superpopulation
from estimate.families.one_state.family import OneStateFamily
from estimate.families.one_state.likelihood import OneStateLikelihood, OpenLikelihood
from estimate.families.one_state.parts import Entry, Unseen
from estimate.families.shared.classes import MOST_GROUPS, names_by_group


class Popan(OneStateFamily):
    settings = ("likelihood", "entry", "recovery")

    @property
    def process(self) -> Superpopulation:
        is_full = self.model.likelihood == "full"
        return (Superpopulation if is_full else SeenSuperpopulation)(self.model)

    @property
    def likelihood_type(self) -> type[OneStateLikelihood]:
        return _Full if self.model.likelihood == "full" else _Conditional


class _Full(OpenLikelihood):
    link, term = Entry.MULTINOMIAL, Unseen.COUNTED

    def sizes(self, predictor: Floats, seen: Floats) -> Floats:
        return self.census.caught + predictor[self.problem.predictors.sections["size"]]

    def _superpopulations(self) -> tuple[list[str], Floats]:
        (names, member), n_strata = super()._superpopulations(), self.census.n_strata
        if not 1 < n_strata <= MOST_GROUPS:
            return names, member
        own = names_by_group("superpopulation", self.problem.roster.classes.group_names)
        return names + own, np.hstack([member, np.eye(n_strata)])

    def _least_superpopulation(self, member: Floats) -> Floats:
        return self.census.caught @ member


class _Conditional(_Full):
    """Its numbers are Horvitz and Thompson's."""

    term = Unseen.CONDITIONED

    def sizes(self, predictor: Floats, seen: Floats) -> Floats:
        return self.census.caught / seen

    def size_variance(self, predictor: Floats, by_stratum: Floats) -> Floats:
        """Return that from the chance in how many animals were seen at all."""
        return (1 - self.seen_at_all(predictor)) / self.census.caught @ by_stratum**2

    def observables(self, predictor: Floats) -> Floats:
        return self.pointwise(predictor)
