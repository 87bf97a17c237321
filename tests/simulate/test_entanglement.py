import numpy as np
import pandas as pd
import pytest

from simulate import ScenarioError, load_scenario, simulate
from tests.simulate.support import PLAIN, Z_LIMIT, assert_mean, assert_share, sightings

ANIMAL_YEARS = 6 * 20_000


def run(others=None, **table):
    values = {"entanglement": {"incidence": 0.1, "reported": 0.5} | table} | (others or {})
    return simulate(PLAIN.with_values(values), seed=1)


def assert_poisson(count, mean):
    assert np.all(np.abs(count - mean) <= Z_LIMIT * np.sqrt(mean))


def test_rules_act_on_commercial_gear_alone():
    incidence = {"base": 0.1, "steps": {2003: np.log(0.5)}}
    simulation = run(incidence=incidence, foreign=0.02, non_commercial=0.04, reported=0.25)

    rate, cases = np.repeat([0.1, 0.05], 3), simulation.records().cases
    counts = pd.crosstab(cases["date"].dt.year, cases["gear"])
    assert simulation.truth["incidence"].to_numpy() == pytest.approx(rate)
    assert_poisson(simulation.truth["entanglements"], 20_000 * rate)
    for gear, incidence in {"commercial": rate, "foreign": 0.02, "non-commercial": 0.04}.items():
        assert_poisson(counts[gear], 20_000 * 0.25 * incidence)


def test_if_all_are_reported_the_cases_are_the_truth():
    simulation = run(reported=1.0)

    by_year = simulation.records().cases["date"].dt.year.value_counts().sort_index()
    assert by_year.tolist() == simulation.truth["entanglements"].tolist()


@pytest.mark.parametrize(
    ("season", "months"),
    [(["1 June", "31 August"], {6, 7, 8}), (["1 December", "31 January"], {12, 1})],
)
def test_place_and_season_have_their_shares(season, months):
    cases = run(season=season, in_season=0.6, outside=0.2).records().cases

    core = cases[cases["area"] == "core"]
    assert_share(cases["area"] == "outside", 0.2)
    assert_share(core["date"].dt.month.isin(months), 0.6)
    assert core["date"].dt.day_of_year.nunique() == 366
    assert cases["date"].is_monotonic_increasing


def test_visitors_are_never_matched_nor_in_season_nor_in_the_truth():
    simulation = run(visitors=10_000, visitors_outside=0.3, season=["1 June", "30 June"])

    visitors = simulation.records().cases.query("matched == 0")
    assert_poisson(len(visitors), 6 * 10_000 * 0.1 * 0.5)
    assert_share(visitors["area"] == "outside", 0.3)
    assert 6 not in set(visitors["date"].dt.month)
    assert set(visitors["sex"]) == set(visitors["age_class"]) == {"unknown"}
    assert_poisson(simulation.truth["entanglements"].sum(), ANIMAL_YEARS * 0.1)


def test_only_an_animal_seen_by_then_can_be_matched():
    cases = run({"detection.base": 0.3}, matched=0.8).records().cases

    for year, rows in cases.groupby(cases["date"].dt.year):
        assert_share(rows["matched"], 0.8 * (1 - 0.7 ** (year - 1999)))


def test_survey_finds_cases_among_the_animals_that_it_identifies():
    fieldwork = {"detection.base": 0.4, "fieldwork.missed_years": [2002]}
    records = run(fieldwork, reported=0.0, found_by_survey=0.5, outside=1.0, matched=0.0).records()

    identified = records.identified.set_index("year")["identified"]
    found = records.cases["date"].dt.year.value_counts().reindex(identified.index, fill_value=0)
    assert identified.tolist() == sightings(records.histories).sum().tolist()
    assert_poisson(found, identified * 0.1 * 0.5)
    assert records.cases.eval("matched == 1 and found_by_survey == 1 and area == 'core'").all()


def test_animals_that_are_away_are_entangled_but_not_reported():
    simulation = run({"movement.temporary_emigration": 0.5, "movement.returning": 0.5})

    assert_poisson(simulation.truth["entanglements"].sum(), ANIMAL_YEARS * 0.1)
    assert_poisson(len(simulation.records().cases), ANIMAL_YEARS * 0.1 * 0.5 * 0.5)


def test_entanglements_leave_the_rest_of_a_run_as_it_was(tmp_path):
    scenario = load_scenario("humpback")
    with_cases, without = (
        simulate(each, 1) for each in (scenario, scenario.with_values({"entanglement": None}))
    )
    with_cases.save(tmp_path / "with")
    without.save(tmp_path / "without")

    assert with_cases.records().histories.equals(without.records().histories)
    assert with_cases.truth.drop(columns=["entanglements", "incidence"]).equals(without.truth)
    names = [{path.name for path in (tmp_path / name).iterdir()} for name in ("with", "without")]
    assert names[0] - names[1] == {"cases.csv", "identified.csv"}
    assert load_scenario(tmp_path / "with/scenario.toml") == scenario


def test_earlier_records_hold_the_cases_up_to_their_year():
    simulation = simulate(load_scenario("humpback"), 1)

    early, cases = simulation.records(as_of=2010), simulation.records().cases

    assert early.cases.equals(cases[cases["date"] < "2011"])
    assert early.identified["year"].tolist() == list(range(2000, 2011))


def test_humpback_has_the_published_number_of_weighted_cases():
    scenario, totals = load_scenario("humpback"), []
    for seed in range(30):
        cases = simulate(scenario, seed).records().cases.query("gear == 'commercial'")
        in_season = cases["date"].dt.strftime("%m-%d").between("06-22", "10-07")
        doubt = np.where(cases["area"] == "outside", 0.455, np.where(in_season, 1, 2 / 3))
        totals.append(np.maximum(cases["matched"], doubt).sum())

    assert_mean(totals, 166)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"season": ["31 June", "1 July"]}, "entanglement.season should hold days such as"),
        ({"season": ["1 June"]}, "its first and last day"),
        ({"season": ["1 June", "31 May"]}, "covers the whole year"),
        ({"incidense": 1}, "did you mean incidence"),
        ({"incidence": 1e9}, "lower entanglement.incidence"),
    ],
)
def test_bad_table_is_refused_with_its_fix(table, message):
    with pytest.raises(ScenarioError, match=message):
        run(**table)
