import pytest

from estimate import Model, fit, read_catalog


def test_a_comparison_without_an_intercept_estimates_both_periods(classic):
    dippers = read_catalog(classic / "dipper.csv", first_year=1981)

    result = fit(dippers, Model(family="cjs", survival="0 + I(year > 1983)"), method="mle", seed=1)

    early = result.rates.query("rate == 'survival' and year <= 1983")
    assert early["mean"].tolist() == pytest.approx([0.489] * 3, abs=5e-4)
    assert early["sd"].tolist() == pytest.approx([0.040] * 3, abs=5e-4)
