import json

import arviz_base
import pandas as pd
import pytest
import xarray as xr

from estimate import Catalog, InputError, Model, fit, load_fit
from estimate.results.storage import TABLES


@pytest.fixture(scope="module")
def catalog(small_tables):
    histories, births = small_tables
    awkward = histories["site"].map({"east": "=1/2", "west": "None"})
    return Catalog.from_tables(histories.assign(site=awkward), births)


@pytest.mark.parametrize(
    ("family", "method"), [("jolly-seber", "quick"), ("cjs", "quick"), ("popan", "mle")]
)
def test_a_saved_fit_loads_whole(catalog, tmp_path, family, method):
    model = Model(family=family, survival="site", detection="time")
    saved = fit(catalog, model, method=method, seed=3)
    saved.save(tmp_path)

    loaded = load_fit(tmp_path)

    for table in TABLES:
        ours, theirs = getattr(loaded, table), getattr(saved, table)
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, check_exact=True)
    for field in ("model", "method", "seed", "converged", "warnings"):
        assert getattr(loaded, field) == getattr(saved, field)
    assert loaded.diagnostics == pytest.approx(saved.diagnostics, nan_ok=True)
    if method != "mle":
        xr.testing.assert_equal(loaded.posterior, saved.posterior)
    again = fit(loaded.catalog, loaded.model, method=method, seed=loaded.seed)
    pd.testing.assert_frame_equal(again.parameters, saved.parameters)
    assert ",=1/2" not in (tmp_path / "rates.csv").read_text()


def test_arviz_opens_the_posterior(catalog, tmp_path):
    from arviz_stats import summary

    saved = fit(catalog, "jolly-seber", method="quick", seed=3)
    saved.save(tmp_path)

    tree = arviz_base.convert_to_datatree(str(tmp_path / "posterior.nc"))

    theirs = summary(tree, var_names=["survival_intercept"], round_to="none")["mean"].item()
    assert theirs == pytest.approx(saved.parameters["mean"][0])


def test_saving_over_a_posterior_leaves_no_stale_draws(catalog, tmp_path):
    fit(catalog, "cjs", method="quick").save(tmp_path)
    fit(catalog, "cjs", method="mle").save(tmp_path)

    assert not (tmp_path / "posterior.nc").exists()


@pytest.mark.parametrize(
    ("file", "content", "complaint"),
    [
        ("fit.json", None, "fit.json"),
        ("fit.json", json.dumps({"format": 2}), "format 2"),
        ("fit.json", "{", "fit.json"),
        ("rates.csv", "nonsense\n", "rates.csv"),
        ("posterior.nc", "nonsense", "posterior.nc"),
    ],
)
def test_a_damaged_folder_is_refused_by_name(catalog, tmp_path, file, content, complaint):
    fit(catalog, "cjs", method="quick").save(tmp_path)
    (tmp_path / file).unlink()
    if content:
        (tmp_path / file).write_text(content)

    with pytest.raises(InputError, match=complaint):
        load_fit(tmp_path)
