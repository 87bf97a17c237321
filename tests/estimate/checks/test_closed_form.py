from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from estimate import jolly_seber
from estimate.checks.closed_form import Counts, estimates
from tests.estimate.checks.support import catalog_of, population

REPLICATES = 400


@pytest.fixture(scope="module")
def simulated():
    """Each quantity's truth, and its estimate, error and limits, by replicate and occasion."""
    rng, results = np.random.default_rng(1965), {}
    for _ in range(REPLICATES):
        alive, seen = population(rng)
        truth = {
            "abundance": alive.sum(axis=0),
            "marked": (alive & (seen.cumsum(axis=1) > seen)).sum(axis=0),
            "detection": 0.5 + np.array([0, 0.1, -0.1, 0.05, 0]),
            "survival": 0.75 - np.array([0.1, -0.1, 0.05, 0, -0.05]),
            "entries": np.full(5, 200),
        }
        for name, found in estimates(Counts.of(seen, seen), np.arange(7.0)).items():
            results.setdefault(name, []).append([part[1:5] for part in (truth[name], *found)])
    return {name: np.swapaxes(values, 0, 1) for name, values in results.items()}


@pytest.mark.parametrize("quantity", ["abundance", "marked", "detection", "survival", "entries"])
def test_estimates_errors_and_intervals_are_true_to_simulated_populations(simulated, quantity):
    truth, estimate, se, lower, upper = simulated[quantity]
    spread = (estimate - truth).std(axis=0)
    fewest, most = stats.binom.interval(0.9999, REPLICATES, 0.95)

    covered = ((lower <= truth) & (truth <= upper)).sum(axis=0)

    assert np.all(np.abs((estimate - truth).mean(axis=0)) < 4 * spread / REPLICATES**0.5)
    assert np.sqrt((se**2).mean(axis=0)) == pytest.approx(spread, rel=4 / (2 * REPLICATES) ** 0.5)
    assert np.all((covered >= fewest) & (covered <= most)), covered


def by_year(catalog):
    return jolly_seber(catalog).pivot(index="year", columns="quantity", values="estimate")


def test_animals_lost_on_capture_are_not_counted_as_deaths():
    catalog = catalog_of(["111"] * 5 + ["100"] * 5, removed=[0] * 5 + [1] * 5)

    assert by_year(catalog)["survival"][2001] == 1


def test_survival_is_per_unit_of_time():
    catalog = catalog_of(population(np.random.default_rng(1))[1])

    slower = by_year(replace(catalog, times=catalog.times * 2))

    assert np.allclose(slower["survival"] ** 2, by_year(catalog)["survival"], equal_nan=True)


@pytest.mark.parametrize("blank", [".", "0"])
def test_occasion_without_sightings_is_a_longer_interval(blank):
    histories = ["1111", "1011", "1100", "0110", "0101", "1000", "0011"]
    skipped = by_year(catalog_of(histories, years=[2001, 2002, 2004, 2005]))

    found = by_year(catalog_of([row[:2] + blank + row[2:] for row in histories]))

    assert found.loc[2003].isna().all()
    assert found.drop(2003).equals(skipped)


def test_abundance_is_never_below_the_number_seen_nor_claimed_to_be_exact():
    found = jolly_seber(catalog_of(["111"] * 3 + ["011"] * 3 + ["010"] * 4))

    row = found.set_index(["quantity", "year"]).loc["abundance", 2002]

    assert row["estimate"] == row["lower"] == 10 < row["upper"]
    assert np.isnan(row["se"])
