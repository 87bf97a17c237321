"""Cormack (1964), Jolly (1965) and Seber (1965): survival and detection, given first capture."""

from estimate.families.entry.first_capture import FirstCapture
from estimate.families.one_state.exact import ExactLikelihood
from estimate.families.one_state.family import OneStateFamily, OneStateProblem
from estimate.families.one_state.likelihood import OneStateLikelihood
from estimate.families.protocol import Estimable
from estimate.inference.exact import is_linear


class CormackJollySeber(OneStateFamily):
    settings = ("minimum_ages", "recovery")

    @property
    def process(self) -> FirstCapture:
        return FirstCapture(self.model)

    @property
    def likelihood_type(self) -> type[OneStateLikelihood]:
        return OneStateLikelihood

    @property
    def problem_type(self) -> type[OneStateProblem]:
        return _Problem


class _Problem(OneStateProblem):
    def likelihood_to_maximise(self) -> Estimable:
        is_hidden = self.effect.rate or self.roster.classes.by_sex
        is_plain = {*self.blocks} == {"survival", "detection"} and not is_hidden
        if is_plain and is_linear(self.predictors):
            return ExactLikelihood(self)
        return self.likelihood()
