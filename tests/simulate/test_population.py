import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from simulate import ScenarioError, simulate
from simulate.population import grow_population
from simulate.streams import Streams
from tests.simulate.support import PLAIN, assert_binomial, assert_mean, assert_share


def truth_of(values):
    return simulate(PLAIN.with_values(values), seed=1).truth


def population_of(values):
    return grow_population(PLAIN.with_values(values), Streams(np.random.SeedSequence(1)))


def test_founders_have_the_listed_ages_and_then_a_geometric_tail():
    population = population_of(
        {"population.founder_ages": [2, 0, 1], "population.founder_age_ratio": 0.5}
    )
    for age, share in {0: 0, 1: 1 / 2, 2: 0, 3: 1 / 4, 4: 1 / 8, 5: 1 / 16}.items():
        assert_share(2000 - population.birth_year == age, share)


def test_founders_have_the_given_share_of_females():
    assert_binomial(truth_of({"population.female_share": 0.3}).females[0], 20_000, 0.3)


def test_step_in_survival_first_acts_on_the_interval_that_its_year_starts():
    truth = truth_of({"survival.base": 0.9, "survival.steps": {2003: -np.log(9)}})
    assert_binomial(truth.deaths, truth.abundance, np.array([0.1, 0.1, 0.1, 0.5, 0.5, 0.5]))


def test_survival_follows_sex_and_age_at_the_start_of_the_interval():
    truth = truth_of(
        {
            "population.founder_age_ratio": 0,  # all are one year old
            "population.adult_age": 3,
            "survival": {"base": 0.5, "age": 0.6, "female": 0.3, "adult_female": -1},
        }
    )
    for group, log_odds in {
        "males": [0.6, 1.2, 1.8, 1.8, 1.8],
        "females": [0.9, 1.5, 1.1, 1.1, 1.1],
    }.items():
        assert_binomial(truth[group][1:], truth[group][:-1], expit(log_odds))


def test_frailty_lasts_for_life():
    truth = truth_of({"survival": {"base": 0.5, "sd_animal": 2}})
    assert_binomial(truth.abundance[5], 20_000, stats.norm(0, 2).expect(lambda u: expit(u) ** 5))


def test_true_survival_rates_are_those_that_acted():
    truth = truth_of(
        {"population.adult_age": 1, "survival": {"base": 0.8, "sd_year": 0.5, "adult_female": 1}}
    )
    assert_binomial(truth.males[1:], truth.males[:-1], truth.survival_male.to_numpy()[:-1])
    assert_binomial(truth.females[1:], truth.females[:-1], truth.survival_female.to_numpy()[:-1])


def test_mean_growth_is_survival_times_one_plus_recruitment():
    scenario = PLAIN.with_values(
        {
            "population.founders": 200,
            "survival.base": 0.9,
            "births.per_capita": {"base": 0.25, "sd_year": 0.3},
            "births.calf_loss": 0.2,
        }
    )
    final = [simulate(scenario, seed).truth.abundance[5] for seed in range(200)]
    assert_mean(final, 200 * 1.2**6 * 0.9**5)


def test_mothers_settle_at_the_renewal_rate_of_their_calving_interval():
    population = population_of(
        {
            "last_year": 2040,
            "population.founders": 4000,
            "births": {"per_mother": 0.5, "calving_interval": 3, "calf_loss": 1},
        }
    )
    # Two years of rest, then a geometric wait with mean two: one calf in four years.
    assert_mean(population.calved[population.female, 20:].mean(axis=1), 1 / 4)


@pytest.mark.parametrize("source", [{"per_mother": 0.6}, {"per_capita": 0.02}])
def test_every_calf_has_a_mother_who_is_alive_mature_and_rested(source):
    population = population_of(
        {"survival.base": 0.9, "births": {**source, "calving_interval": 3, "first_calving_age": 4}}
    )
    mother, t = np.nonzero(population.calved)
    assert population.calved.sum(axis=0).tolist() == population.births.tolist()
    assert population.female[mother].all()
    assert population.alive[mother, t].all()
    assert (2000 + t - population.birth_year[mother]).min() == 4
    assert np.diff(t)[np.diff(mother) == 0].min() == 3
    rest = 2000 + t - population.earlier_calving_year[mother]
    assert rest[rest >= 0].min() == 3


def test_series_gives_births_exactly_and_early_loss_thins_them():
    series = dict(zip(range(2000, 2006), [500, 0, 30_000, 1, 7, 900], strict=True))
    truth = truth_of({"births": {"series": series, "calf_loss": 0.3}})
    assert truth.births.tolist() == list(series.values())
    assert_binomial(truth.recruits.sum(), truth.births.sum(), 0.7)


def test_immigrants_are_poisson_from_the_second_year():
    truth = truth_of({"last_year": 2499, "population.founders": 1, "movement.immigrants": 4})
    assert truth.immigrants[0] == 0
    assert_mean(truth.immigrants[1:], 4)
    assert_mean((truth.immigrants[1:] - 4) ** 2, 4)


def test_only_survivors_emigrate_and_they_are_not_deaths():
    truth = truth_of({"survival.base": 0.8, "movement.permanent_emigration": 0.25})
    assert_binomial(truth.deaths, truth.abundance, 0.2)
    assert_binomial(truth.emigrants, truth.abundance, 0.8 * 0.25)


def test_absence_is_a_markov_chain_in_equilibrium():
    away = population_of({"movement.temporary_emigration": 0.1, "movement.returning": 0.3}).away
    assert_binomial(away.sum(axis=0), 20_000, 0.1 / (0.1 + 0.3))
    assert_share(away[:, 1:][away[:, :-1]], 0.7)
    assert_share(away[:, 1:][~away[:, :-1]], 0.1)


@pytest.mark.parametrize(
    "values",
    [
        {"population.founders": 10**9},
        {"births.per_capita": 1e30},
        {"births.per_capita": {"base": 0.1, "trend": 1000}},
        {"movement.immigrants": 1e9},
    ],
)
def test_runaway_growth_is_refused_before_it_takes_the_memory(values):
    with pytest.raises(ScenarioError, match=r"more than [\d,]+ animals by 200"):
        truth_of(values)
