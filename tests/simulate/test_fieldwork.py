import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from simulate import simulate
from tests.simulate.support import PLAIN, assert_binomial, assert_share, sightings

# Everyone is seen in 2000, so that the catalog holds the whole population.
ALL_MARKED = {"detection.base": 0.5, "detection.by_year": {2000: 1}}


def histories_of(values):
    return simulate(PLAIN.with_values(values), seed=1).records().histories


def test_histories_have_their_cormack_jolly_seber_probabilities():
    seen = sightings(histories_of({**ALL_MARKED, "last_year": 2002, "survival.base": 0.8}))
    expected = {
        (True, True): 0.4 * 0.4,
        (True, False): 0.4 * 0.6,
        (False, True): 0.4 * 0.4,
        (False, False): 0.2 + 0.4 * 0.6,
    }
    for (second, third), probability in expected.items():
        assert_share((seen[2001] == second) & (seen[2002] == third), probability)


def test_detection_follows_sex_and_age():
    histories = histories_of(
        {
            **ALL_MARKED,
            "population.founder_age_ratio": 0,
            "population.adult_age": 4,
            "detection.by_age": [9, 9, -1, 0, 1],
            "detection.female": 0.5,
        }
    )
    for sex, effect in {"male": 0, "female": 0.5}.items():
        seen = sightings(histories[histories.sex == sex]).loc[:, 2001:]
        assert_binomial(seen.sum(), len(seen), expit(np.array([-1, 0, 1, 1, 1]) + effect))


def test_true_detection_rates_are_those_that_acted():
    scenario = PLAIN.with_values({"detection": {"base": 0.6, "sd_year": 1, "female": -1}})
    simulation = simulate(scenario, seed=1)
    truth, histories = simulation.truth, simulation.records().histories
    for sex in ("female", "male"):
        seen = sightings(histories[histories.sex == sex])
        assert_binomial(seen.sum(), truth[f"{sex}s"], truth[f"detection_{sex}"].to_numpy())


@pytest.mark.parametrize("times", range(6))
def test_heterogeneity_makes_counts_logit_normal_binomial(times):
    seen = sightings(histories_of({**ALL_MARKED, "detection.sd_animal": 1.4})).loc[:, 2001:]
    expected = stats.norm(0, 1.4).expect(lambda u: stats.binom.pmf(times, 5, expit(u)))
    assert_share(seen.sum(axis=1) == times, expected)


def test_trap_response_lasts_a_year_or_for_life():
    detection = {"base": 0.5, "seen_last_year": 1, "seen_before": -2}
    seen = sightings(histories_of({"detection": detection}))
    assert_binomial(seen[2000].sum(), 20_000, 0.5)
    assert_share(seen[2002][seen[2001]], expit(-1))
    assert_share(seen[2002][seen[2000] & ~seen[2001]], expit(-2))


def test_animals_that_are_away_are_members_but_are_not_seen():
    simulation = simulate(PLAIN.with_values({"movement.temporary_emigration": 0.3}), seed=1)
    truth = simulation.truth
    assert (truth.abundance == 20_000).all()
    assert sightings(simulation.records().histories).sum().tolist() == list(20_000 - truth.away)


def test_missed_year_is_marked_and_catalogues_nobody():
    histories = histories_of({"detection.base": 0.2, "fieldwork.missed_years": [2001, 2005]})
    assert (histories[["2001", "2005"]] == ".").all(axis=None)
    assert_binomial(len(histories), 20_000, 1 - 0.8**4)


def test_sex_is_unknown_at_random():
    histories = histories_of({"fieldwork.sexed": 0.9, "population.female_share": 0.4})
    for sex, share in {"female": 0.36, "male": 0.54, "unknown": 0.1}.items():
        assert_share(histories.sex == sex, share)


def test_calves_are_counted_before_early_loss():
    scenario = PLAIN.with_values(
        {"births": {"per_capita": 0.1, "calf_loss": 0.5}, "fieldwork.calves_counted": 0.8}
    )
    simulation = simulate(scenario, seed=1)
    assert_binomial(simulation.records().births.calves, simulation.truth.births, 0.8)


def test_carcasses_are_a_share_of_each_years_deaths_and_never_emigrants():
    scenario = PLAIN.with_values(
        {
            "survival.base": 0.8,
            "movement.permanent_emigration": 0.2,
            "fieldwork.carcasses_found": 0.3,
        }
    )
    simulation = simulate(scenario, seed=1)
    found = simulation.records().histories.death_year.value_counts().sort_index()
    assert_binomial(found.to_numpy(int), simulation.truth.deaths, 0.3)


@pytest.mark.parametrize(("is_sighting", "seen_that_year"), [(True, 1), (False, 0.5)])
def test_carcass_counts_as_a_sighting_only_if_asked(is_sighting, seen_that_year):
    histories = histories_of(
        {
            **ALL_MARKED,
            "survival.base": 0.8,
            "fieldwork": {"carcasses_found": 1, "carcass_is_sighting": is_sighting},
        }
    )
    dead = histories[histories.death_year.isin([2003])]
    assert_share(dead["2003"], seen_that_year)
    assert (dead.alive_until == 2003).all()


def test_sightings_before_the_study_date_the_founders():
    histories = histories_of(
        {
            "population.founder_ages": [0, 0, 1],  # all were born in 1997
            "population.founder_age_ratio": 0,
            "fieldwork": {"years_before": 9, "pair_detection_before": 0.6, "detection_before": 0.5},
        }
    )
    assert_share(histories.birth_year.isin([1997]), 0.6)
    unknown_age = histories[histories.birth_year.isna()]
    for first_seen, share in {1998: 0.5, 1999: 0.25, 2000: 0.25}.items():
        assert_share(unknown_age.alive_from == first_seen - 1, share)


def test_sightings_just_after_need_survival_detection_and_timely_arrival():
    histories = histories_of(
        {**ALL_MARKED, "last_year": 2001, "survival.base": 0.9, "fieldwork.sightings_after": 0.4}
    )
    assert_share(histories.alive_until == 2002, 0.9**2 * 0.5 * 0.4)
