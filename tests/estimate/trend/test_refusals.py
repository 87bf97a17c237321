"""Input that a projection cannot use, and what it says of it."""

import numpy as np
import pandas as pd
import pytest

from estimate import InputError, load_plan, plan_presets, project
from tests.estimate.trend.support import YEARS, correlation, covariates, series

TABLE, COVARIATES = series(), covariates()
CORRELATION = correlation(TABLE)
BY_YEAR = pd.DataFrame(CORRELATION, YEARS, YEARS)
NAMES = [f"x{number}" for number in range(101)]
MANY = pd.DataFrame({"year": COVARIATES["year"], **dict.fromkeys(NAMES, COVARIATES["ice"])})
RAW = load_plan("gray-whale").with_values(covariates={"ice": {"standardise": False}})
LOGGED = RAW.with_values(covariates={"ice": {"log": True}})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"abundance": TABLE.head(3)}, "too short for a trend.* at least 4 years; it has 3"),
        ({"abundance": TABLE.replace({"year": {2001: 201}})}, "from 201 to 2014.* mistyped year"),
        ({"years": 3}, "no ice for 2016, and the growth to 2017 depends on it"),
        ({"covariates": COVARIATES.drop(index=4)}, "no ice for 2005.* interpolate = true"),
        ({"covariates": COVARIATES.assign(ice=1)}, "ice needs values that vary"),
        ({"covariates": COVARIATES.assign(ice=np.nan)}, "'ice' is blank"),
        ({"covariates": COVARIATES.assign(ice="thick")}, "'ice' reads as text"),
        ({"covariates": COVARIATES.assign(ice_se=-1)}, "'ice_se' holds '-1' for 2001"),
        ({"covariates": [COVARIATES, COVARIATES[["year", "ice"]]]}, "ice is in .* too"),
        ({"covariates": COVARIATES.assign(ice_se=1), "models": "ice+prey"}, "one covariate only"),
        ({"covariates": COVARIATES.assign(ice=1e6), "plan": RAW}, "too large"),
        ({"plan": LOGGED}, "ice is not above 0"),
        ({"models": "strandings"}, "needs the covariate strandings"),
        ({"models": "ar2"}, "no trend model 'ar2'. Choose from base, ar1v1"),
        ({"models": []}, "at least one model"),
        ({"years": 0}, "from 1 to 50"),
        ({"years": 10**12}, "from 1 to 50"),
        ({"draws": 10}, "from 100 to"),
        ({"draws": 10**9}, "to 1,000,000"),
        ({"covariates": MANY, "models": None}, "limit of 100"),
        ({"covariates": MANY, "models": "+".join(NAMES[:51])}, "limit of 50"),
        ({"covariates": MANY, "models": NAMES[:25], "draws": 10**6}, "at most 625,000"),
        ({"harvest": -1}, "0 or more"),
        ({"harvest": [1, 2, 3]}, "each of the 2 projected years"),
        ({"mode": "fixed"}, "corrected, published"),
        ({"covariance": BY_YEAR.iloc[1:, 1:]}, "needs a row and a column for 2001"),
        ({"covariance": BY_YEAR.mask(BY_YEAR < 1)}, "row 1: the column of 2002 is blank"),
        ({"covariance": np.eye(3)}, "every pair of the 14 estimates"),
        ({"covariance": CORRELATION * 0.06**2}, "variance for 2001.* not of their logs"),
        ({"covariance": np.tril(CORRELATION)}, "two different values for 2001 and 2002"),
        ({"covariance": 2 * np.eye(14) - CORRELATION}, "not positive semidefinite"),
    ],
)
def test_bad_input_is_refused_with_its_fix(options, message):
    usual = {"abundance": TABLE, "covariates": COVARIATES, "models": "ice", "draws": 100}

    with pytest.raises(InputError, match=message):
        project(**usual | options)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "reads format 1"),
        ("\nthreshold = 192", "\nthreshold = '192'", "threshold: input should be a valid number"),
        ("nmin_quantile", "quantile", "quantile: there is no such setting"),
        ('"random-walk"', '"random-walk", covariates = ["ice"]', "ar1v1: covariates need growth"),
        ("base = {}", "average = {}", "the results use the name 'average'"),
        ("[models]", "[models", "line 12"),
    ],
)
def test_mistake_in_a_copy_of_the_preset_is_located(tmp_path, old, new, message):
    copy = tmp_path / "mine.toml"
    copy.write_text(plan_presets()["gray-whale"].read_text().replace(old, new))

    with pytest.raises(InputError, match=rf"mine\.toml: .*{message}"):
        load_plan(copy)
