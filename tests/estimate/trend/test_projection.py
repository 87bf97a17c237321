"""What a projection and its retrospective evaluation must do, whatever the series."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from estimate import fit, hindcast, load_plan, project, read_series
from estimate.assess.averaging import bootstrap_weights
from tests.estimate.trend.support import YEARS, correlation, covariates, series

QUANTILES = ["lower", "nmin", "median", "q80", "upper"]


def quick(table, **options):
    return project(table, **{"models": ["base", "ar1v1"], "draws": 2000, "seed": 1} | options)


@pytest.mark.parametrize("seed", range(6))
def test_any_series_gives_ordered_quantiles_that_scale_with_it(seed):
    rng = np.random.default_rng(seed)
    table = series(seed, without=rng.choice(YEARS, 2 * seed), cv=10 ** rng.uniform(-5, -0.7))

    result = quick(table)
    larger = quick(table.assign(estimate=1e3 * table["estimate"], se=1e3 * table["se"]))

    assert (np.diff(result.table[QUANTILES]) > 0).all()
    assert result.models["weight"].sum() == pytest.approx(1)
    assert larger.table[QUANTILES].to_numpy() == pytest.approx(
        1e3 * result.table[QUANTILES].to_numpy()
    )


def test_steady_decline_is_carried_on():
    table = pd.DataFrame({"year": YEARS, "N": 250 * 0.95 ** np.arange(len(YEARS)), "CV": 0.002})

    medians = quick(table).table.pivot(index="year", columns="model", values="median")

    expected = 250 * 0.95 ** (medians.index.to_numpy() - YEARS[0])
    assert medians.to_numpy() == pytest.approx(np.tile(expected[:, None], 3), rel=0.005)


def test_covariate_of_a_year_drives_the_growth_to_the_next():
    ice = covariates()[["year", "ice"]]
    size = 400 * np.exp(np.cumsum(np.append(0, 0.1 * ice["ice"])))
    table = pd.DataFrame({"year": YEARS, "N": size[:-2], "CV": 0.002})

    result = quick(table, covariates=ice, models="ice")

    assert result.table["median"].tolist() == pytest.approx(size[-2:], rel=0.01)


def test_harvest_follows_each_years_growth_and_stops_at_zero():
    free, hunted, lost = (quick(series(), harvest=x).table for x in (0, [10, 0], [1e6, 0]))

    first = free["year"] == 2015
    assert hunted.loc[first, QUANTILES].to_numpy() == pytest.approx(free.loc[first, QUANTILES] - 10)
    assert (free["median"] - hunted["median"])[~first].tolist() == pytest.approx([10] * 3, abs=1)
    assert (lost[QUANTILES] == 0).all(axis=None)
    assert lost["closed"].all()


@pytest.mark.parametrize(("column", "limit"), [("median", "threshold"), ("nmin", "nmin_threshold")])
@pytest.mark.parametrize(("margin", "closed"), [(0, False), (0.01, True)])
def test_either_threshold_closes_a_year_below_it(column, limit, margin, closed):
    value = quick(series(), years=1).answer[column][0]
    plan = load_plan("gray-whale").with_values(**{limit: value + margin})

    result = quick(series(), years=1, plan=plan)

    assert result.answer["closed"].tolist() == [closed]
    assert "another seed could reverse it" in result.warnings[0]


def test_average_is_the_weighted_mixture():
    result = quick(series(), plan=load_plan("gray-whale").with_values(threshold=260), draws=20_000)

    shares = result.table.pivot(index="year", columns="model", values="p_below_threshold")
    weights = result.models.set_index("model")["weight"]
    assert shares["average"].tolist() == pytest.approx(
        (shares[weights.index] @ weights).tolist(), abs=0.01
    )


def test_lead_that_rests_on_one_year_earns_less_weight_than_a_steady_one():
    steady, lucky = (
        bootstrap_weights(np.array([lead, np.zeros(10)]), np.random.default_rng(1))[0]
        for lead in (np.full(10, 0.3), 3 * np.eye(10)[0])
    )

    assert steady == pytest.approx(1 / (1 + np.exp(-3)))
    assert 0.5 < lucky < steady - 0.05


def test_model_has_the_same_draws_alone_as_among_others():
    alone, among = quick(series(), models="ar1v1").table, quick(series()).table

    assert_frame_equal(alone, among.query("model == 'ar1v1'").reset_index(drop=True))


def test_models_without_their_covariates_give_way_to_the_users_own():
    result = quick(series(), models=None, covariates=covariates())

    assert list(result.plan.models) == ["base", "ar1v1", "ar1v2", "ice", "prey"]
    assert result.skipped["calves_strandings"] == ("pcfg_calves", "strandings")


def test_truncated_fit_is_a_projection_from_the_start_of_the_series():
    table = series(without=[2011])
    past = hindcast(quick(table, covariance=correlation(table)), since=2010).table
    start = table.query("year <= 2012")

    then = quick(start, covariance=correlation(start))

    rows = past.query("fit == 'truncated' and year - horizon == 2012")
    expected = pd.concat([then.table, then.carried_forward]).sort_values("year", kind="stable")
    assert rows[QUANTILES].to_numpy() == pytest.approx(expected[QUANTILES].to_numpy())
    assert set(past["year"]) == {2010, 2012, 2013, 2014}


def test_shortest_series_has_no_truncated_fit_and_a_warning():
    result = quick(series().head(4))

    assert set(hindcast(result).summary()["fit"]) == {"full"}
    assert "4 estimates say little" in result.warnings[0]


def test_error_shared_by_all_years_is_not_averaged_away():
    table = series().assign(estimate=300.0, se=30.0)

    shared = quick(table, models="base", covariance=np.ones((len(table),) * 2), draws=20_000)

    last = shared.trend.iloc[-1]
    assert np.log(last["upper"] / last["lower"]) == pytest.approx(2 * 1.96 * 0.1, rel=0.03)
    assert "nearly singular" in shared.notes[-1]


def test_covariance_may_be_a_file_a_frame_or_correlations(tmp_path):
    table = series()
    frame = pd.DataFrame(correlation(table) * np.outer(table["se"], table["se"]), YEARS, YEARS)
    frame.iloc[::-1].add_prefix("X").to_csv(tmp_path / "from_r.csv")
    expected = quick(table, covariance=correlation(table)).table

    for given in (frame, frame.to_numpy(), tmp_path / "from_r.csv"):
        assert_frame_equal(quick(table, covariance=given).table, expected)


def test_fit_brings_the_covariance_of_its_draws(small_catalog, tmp_path):
    fitted = fit(small_catalog, "jolly-seber", method="quick", seed=1)
    fitted.save(tmp_path)
    draws = fitted.posterior["abundance"].sel(group="all").to_series().unstack("year")

    assert read_series(tmp_path).covariance == pytest.approx(draws.cov().to_numpy())
    assert_frame_equal(quick(fitted).table, quick(tmp_path).table)
    assert_frame_equal(quick(fitted, covariance=False).table, quick(fitted.abundance).table)
