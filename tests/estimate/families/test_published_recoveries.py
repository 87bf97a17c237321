"""Section 6 of the reference data's README, which gives each figure's source."""

from functools import cache

import numpy as np
import pytest

from estimate import fit, load_model, read_catalog

read = cache(read_catalog)
A2 = "I(since_marking == 0)"
A3 = f"{A2} + I(since_marking == 1)"


def mallards(path, model, survival, recovery):
    model = load_model(model).with_formulas(survival=survival, recovery=recovery)
    return fit(read(path), model, method="mle", seed=1)


def by_year(result, rate, column="mean"):
    return result.rates[result.rates["rate"] == rate].set_index("year")[column]


@pytest.mark.parametrize(
    ("layout", "formula", "k", "neg2loglik", "aicc", "survival", "recovery"),
    [
        *(
            (x, "1", 43, 65396.247, 65482.337, {1: 0.6480665}, {2: 0.0887621, 42: 0.0797040})
            for x in ("matrix", "ldld")
        ),
        ("matrix", "trend", 44, 65299.056, 65387.150, {1: 0.56203, 41: 0.70365}, {}),
        ("matrix", "time", 83, 65196.072, 65362.404, {1: 0.42302, 41: 0.58310}, {1: 0.076127}),
    ],
)
def test_mallards_by_brownie(reference, layout, formula, k, neg2loglik, aicc, survival, recovery):
    result = mallards(reference / f"recovery/mallards_{layout}.inp", "brownie", formula, "time")
    found = result.diagnostics

    assert (found["n_parameters"], found["sample_size"]) == (k, 42_015)
    assert [found["neg2loglik"], found["aicc"]] == pytest.approx([neg2loglik, aicc], abs=1e-3)
    for rate, published in {"survival": survival, "recovery": recovery}.items():
        assert by_year(result, rate)[[*published]].to_dict() == pytest.approx(published, abs=1e-5)
    assert result.warnings == result.data_warnings == ()
    if formula == "1":
        assert by_year(result, "survival", "sd")[1] == pytest.approx(0.003639, abs=1e-6)


def test_mallards_by_seber(reference):
    path = reference / "recovery/mallards_matrix.inp"
    seber = mallards(path, "seber", "1", "1")

    assert seber.diagnostics["neg2loglik"] == pytest.approx(65647.7993, abs=1e-4)
    assert by_year(seber, "survival").array == pytest.approx([0.645265] * 42, abs=1e-6)
    assert by_year(seber, "recovery").array == pytest.approx([0.193656] * 42, abs=1e-6)


def test_both_layouts_hold_the_same_mallards(reference):
    catalogs = [read(reference / f"recovery/mallards_{x}.inp") for x in ("matrix", "ldld")]
    np.testing.assert_array_equal(
        *(np.sort(100 * x.first_seen + x.found_dead * x.dead_from) for x in catalogs)
    )


@pytest.mark.parametrize(
    ("detection", "recovery", "k", "neg2loglik", "q_deviance", "lives", "found"),
    [
        ("1", "1", 5, 6905.2174, 2007.48521, [0.346252, 0.557717, 0.791997], [0.098371]),
        ("1", A2, 6, 6880.4320, 1986.23573, [0.318597, 0.597583, 0.79875], [0.078687, 0.16363]),
        ("time", "1", 17, 6784.6183, 1904.09105, [0.360086, 0.540357, 0.753552], [0.096835]),
        (
            "time",
            A2,
            18,
            6769.7205,
            1891.31859,
            [0.33349, 0.570869, 0.757972],
            [0.080445, 0.142444],
        ),
    ],
)
def test_buzzards(reference, detection, recovery, k, neg2loglik, q_deviance, lives, found):
    model = load_model("burnham").with_values(fixed=[{"rate": "fidelity", "value": 1.0}])
    model = model.with_formulas(survival=A3, detection=detection, recovery=recovery)
    result = fit(read(reference / "recovery/buzzards_ldld.inp"), model, method="mle", seed=1)
    figures = result.diagnostics

    assert (figures["n_parameters"], figures["sample_size"]) == (k, 3555)
    assert figures["neg2loglik"] == pytest.approx(neg2loglik, abs=1e-4)
    assert figures["aicc"] == pytest.approx(neg2loglik + 2 * k * 3555 / (3554 - k), abs=1e-4)
    gain = (6905.2174 - figures["neg2loglik"]) / 1.16640047
    assert gain == pytest.approx(2007.48521 - q_deviance, abs=2e-4)
    assert by_year(result, "survival").loc[[14]].array == pytest.approx(lives, abs=2e-6)
    assert by_year(result, "recovery").loc[[14]].array == pytest.approx(found, abs=2e-6)
