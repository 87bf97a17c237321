"""POPAN, by the full likelihood or conditional on being seen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.arrays import Floats
from estimate.families.entry.superpopulation import SeenSuperpopulation, Superpopulation
from estimate.families.one_state.expected import OneStateCounts
from estimate.families.one_state.family import OneStateFamily, OneStateProblem
from estimate.families.one_state.gross import (
    gross_draws,
    gross_names,
    gross_numbers,
    has_gross_numbers,
)
from estimate.families.one_state.likelihood import OneStateLikelihood, OpenLikelihood
from estimate.families.one_state.parts import Entry, Unseen
from estimate.families.protocol import Totals
from estimate.families.shared.expected import summed_over_strata


class Popan(OneStateFamily):
    settings = ("likelihood", "entry", "recovery", "shared_never_seen")

    def check(self) -> None:
        if self.model.shared_never_seen and self.model.likelihood != "full":
            raise ValueError("shared_never_seen needs likelihood = 'full'.")
        super().check()

    @property
    def problem_type(self) -> type[OneStateProblem]:
        return _PopanProblem

    @property
    def process(self) -> Superpopulation:
        is_full = self.model.likelihood == "full"
        return (Superpopulation if is_full else SeenSuperpopulation)(self.model)

    @property
    def likelihood_type(self) -> type[OneStateLikelihood]:
        return _Full if self.model.likelihood == "full" else _Conditional


@dataclass(frozen=True, kw_only=True, eq=False)
class _PopanProblem(OneStateProblem):
    def derived_draws(self, values: Floats, counts: NDArray[np.int32]) -> dict[str, Floats]:
        return super().derived_draws(values, counts) | gross_draws(self, values, counts)


class _Full(OpenLikelihood):
    link, term = Entry.MULTINOMIAL, Unseen.COUNTED

    def sizes(self, predictor: Floats, seen: Floats) -> Floats:
        return self.census.caught + predictor[self.problem.predictors.sections["size"]]

    def derived(self) -> Totals:
        """The superpopulations, which are at least the animals seen, and then the gross numbers."""
        roster, net = self.problem.roster, super().derived()
        places, caught = [*roster.superpopulations.values()], roster.least_superpopulations
        if not has_gross_numbers(self.problem):
            return net._replace(floor=caught)
        counts = OneStateCounts(self.problem)

        def by_stratum(predictor: Floats) -> Floats:
            sizes = self.sizes(predictor, self.seen_at_all(predictor))
            ever = counts.entering(sizes, self.workspace)[:, places].sum(axis=2)
            gross = counts.entering(sizes, self.workspace, gross=True)[:, places]
            return np.hstack([ever, gross_numbers(gross)])

        names = [*roster.superpopulations, *gross_names(roster)]
        totals = summed_over_strata(
            pd.DataFrame({"parameter": names}), by_stratum, self.size_errors
        )
        return totals._replace(floor=np.pad(np.tile(caught, 2), (0, len(names) - 2 * len(caught))))


class _Conditional(_Full):
    """Its numbers are Horvitz and Thompson's."""

    term = Unseen.CONDITIONED

    def sizes(self, predictor: Floats, seen: Floats) -> Floats:
        return self.census.caught / seen

    def size_errors(self, predictor: Floats, by_stratum: Floats) -> Floats:
        """Return those from the chance in how many animals were seen at all."""
        missed = np.maximum(1 - self.seen_at_all(predictor), 0)
        return np.sqrt(missed / self.census.caught)[:, None] * by_stratum

    def observables(self, predictor: Floats) -> Floats:
        return self.pointwise(predictor)
