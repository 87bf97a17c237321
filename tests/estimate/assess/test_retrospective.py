import numpy as np
import pandas as pd
import pytest

from estimate import Catalog, InputError, fit, retrospective
from estimate.assess.retrospective import as_of
from resight.cli import main
from simulate import load_scenario, simulate


@pytest.mark.parametrize("year", [1995, 2012, 2022])
def test_a_rebuilt_catalog_is_the_one_that_the_simulator_compiled_that_year(year):
    simulation = simulate(
        load_scenario("right-whale").with_values({"fieldwork.sightings_after": 0.0}), 1
    )
    now, then = (
        Catalog.from_tables(r.histories, r.births) for r in map(simulation.records, (2023, year))
    )

    rebuilt = as_of(now, year)

    pd.testing.assert_frame_equal(rebuilt.to_table(), then.to_table())
    np.testing.assert_array_equal(rebuilt.births, then.births)


def test_mohns_rho_is_the_mean_relative_error_of_terminal_estimates(small_catalog):
    def estimates(catalog):
        return fit(catalog, "popan", method="mle", seed=1).abundance.set_index("year")["mean"]

    errors = [
        estimates(as_of(small_catalog, y))[y] / estimates(small_catalog)[y] - 1
        for y in (2006, 2007)
    ]

    result = retrospective(small_catalog, "popan", years=2, method="mle", seed=1)

    assert result.mohns_rho == pytest.approx(np.mean(errors), abs=1e-6)


@pytest.mark.parametrize(
    ("model", "years", "complaint"), [("cjs", 1, "no abundance"), ("popan", 6, "from 1 to 5")]
)
def test_a_retrospective_that_makes_no_sense_is_refused(small_catalog, model, years, complaint):
    with pytest.raises(InputError, match=complaint):
        retrospective(small_catalog, model, years=years, method="mle")


def test_the_command_reports_the_revisions(small_tables, tmp_path):
    small_tables[0].to_csv(tmp_path / "mine.csv", index=False)
    options = [
        "--model",
        "jolly-seber",
        "--years",
        "2",
        "--method",
        "quick",
        "--out",
        str(tmp_path),
    ]

    assert main(["retrospective", str(tmp_path / "mine.csv"), *options]) == 0

    rho = pd.read_csv(tmp_path / "revisions.csv")["relative_error"].mean()
    assert f"rho {rho:+.3f}" in (tmp_path / "report.html").read_text()
