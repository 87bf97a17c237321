import pandas as pd
import pytest

from simulate import load_scenario, simulate
from tests.simulate.support import PLAIN, assert_binomial, assert_share, sightings

# One cohort, born in 2001, beside a founder that is too few to matter and is left out.
COHORT = PLAIN.with_values(
    {
        "population.founders": 1,
        "births": {"series": dict.fromkeys(range(2000, 2006), 0) | {2001: 20_000}},
        "detection.base": 0.4,
        "fieldwork.sightings_after": 1,
    }
)


def cohort_as_of(year, scenario=COHORT):
    return simulate(scenario, seed=1).records(year).histories.query("id > 1")


@pytest.mark.parametrize("later_years", range(4))
def test_calf_joins_the_catalog_once_seen_in_a_later_year(later_years):
    assert_binomial(len(cohort_as_of(2001 + later_years)), 20_000, 1 - 0.6**later_years)


def test_age_is_known_only_of_those_seen_as_calves():
    histories = cohort_as_of(2005)
    assert histories.birth_year.isin([2001]).tolist() == (histories["2001"] == 1).tolist()
    assert_share(histories.birth_year.notna(), 0.4)


def test_without_the_delay_calves_join_at_once():
    scenario = COHORT.with_values({"fieldwork.delayed_identification": False})
    assert_binomial(len(cohort_as_of(2001, scenario)), 20_000, 0.4)


def test_perfect_fieldwork_recovers_the_truth():
    scenario = PLAIN.with_values(
        {
            "population.founders": 300,
            "population.founder_mothers": 0,
            "survival.base": 0.9,
            "births.per_capita": 0.2,
            "fieldwork": {"delayed_identification": False, "carcasses_found": 1},
        }
    )
    simulation = simulate(scenario, seed=1)
    histories = simulation.records().histories
    seen = sightings(histories)
    for year in simulation.truth.itertuples():
        alive = histories[seen[year.year]]
        assert len(alive) == year.abundance
        assert (alive.sex == "female").sum() == year.females
        assert (alive.first_calving_year <= year.year).sum() == year.mothers
        assert (alive.birth_year == year.year).sum() == year.entries
        assert (alive.death_year == year.year).sum() == year.deaths


def test_records_know_nothing_of_later_years():
    scenario = load_scenario("right-whale").with_values({"fieldwork.sightings_after": 0})
    other_future = scenario.with_values(
        {
            "survival.steps": {2006: -2},
            "births.per_capita.steps": {2006: 1},
            "detection.steps": {2006: -3},
            "fieldwork.missed_years": [2006],
            "fieldwork.carcasses_found.by_year": {2006: 1},
        }
    )
    one, other = (simulate(each, seed=1).records(as_of=2005) for each in (scenario, other_future))
    pd.testing.assert_frame_equal(one.histories, other.histories)
    pd.testing.assert_frame_equal(one.births, other.births)


def test_later_catalog_adds_animals_to_past_years_and_keeps_every_sighting():
    simulation = simulate(load_scenario("right-whale"), seed=1)
    early, late = (sightings(simulation.records(y).histories.set_index("id")) for y in (2005, 2023))
    pd.testing.assert_frame_equal(early, late.loc[early.index, :2005])
    assert late[2005].sum() > early[2005].sum()


@pytest.mark.parametrize("as_of", [1999, 2006, "2003", 2003.5])
def test_year_outside_the_study_is_refused(as_of):
    with pytest.raises(ValueError, match="as_of should be a year from 2000 to 2005"):
        simulate(COHORT, seed=1).records(as_of)
