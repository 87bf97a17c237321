"""Mahoney and Brandon's (2024) tables, and an independent implementation of the corrected mode."""

import numpy as np
import pandas as pd
import pytest

from estimate import hindcast, project

pytestmark = pytest.mark.xdist_group("gray whales")

MODELS = ["base", "ar1v1", "ar1v2", "enp_calves", "pcfg_calves", "strandings", "calves_strandings"]
TERMS = {"beta_enp": "beta_enp_calves", "beta_calves": "beta_pcfg_calves"}


def projection(pcfg, mode):
    covariates = [pcfg / "covariates.csv", pcfg / "enp_calves.csv"]
    return project(pcfg / "abundance.csv", covariates=covariates, mode=mode, seed=1)


@pytest.fixture(scope="module")
def published(pcfg):
    return projection(pcfg, "published")


@pytest.fixture(scope="module")
def corrected(pcfg):
    return projection(pcfg, "corrected")


@pytest.fixture(scope="module")
def published_past(published):
    return hindcast(published)


@pytest.fixture(scope="module")
def retrospective(pcfg, published_past):
    """The 42 published rows, with ours beside them."""
    theirs = pd.read_csv(pcfg / "published_retrospective.csv", keep_default_na=False)
    ours = pd.concat(
        published_past.summary(year).assign(first_target=year)
        for year in theirs["first_target"].unique()
    )
    both = theirs.merge(
        ours, on=["fit", "horizon", "model", "first_target"], suffixes=("", "_ours")
    )
    assert len(both) == 42
    assert (both["first_year"] == both["first_target"]).all()
    return both


def test_coefficients(pcfg, published):
    ours = published.parameters.set_index(["model", "parameter"])
    for row in pd.read_csv(pcfg / "published_coefficients.csv").to_dict("records"):
        for column in ("mean", "median", "sd", "q05", "q95"):
            of_phi = 0.05 if column.startswith("q") else 0.02
            tolerance = {"phi": of_phi, "beta_strandings": 0.0006}.get(row["term"], 0.003)
            value = ours.loc[(row["model"], TERMS.get(row["term"], row["term"])), column]
            assert value == pytest.approx(row[column], abs=tolerance), (
                row["model"],
                row["term"],
                column,
            )


def test_leave_one_out_by_psis(pcfg, published):
    theirs = pd.read_csv(pcfg / "published_loo.csv", index_col="model").loc[MODELS]
    ours = published.models.set_index("model").loc[MODELS]

    assert ours["psis_elpd"].tolist() == pytest.approx(theirs["elpd_loo"].tolist(), abs=0.5)
    assert ours["psis_p_loo"].tolist() == pytest.approx(theirs["p_loo"].tolist(), abs=0.5)
    assert ours["psis_elpd_se"].tolist() == pytest.approx(theirs["elpd_loo_se"].tolist(), abs=0.15)
    assert (ours["psis_elpd"].idxmax(), ours["psis_elpd"].idxmin()) == ("ar1v1", "ar1v2")


@pytest.mark.parametrize(
    ("column", "our_column", "tolerance"),
    [
        ("mean", "mean", 2),
        ("median", "median", 2),
        ("nmin", "nmin", 2.5),
        ("q025", "lower", 5),
        ("q975", "upper", 7),
        ("percentile", "percentile", 0.045),
        ("p_below_192", "p_below_threshold", 0.03),
        ("p_below_171", "p_below_nmin_threshold", 0.03),
        ("closure", "closed", 0),
    ],
)
def test_one_year_ahead_of_the_full_fit(pcfg, published_past, column, our_column, tolerance):
    theirs = pd.read_csv(pcfg / "published_one_year_full.csv", index_col=["year", "model"])
    ours = published_past.table.query("fit == 'full' and horizon == 1").set_index(["year", "model"])

    assert len(theirs) == 140
    assert ours.loc[theirs.index, our_column].tolist() == pytest.approx(
        theirs[column].tolist(), abs=tolerance
    )


def test_retrospective_shares(retrospective):
    def gap(theirs, ours):
        return (retrospective[theirs] - retrospective[ours]).abs()

    assert gap("mean_p_below_192", "mean_p_below_threshold").max() <= 0.01
    assert gap("median_p_below_192", "median_p_below_threshold").max() <= 0.04
    assert gap("median_percentile", "median_percentile_ours").max() <= 0.04
    # Those of truncated fits are printed to one decimal.
    tolerance = np.where(retrospective["fit"] == "full", 0.015, 0.06)
    assert (gap("mean_percentile", "mean_percentile_ours") <= tolerance).all()


def test_retrospective_errors_where_they_are_more_than_monte_carlo_noise(retrospective):
    for row in retrospective.itertuples():
        if row.fit == "full":
            tolerance = 0.15 if row.model == "ar1v1" else 0.06
        elif row.first_target == 2014 and (row.model, row.horizon) != ("ar1v2", 2):
            tolerance = 0.12
        else:
            continue
        assert row.mean_squared_error == pytest.approx(row.mean_rss, rel=tolerance), row[1:6]


def test_retrospective_closures(retrospective):
    for row in retrospective.itertuples():
        differing = set(row.closure_years.split()) ^ set(row.closure_years_ours.split())
        is_a_toss_up = (row.fit, row.horizon, row.model) == ("truncated", 1, "calves_strandings")
        assert differing <= ({"2012"} if is_a_toss_up else set()), row[1:6]


def test_corrected_exact_leave_one_out(corrected):
    elpd = corrected.models.set_index("model").loc[MODELS, "elpd"]

    assert elpd.tolist() == pytest.approx(
        [24.26, 25.29, 21.89, 23.66, 23.95, 24.19, 23.66], abs=0.05
    )


def test_corrected_projection_of_2024(corrected):
    rows = corrected.table.query("year == 2024").set_index("model").loc[MODELS]

    medians = [208.2, 190.9, 207.5, 210.3, 207.3, 187.9, 189.9]
    assert rows["median"].tolist() == pytest.approx(medians, abs=1.5)
    assert rows["nmin"].tolist() == pytest.approx(
        [187.8, 162.8, 186.9, 183.3, 185.7, 167.2, 167.9], abs=1.5
    )


def test_corrected_models_all_lose_to_the_last_estimate(corrected):
    summary = hindcast(corrected, since=2014).summary().query("fit == 'truncated'")
    errors = summary.pivot(index="model", columns="horizon", values="mean_squared_error")

    assert errors.loc[MODELS, 1].tolist() == pytest.approx(
        [344, 240, 370, 350, 522, 863, 909], rel=0.05
    )
    assert errors.loc["last_estimate"].tolist() == pytest.approx([118.4, 382.1], abs=0.05)
    assert set(errors.idxmin()) == {"last_estimate"}
