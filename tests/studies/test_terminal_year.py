from dataclasses import replace

import pytest

from estimate import Catalog, fit, load_model
from simulate import simulate
from studies import load_study, run_study
from studies.seeds import estimation_seed, simulation_seed


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("terminal-year")
    return run_study(load_study("terminal-year"), folder, replicates=2, jobs=1, progress=False)


def test_every_fit_estimates_every_quantity(results):
    assert load_study("terminal-year").replicates == 1000
    assert set(results.summary["n"]) == {2}


def test_the_same_whales_live_with_and_without_carcasses(results):
    found, unfound = (
        results.estimates(scenario, "noaa-births", "terminal_abundance")
        for scenario in ("carcasses", "no-carcasses")
    )

    assert found["truth"].equals(unfound["truth"])
    assert not found["estimate"].equals(unfound["estimate"])


def test_stored_replicate_is_the_fit_that_a_user_would_get_by_hand(results):
    simulation = simulate(results.design.scenarios["carcasses"], simulation_seed(1, 2))
    records, truth = simulation.records(), simulation.truth.set_index("year")
    fitted = fit(
        Catalog.from_tables(records.histories, records.births),
        load_model("noaa-births"),
        method="quick",
        seed=estimation_seed(1, 2, "carcasses", "noaa-births"),
    )

    for quantity, variable, year in [
        ("terminal_abundance", "abundance", 2023),
        ("abundance_3_earlier", "abundance", 2020),
        ("terminal_deaths", "deaths", 2022),
        ("deaths_1_earlier", "deaths", 2021),
    ]:
        row = getattr(fitted, variable).set_index(["group", "year"]).loc["all", year]
        stored = results.estimates("carcasses", "noaa-births", quantity).loc[2]
        assert stored.drop("p_value").tolist() == pytest.approx(
            [truth.loc[year, variable], *row[["mean", "sd", "lower", "upper"]], 0]
        )


def test_models_give_the_same_numbers_in_other_processes(results, tmp_path):
    design = replace(results.design, replicates=2)

    assert run_study(design, tmp_path, jobs=2, progress=False).summary.equals(results.summary)
