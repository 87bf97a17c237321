"""Entanglements in fishing gear, and the few of them that become cases.

Rules act on commercial gear alone. The case list also holds what an analysis must see past: other
gear, and visitors from other populations. An entanglement does not change an animal's survival.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simulate.errors import ScenarioError
from simulate.fieldwork import Observations
from simulate.population import Population
from simulate.scenario import Scenario
from simulate.season import draw_dates
from simulate.streams import Streams
from simulate.tables import EntanglementSettings

MAX_ENTANGLEMENTS = 5_000_000

_GEARS = np.array(["commercial", "non-commercial", "foreign"])
_VISITOR = -1  # in place of a member's index


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Entanglements:
    """What happened, and what was reported.

    Attributes
    ----------
    incidence, count : (n_years,)
        Members' entanglements in commercial gear: the mean for one animal, and the true number.
    cases
        The reports in order of date; docs/reference/scenarios.md defines the columns.
    """

    incidence: NDArray[np.float64]
    count: NDArray[np.int64]
    cases: pd.DataFrame


def entangle(
    scenario: Scenario, population: Population, observations: Observations, streams: Streams
) -> Entanglements | None:
    """Return the scenario's entanglements, if it has any."""
    if (settings := scenario.entanglement) is None:
        return None
    years, rng = scenario.years, streams.start("entanglement by year")
    by_gear = (settings.incidence, settings.non_commercial, settings.foreign)
    incidence = np.stack([rate.draw(years, rng) for rate in by_gear], axis=1)
    visitors = settings.visitors.draw(years, rng)
    exposed = population.alive[:, :-1].sum(axis=0) + visitors
    if not exposed @ incidence.sum(axis=1) <= MAX_ENTANGLEMENTS:
        raise ScenarioError(
            f"scenario {scenario.name}: more than {MAX_ENTANGLEMENTS:,} entanglements; "
            "lower entanglement.incidence or entanglement.visitors"
        )
    events = _draw_events(population, incidence, visitors, streams.start("entanglements"))
    regulated = (events["animal"] != _VISITOR) & (events["gear"] == 0)
    reports = _report(settings, years, population, observations, events, streams.start("reports"))
    cases = _describe(scenario, settings, population, observations, reports, streams.start("cases"))
    return Entanglements(
        incidence=incidence[:, 0],
        count=np.bincount(events["t"][regulated], minlength=len(years)),
        cases=cases,
    )


def _draw_events(
    population: Population,
    incidence: NDArray[np.float64],
    visitors: NDArray[np.float64],
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Return the year ``t``, the ``gear`` and the ``animal`` of every entanglement."""
    events = []
    for t, rates in enumerate(incidence):
        members = np.flatnonzero(population.alive[:, t])
        for gear, rate in enumerate(rates):
            caught = rng.choice(members, size=rng.poisson(rate * len(members)))
            animal = np.append(caught, np.full(rng.poisson(rate * visitors[t]), _VISITOR))
            events.append(np.column_stack(np.broadcast_arrays(t, gear, animal)))
    return pd.DataFrame(np.concatenate(events), columns=["t", "gear", "animal"])


def _report(
    settings: EntanglementSettings,
    years: NDArray[np.int64],
    population: Population,
    observations: Observations,
    events: pd.DataFrame,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Return the events that become cases, and whether each was ``found_by_survey``."""
    t, animal = events["t"].to_numpy(), events["animal"].to_numpy()
    member = animal != _VISITOR
    by_survey, by_others = (
        rng.random(len(t)) < chance.draw(years, rng)[t]
        for chance in (settings.found_by_survey, settings.reported)
    )
    by_survey &= member & observations.seen[animal, t]
    by_others &= ~(member & population.away[animal, t])
    return events.assign(found_by_survey=by_survey)[by_survey | by_others]


def _describe(
    scenario: Scenario,
    settings: EntanglementSettings,
    population: Population,
    observations: Observations,
    reports: pd.DataFrame,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Give each case a place and a date, and try to match its animal to the catalog."""
    t, gear, animal, by_survey = (reports[column].to_numpy() for column in reports)
    year, member = scenario.years[t], animal != _VISITOR
    place, season, match = rng.random((3, len(t)))
    outside = ~by_survey & (place < np.where(member, settings.outside, settings.visitors_outside))
    in_season = by_survey | (member & ~outside & (season < settings.in_season))

    seen_yet = np.logical_or.accumulate(observations.seen, axis=1)[animal, t]
    known = member & (seen_yet | observations.seen_before[animal].any(axis=1))
    matched = by_survey | (known & (match < settings.matched))
    age = year - population.birth_year[animal]
    age_class = np.select(
        [age == 0, age < scenario.population.adult_age], ["calf", "juvenile"], "adult"
    )
    sex = np.where(population.female[animal], "female", "male")

    columns = {
        "date": draw_dates(year, in_season, settings.season, rng),
        "area": np.where(outside, "outside", "core"),
        "gear": _GEARS[gear],
        "matched": matched.astype(np.int64),
        "found_by_survey": by_survey.astype(np.int64),
        "sex": np.where(matched & observations.sexed[animal], sex, "unknown"),
        "age_class": np.where(matched, age_class, "unknown"),
    }
    order = np.argsort(columns["date"], kind="stable")
    return pd.DataFrame({name: values[order] for name, values in columns.items()})
