"""The true numbers and rates of each year, against which estimates are judged."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from simulate.entanglement import Entanglements
from simulate.fieldwork import Observations
from simulate.population import Population
from simulate.scenario import Scenario


def tabulate_truth(
    scenario: Scenario,
    population: Population,
    observations: Observations,
    entanglements: Entanglements | None,
) -> pd.DataFrame:
    """Return a row for each year of the study; docs/scenarios.md defines the columns.

    The counts balance: next year's abundance is this year's, less its deaths and emigrants, plus
    next year's entries. An animal that is away for a while is still a member.
    """
    years = scenario.years
    alive = population.alive[:, :-1]
    leaves = population.exit_year[:, None] == years
    enters = population.entry_year[:, None] == years
    enters[: scenario.population.founders] = False
    is_calf = population.birth_year[:, None] == years
    has_calved = np.logical_or.accumulate(population.calved, axis=1)
    has_calved[population.earlier_calving_year < scenario.first_year] = True

    columns = {
        "year": years,
        "abundance": alive.sum(axis=0),
        "females": alive[population.female].sum(axis=0),
        "males": alive[~population.female].sum(axis=0),
        "mothers": (alive & has_calved).sum(axis=0),
        "deaths": leaves[population.died].sum(axis=0),
        "entries": enters.sum(axis=0),
        "births": population.births,
        "recruits": (enters & is_calf).sum(axis=0),
        "immigrants": (enters & ~is_calf).sum(axis=0),
        "emigrants": leaves[~population.died].sum(axis=0),
        "away": population.away[:, :-1].sum(axis=0),
        "birth_rate": population.birth_rate,
    }
    for rate, settings, of_male_calf in (
        ("survival", scenario.survival, population.survival),
        ("detection", scenario.detection, observations.detection),
    ):
        male, female = settings.class_effects(scenario.population.adult_age)[:, -1]
        columns[f"{rate}_female"] = expit(logit(of_male_calf) + female)
        columns[f"{rate}_male"] = expit(logit(of_male_calf) + male)
    if entanglements is not None:
        columns |= {"entanglements": entanglements.count, "incidence": entanglements.incidence}
    return pd.DataFrame(columns)
