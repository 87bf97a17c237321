"""The true numbers and rates of each year, against which estimates are judged."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, logit

from simulate.entanglement import Entanglements
from simulate.marks import Matched
from simulate.population import Population, VitalRates
from simulate.rates import AnimalProbability
from simulate.scenario import Scenario
from simulate.states import transition_matrix

_Columns: TypeAlias = dict[str, NDArray[Any]]


def tabulate_truth(
    scenario: Scenario,
    population: Population,
    n_members: int,
    matched: Matched,
    entanglements: Entanglements | None,
) -> pd.DataFrame:
    """Return a row for each year of the study; docs/reference/scenarios.md defines the columns.

    The counts balance: next year's abundance is this year's, less its deaths and emigrants, plus
    next year's entries. An animal that is away for a while is still a member. The animals after the
    first ``n_members`` are transients.
    """
    rates, observations = population.rates, matched.observations
    alive = population.alive[:n_members, :-1]
    columns = _counts(scenario, population, n_members)
    columns["birth_rate"] = rates.births
    for rate, settings, of_male_calf in (
        ("survival", scenario.survival, rates.survival),
        ("detection", scenario.detection, observations.detection),
    ):
        male, female = settings.class_effects(scenario.population.adult_age)[:, -1]
        columns[f"{rate}_female"] = expit(logit(of_male_calf) + female)
        columns[f"{rate}_male"] = expit(logit(of_male_calf) + male)
    if entanglements is not None:
        columns |= {"entanglements": entanglements.count, "incidence": entanglements.incidence}

    abundance, marked = columns["abundance"], (alive & matched.has_mark[:n_members]).sum(axis=0)
    survival = _of_adults(scenario, scenario.survival, rates.survival)
    missed = 1 - _of_sexes(
        scenario, scenario.detection, observations.detection[:, None], observations.survey_effects
    )
    columns |= {
        "abundance_marked": marked,
        "share_marked": _ratio(marked, abundance),
        "abundance_present": abundance - columns["away"],
        "transients": population.alive[n_members:, :-1].sum(axis=0),
        "superpopulation": scenario.population.founders + columns["entries"].cumsum(),
        "survival": survival,
        "fidelity": 1 - rates.permanent_emigration,
        "apparent_survival": survival * (1 - rates.permanent_emigration),
        **_growth(scenario, rates, abundance),
        "emigration_present": rates.temporary_emigration,
        "emigration_away": 1 - rates.returning,
        "detection": _of_adults(scenario, scenario.detection, observations.detection),
        "detection_pooled": _sex_shares(scenario) @ (1 - missed.prod(axis=2)),
        "recovery": observations.recovery,
        "recovery_brownie": observations.recovery * (1 - survival**scenario.intervals),
    }
    if scenario.states:
        columns |= _by_state(scenario, population, n_members, observations.detection)
    return pd.DataFrame(columns)


def _counts(scenario: Scenario, population: Population, n_members: int) -> _Columns:
    years, members = scenario.years, slice(n_members)
    alive, female = population.alive[members, :-1], population.female[members]
    leaves, died = population.exit_year[members, None] == years, population.died[members]
    enters = population.entry_year[members, None] == years
    enters[: scenario.population.founders] = False
    is_calf = population.birth_year[members, None] == years
    has_calved = np.logical_or.accumulate(population.calved[members], axis=1)
    has_calved[population.earlier_calving_year[members] < scenario.first_year] = True
    return {
        "year": years,
        "abundance": alive.sum(axis=0),
        "females": alive[female].sum(axis=0),
        "males": alive[~female].sum(axis=0),
        "mothers": (alive & has_calved).sum(axis=0),
        "deaths": leaves[died].sum(axis=0),
        "entries": enters.sum(axis=0),
        "births": population.births,
        "recruits": (enters & is_calf).sum(axis=0),
        "immigrants": (enters & ~is_calf).sum(axis=0),
        "emigrants": leaves[~died].sum(axis=0),
        "away": population.away[:, :-1].sum(axis=0),
    }


def _growth(scenario: Scenario, rates: VitalRates, abundance: NDArray[np.int64]) -> _Columns:
    """Return Pradel's rates, for each unit of time: lambda = phi + f, and gamma = phi / lambda."""
    per_unit = 1 / scenario.intervals
    with np.errstate(over="ignore", invalid="ignore"):
        staying = _ratio(rates.expected_stayers, abundance) ** per_unit
        growth = _ratio(rates.expected_stayers + rates.expected_entries, abundance) ** per_unit
    return {
        "growth": growth,
        "recruitment": growth - staying,
        "seniority": np.append(np.nan, _ratio(staying, growth)[:-1]),
    }


def _by_state(
    scenario: Scenario, population: Population, n_members: int, detection: NDArray[np.float64]
) -> _Columns:
    alive, state = population.alive[:n_members, :-1], population.state[:n_members, :-1]
    moves, columns = transition_matrix(scenario.states), {}
    for index, (name, effects) in enumerate(scenario.states.items()):
        columns[f"abundance_{name}"] = (alive & (state == index)).sum(axis=0)
        columns[f"survival_{name}"] = _of_adults(
            scenario, scenario.survival, population.rates.survival, effects.survival
        )
        columns[f"detection_{name}"] = _of_adults(
            scenario, scenario.detection, detection, effects.detection
        )
        for to, chance in zip(scenario.states, moves[index], strict=True):
            columns[f"transition_{name}_to_{to}"] = np.full(len(detection), chance)
    return columns


def _of_adults(
    scenario: Scenario,
    settings: AnimalProbability,
    of_male_calf: NDArray[np.float64],
    effect: float = 0.0,
) -> NDArray[np.float64]:
    """Return an adult's probability in each year, averaged over the sexes."""
    return _sex_shares(scenario) @ _of_sexes(scenario, settings, of_male_calf, effect)


def _of_sexes(
    scenario: Scenario,
    settings: AnimalProbability,
    of_male_calf: NDArray[np.float64],
    effect: NDArray[np.float64] | float,
) -> NDArray[np.float64]:
    """Return an adult male's probabilities and an adult female's, along a new first axis."""
    of_sex = settings.class_effects(scenario.population.adult_age)[:, -1]
    return np.asarray(expit(np.add.outer(of_sex, logit(of_male_calf) + effect)))


def _sex_shares(scenario: Scenario) -> NDArray[np.float64]:
    return np.array([1 - scenario.population.female_share, scenario.population.female_share])


def _ratio(top: NDArray[Any], bottom: NDArray[Any]) -> NDArray[np.float64]:
    """Return the ratios, with NaN where the population has died out."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))
