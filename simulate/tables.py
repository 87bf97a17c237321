"""The tables of a scenario file: a class for each, which checks what it can check alone.

The meaning of every key is in docs/reference/scenarios.md.
"""

import re
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from simulate.errors import suggest
from simulate.rates import (
    AnimalProbability,
    ProbabilityOrNumber,
    RateOrNumber,
    YearlyProbability,
    YearlyRate,
)
from simulate.season import Season
from simulate.settings import (
    ROUNDING,
    ByYear,
    Count,
    Effect,
    Listed,
    NonNegative,
    Probability,
    Settings,
    Year,
    Years,
)

# These end the names of other columns of the truth, or mean something else in a table of histories.
_NOT_STATES = {"all", "female", "male", "marked", "present", "pooled", "dead", "na", "yes", "no"}


def _number_to_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value,)


class TimeSettings(Settings):
    """The unit in which rates are given, and the time from each occasion to the next."""

    unit: Literal["year", "month", "week", "day"] = "year"
    intervals: Annotated[
        Listed[Annotated[float, Field(ge=0.001, le=1000)]],
        Field(min_length=1),
        BeforeValidator(_number_to_list),
    ] = (1.0,)

    @property
    def is_yearly(self) -> bool:
        """Whether the occasions are a year apart."""
        return self.unit == "year" and set(self.intervals) == {1}


class PopulationSettings(Settings):
    """The animals that are there before the first year's calves are born."""

    founders: Annotated[int, Field(ge=1)]
    female_share: Probability = 0.5
    adult_age: Years = 5
    founder_ages: Listed[NonNegative] = (1.0,)
    founder_age_ratio: Annotated[float, Field(ge=0, lt=1)] = 0.9
    founder_mothers: Probability = 0.5
    closed: bool = False

    @model_validator(mode="after")
    def _some_age_has_weight(self) -> Self:
        if not any(self.founder_ages):
            raise ValueError("needs a weight above 0 in founder_ages")
        return self


class BirthSettings(Settings):
    """How many calves are born, to whom, and how many are lost before the year starts."""

    per_capita: RateOrNumber | None = None
    per_mother: ProbabilityOrNumber | None = None
    series: ByYear[Count] | None = None
    growth: RateOrNumber | None = None
    first_calving_age: Years = 5
    calving_interval: Years = 1
    calf_loss: ProbabilityOrNumber = YearlyProbability(base=0.0)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        sources = ("per_capita", "per_mother", "series", "growth")
        given = [source for source in sources if getattr(self, source) is not None]
        if len(given) != 1:
            raise ValueError(
                "needs exactly one of per_capita, per_mother, series and growth, "
                f"got {' and '.join(given) or 'none'}"
            )
        return self


class MovementSettings(Settings):
    """Animals that join, leave for good, or stay away from the study area for a while."""

    immigrants: RateOrNumber = YearlyRate(base=0.0)
    permanent_emigration: ProbabilityOrNumber = YearlyProbability(base=0.0)
    temporary_emigration: ProbabilityOrNumber = YearlyProbability(base=0.0)
    returning: ProbabilityOrNumber = YearlyProbability(base=1.0)
    rare_visitors: Probability = 0.0
    visit: ProbabilityOrNumber = YearlyProbability(base=0.1)
    transients: ProbabilityOrNumber = YearlyProbability(base=0.0)

    @model_validator(mode="after")
    def _some_are_members(self) -> Self:
        if 1 in (self.transients.base, *self.transients.by_year.values()):
            raise ValueError("needs transients below 1: it is their share of the animals present")
        return self


class DetectionSettings(AnimalProbability):
    """The chance that an animal in the study area is seen in a survey, with any trap response."""

    seen_last_year: Effect = 0.0
    seen_before: Effect = 0.0
    seen_this_year: Effect = 0.0
    sd_survey: NonNegative = 0.0


class FieldworkSettings(Settings):
    """What else reaches the records, and what does not."""

    missed_years: Listed[Year] = ()
    delayed_identification: bool = True
    sexed: Probability = 1.0
    calves_counted: ProbabilityOrNumber = YearlyProbability(base=1.0)
    carcasses_found: ProbabilityOrNumber = YearlyProbability(base=0.0)
    carcass_is_sighting: bool = False
    years_before: Annotated[int, Field(ge=0, le=200)] = 0
    detection_before: Probability = 0.5
    pair_detection_before: Probability = 0.5
    sightings_after: Probability = 0.0
    matched_late: Probability = 0.0
    surveys: Annotated[int, Field(ge=1, le=365)] = 1
    ages_recorded: bool = True
    recovered: ProbabilityOrNumber = YearlyProbability(base=0.0)


class EntanglementSettings(Settings):
    """How often animals are caught in fishing gear, and how that comes to be known."""

    incidence: RateOrNumber
    non_commercial: RateOrNumber = YearlyRate(base=0.0)
    foreign: RateOrNumber = YearlyRate(base=0.0)
    reported: ProbabilityOrNumber
    found_by_survey: ProbabilityOrNumber = YearlyProbability(base=0.0)
    matched: Probability = 1.0
    season: Season = ("22 June", "7 October")
    in_season: Probability = 1.0
    outside: Probability = 0.0
    visitors: RateOrNumber = YearlyRate(base=0.0)
    visitors_outside: Probability = 0.5


class MarkSettings(Settings):
    """Which animals can be recognised, and how recognising them goes wrong."""

    marked: Annotated[float, Field(gt=0, le=1)] = 1.0
    lost: ProbabilityOrNumber = YearlyProbability(base=0.0)
    changed: ProbabilityOrNumber = YearlyProbability(base=0.0)
    missed_match: Probability = 0.0
    false_match: Probability = 0.0

    @property
    def leaves_some_unmarked(self) -> bool:
        """Whether an animal can be seen without a mark."""
        return self.marked < 1 or not self.lost.is_zero

    @model_validator(mode="after")
    def _errors_fit_in_one(self) -> Self:
        if (total := self.missed_match + self.false_match) > 1 + ROUNDING:
            raise ValueError(
                f"needs missed_match and false_match to sum to 1 or less, got {total:g}"
            )
        return self


class StateSettings(Settings):
    """A site or a state: who starts in it, its effects on their rates, and where they go next."""

    founders: NonNegative = 1.0
    newcomers: NonNegative | None = None
    survival: Effect = 0.0
    detection: Effect = 0.0
    moves: dict[str, Probability] = Field(default_factory=dict)

    @property
    def newcomer_weight(self) -> float:
        """The relative number of calves and immigrants that start here."""
        return self.founders if self.newcomers is None else self.newcomers

    @model_validator(mode="after")
    def _moves_fit_in_one(self) -> Self:
        if (total := sum(self.moves.values())) > 1 + ROUNDING:
            raise ValueError(f"needs moves that sum to 1 or less, got {total:g}")
        return self


def _check_states(states: dict[str, StateSettings]) -> dict[str, StateSettings]:
    if not states:
        return states
    if not 2 <= len(states) <= 100:
        raise ValueError(f"needs from 2 to 100 tables, such as [states.A], got {len(states)}")
    if len({name.lower() for name in states}) < len(states):
        raise ValueError("has names that differ only in letter case; rename one")
    for name, state in states.items():
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]{0,19}", name):
            raise ValueError(
                f"needs names of a letter and up to 19 letters or digits, got {name!r}"
            )
        if name.lower() in _NOT_STATES:
            raise ValueError(f"has {name}, which means something else in the tables; rename it")
        others = [other for other in states if other != name]
        for to in state.moves.keys() - others:
            raise ValueError(
                f"has a move from {name} to {to}, which is no other state; {suggest(to, others)}"
            )
    if not any(state.founders for state in states.values()):
        raise ValueError("needs founders above 0 in some state")
    if not any(state.newcomer_weight for state in states.values()):
        raise ValueError("needs newcomers above 0 in some state")
    return states


States = Annotated[dict[str, StateSettings], AfterValidator(_check_states)]


def state_effects(states: States, rate: Literal["survival", "detection"]) -> NDArray[np.float64]:
    """Return each state's effect on the logit of a rate. Without states there is one, of 0."""
    return np.array([getattr(state, rate) for state in states.values()] or [0.0])
