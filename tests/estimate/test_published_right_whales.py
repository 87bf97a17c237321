"""NOAA's right whale estimates, from its own input files.

NE-314 is Linden (2023) and NE-324 is Linden (2024), NOAA Technical Memoranda. The reference tables
hold the complete posterior, from an independent implementation.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from estimate import InputError, fit, load_model, read_catalog

pytestmark = pytest.mark.xdist_group("right whales")


@cache
def fitted(folder, year, model):
    births = folder / "Calves_1990-present.csv"
    return fit(read_catalog(folder / f"NARW_JS_inputs_{year}.Rdata", births=births), model, seed=1)


def of_all(table):
    return table[table["group"] == "all"].set_index("year")


def published(narw, table, memo):
    rows = pd.read_csv(narw / f"published_{table}.csv").query("memo == @memo")
    return rows.set_index(rows.columns[1])


def assert_within(ours, theirs, tolerance):
    assert len(theirs) > 0
    distance = (ours.loc[theirs.index] - theirs).abs() / tolerance
    assert distance.max(axis=None) <= 1, distance
    assert distance.notna().all(axis=None)


def assert_parameters_within(result, theirs, sds):
    assert_within(
        result.parameters.set_index("parameter")["mean"], theirs["mean"], sds * theirs["sd"]
    )


def assert_interval(row, median, lower, upper):
    assert abs(row["median"] - median) <= 1
    assert abs(row["lower"] - lower) <= 2
    assert abs(row["upper"] - upper) <= 2


@pytest.mark.parametrize("count", ["abundance", "deaths"])
def test_published_model_gives_the_counts_of_ne_324(narw, count):
    ours = of_all(getattr(fitted(narw, 2023, "noaa-births-published"), count))
    theirs = published(narw, count, "NE-324")

    assert_within(ours["mean"], theirs["mean"], 0.5)
    assert_within(ours["sd"], theirs["sd"], 0.1 * theirs["sd"])
    assert_within(ours[["lower", "upper"]], theirs[["lower", "upper"]], 2)


def test_published_model_gives_the_parameters_of_ne_324(narw):
    result = fitted(narw, 2023, "noaa-births-published")
    theirs = published(narw, "parameters", "NE-324")

    assert_parameters_within(result, theirs, 0.15)
    assert_within(result.parameters.set_index("parameter")["sd"], theirs["sd"], 0.1 * theirs["sd"])


@pytest.mark.parametrize(
    ("group", "interval"),
    [
        ("all", (372, 360, 383)),
        ("female", (157, 149, 164)),
        ("male", (215, 206, 224)),
        ("mothers", (70, 67, 73)),
    ],
)
def test_published_model_gives_the_estimates_for_2023(narw, group, interval):
    abundance = fitted(narw, 2023, "noaa-births-published").abundance.set_index(["year", "group"])

    assert_interval(abundance.loc[2023, group], *interval)


def test_published_model_gives_the_calf_mortality(narw):
    parameters = fitted(narw, 2023, "noaa-births-published").parameters.set_index("parameter")

    kappa = parameters.loc["kappa", ["median", "lower", "upper"]].to_numpy(float)

    np.testing.assert_allclose(kappa, [0.031, 0.002, 0.090], rtol=0, atol=0.005)


@pytest.mark.parametrize(
    ("year", "model"), [(2023, "noaa-births"), (2022, "noaa-standard"), (2023, "noaa-standard")]
)
def test_complete_posterior_agrees_with_the_independent_fit(narw, year, model):
    result = fitted(narw, year, model)
    counts, parameters = (
        pd.read_csv(narw / f"reference_{table}.csv", index_col=2).query(
            f"inputs == {year} and model == '{model}'"
        )
        for table in ("abundance", "parameters")
    )

    assert_within(of_all(result.abundance)["mean"], counts["mean_abundance"], 0.6)
    assert_within(of_all(result.deaths)["mean"], counts["mean_deaths"].dropna(), 0.6)
    assert_parameters_within(result, parameters, 0.15)


def test_standard_model_gives_ne_314_from_1994(narw):
    result = fitted(narw, 2022, "noaa-standard")
    ours = of_all(result.abundance)

    assert_within(ours["mean"], published(narw, "abundance", "NE-314").loc[1994:, "mean"], 1)
    assert_interval(ours.loc[2022], 356, 346, 363)
    assert_parameters_within(
        result, published(narw, "parameters", "NE-314").drop("inclusion"), 0.35
    )


def test_inclusion_in_ne_314_reflects_its_shortfall_of_early_whales(narw):
    """Like abundance before 1994, inclusion counts whales never seen, which NE-314 has too few of.

    It is met once they are kept out of those years. The complete posterior is 0.4 SD higher.
    """
    catalog = read_catalog(narw / "NARW_JS_inputs_2022.Rdata")
    model = load_model("noaa-standard").with_values(unseen_enter_from=1994)
    theirs = published(narw, "parameters", "NE-314").loc[["inclusion"]]

    assert_parameters_within(fit(catalog, model, seed=1, draws=2000), theirs, 0.35)


def test_standard_model_gives_the_comparison_in_ne_324(narw):
    assert_interval(of_all(fitted(narw, 2023, "noaa-standard").abundance).loc[2023], 363, 352, 370)


def test_births_model_gives_the_headline_estimate_with_enough_effective_draws(narw):
    result = fitted(narw, 2023, "noaa-births")
    main = published(narw, "parameters", "NE-324").index

    assert_interval(of_all(result.abundance).loc[2023], 372, 360, 383)
    assert result.parameters.set_index("parameter").loc[main, "ess"].min() >= 1000
    assert result.warnings == ()


def test_births_model_refuses_the_whale_that_entered_in_2018(narw):
    with pytest.raises(InputError, match=r"animal \d+ entered in 2018, when no calves"):
        fitted(narw, 2022, "noaa-births")
