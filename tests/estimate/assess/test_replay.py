import pytest

from estimate import InputError, Model, fit, load_fit
from estimate.assess.replay import parameter_draws
from estimate.families import build


@pytest.mark.parametrize(
    ("as_fitted", "as_read", "complaint"),
    [
        ("as.numeric(year > 2003)", "year > 2003", "no draws of survival_not_x"),
        ("year > 2003", "as.numeric(year > 2003)", "survival_not_x is not a parameter"),
        ("1 * (year > 2003 | year > 2005)", "(year > 2003) + (year > 2005)", "give the survival"),
    ],
)
def test_a_saved_fit_whose_formula_is_coded_differently_loads_but_is_not_replayed(
    small_catalog, tmp_path, as_fitted, as_read, complaint
):
    model = Model(family="cjs", survival="0 + x", variables={"x": as_fitted})
    fit(small_catalog, model, method="quick", seed=1).save(tmp_path)
    saved = load_fit(tmp_path)
    assert parameter_draws(saved, build(saved.catalog, saved.model)).size
    (tmp_path / "model.toml").write_text(model.with_values(variables={"x": as_read}).to_toml())

    saved = load_fit(tmp_path)

    with pytest.raises(InputError, match=f"{complaint}.*Fit it again"):
        parameter_draws(saved, build(saved.catalog, saved.model))
