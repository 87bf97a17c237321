"""An animal's own effect on a rate: normal, or that of one of a few hidden classes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from estimate.arrays import Floats
from estimate.inference.density import Integral
from estimate.model.blocks import Block, Parameter, positive
from estimate.model.formula import parse_formula
from estimate.model.predictors import Predictors
from estimate.model.spec import Model

TYPICAL_SD = 1.4
"""That for which the first grid is chosen."""
STARTS = 6
"""Heterogeneity can give a likelihood several peaks."""


@dataclass(frozen=True)
class AnimalEffect:
    """That of a model. Without heterogeneity it is a single class, whose effect is 0."""

    rate: str = ""
    is_normal: bool = False
    n_classes: int = 1

    @classmethod
    def of(cls, model: Model) -> Self:
        """Return the model's effect, or raise `ValueError` if more than one rate has one."""
        formulas = {rate: parse_formula(text) for rate, text in model.rate_formulas.items()}
        effects = [
            cls(rate, formula.animal_effect, formula.mixture_classes)
            for rate, formula in formulas.items()
            if formula.animal_effect or formula.mixture_classes > 1
        ]
        if len(effects) > 1:
            raise ValueError("(1|animal) or mixture(n) can stand in only one formula.")
        return effects[0] if effects else cls()

    @property
    def sd_name(self) -> str:
        return f"sd_{self.rate}_animal"

    def block(self) -> Block:
        """Return the SD of a normal effect, or a mixture's effects and then its log weights.

        Each class has a larger effect than the last, so that they cannot change places.
        """
        if self.is_normal:
            return Block([positive(self.sd_name, 1.0)], np.ones((1, 1)))
        n = self.n_classes
        steps = [positive(f"{self.rate}_class_{k}", 1.0) for k in range(2, n + 1)]
        odds = [Parameter(f"log_odds_class_{k}") for k in range(2, n + 1)]
        nothing = np.zeros((n, n - 1))
        matrix = np.block([[np.tri(n)[:, 1:], nothing], [nothing, np.eye(n)[:, 1:]]])
        return Block(steps + odds, matrix)

    def integral(self, predictors: Predictors, n_occasions: int) -> Integral | None:
        if not self.is_normal:
            return None
        return Integral(self.sd_name, predictors.sections["effect"].start, n_occasions)

    def draw(self, n: int, values: Mapping[str, float], rng: np.random.Generator) -> Floats:
        """Return the effects of ``n`` new animals."""
        if self.is_normal:
            return rng.normal(0, values[self.sd_name], n)
        effects, log_weights = np.split(self.block().at(values), 2)
        return rng.choice(effects, n, p=softmax(log_weights))
