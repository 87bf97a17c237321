"""Cormack (1964), Jolly (1965) and Seber (1965): survival and detection, given first capture."""

from estimate.families.entry.first_capture import FirstCapture
from estimate.families.one_state.family import OneStateFamily
from estimate.families.one_state.likelihood import OneStateLikelihood


class CormackJollySeber(OneStateFamily):
    settings = ("minimum_ages", "recovery")

    @property
    def process(self) -> FirstCapture:
        return FirstCapture(self.model)

    @property
    def likelihood_type(self) -> type[OneStateLikelihood]:
        return OneStateLikelihood
