"""Model sets, against the dippers' table (Lebreton et al. 1992, as MARK prints it)."""

import pickle
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest

from estimate import Catalog, InputError, Model, compare, fit, fit_set, load_model, read_catalog

BOTH = {"survival": ["1", "time"], "detection": ["1", "time"]}


@pytest.fixture(scope="module")
def dippers(classic):
    return read_catalog(classic / "dipper.csv")


@pytest.fixture(scope="module")
def ranked(dippers):
    return fit_set(dippers, "cjs", BOTH, jobs=1, seed=1)


@pytest.fixture(scope="module")
def on_boundary():
    """No animal is missed in 2002, and a few are in 2003."""
    counts = {"1111": 20, "1110": 8, "1101": 1, "1100": 10, "1000": 18, "0111": 9, "0101": 2}
    counts |= {"0110": 5, "0100": 7}
    rows = [[*map(int, history)] for history, n in counts.items() for _ in range(n)]
    catalog = Catalog.from_tables(pd.DataFrame(rows, columns=["2001", "2002", "2003", "2004"]))
    return fit_set(catalog, "cjs", {"detection": ["1", "time"]}, jobs=1, seed=1)


def test_the_dippers_table_is_the_published_one(ranked):
    table = ranked.table

    assert [*table["model"]] == ["phi(.) p(.)", "phi(t) p(.)", "phi(.) p(t)", "phi(t) p(t)"]
    assert [*table["n_parameters"]] == [*table["rank"]] == [2, 7, 7, 11]
    for column in ("aicc", "aicc_rank"):
        assert [*table[column]] == pytest.approx([670.8660, 673.9980, 678.7481, 679.5879], abs=1e-3)


def test_the_average_is_that_of_the_published_estimates(ranked):
    weights = np.exp(-np.array([670.8660, 673.9980, 678.7481, 679.5879]) / 2)

    first_survival = np.average([0.5602, 0.6258, 0.5531, 0.7182], weights=weights)

    assert ranked.rates["mean"][0] == pytest.approx(first_survival, abs=1e-4)


def test_results_do_not_depend_on_the_jobs(dippers, ranked):
    with joblib.parallel_config(backend="threading"):  # Processes take seconds to start.
        in_parallel = fit_set(dippers, "cjs", BOTH, jobs=2, seed=1)

    in_parallel = pickle.loads(pickle.dumps(in_parallel))

    pd.testing.assert_frame_equal(in_parallel.table, ranked.table, check_exact=True)
    pd.testing.assert_frame_equal(in_parallel.rates, ranked.rates, check_exact=True)


def test_a_model_that_fails_is_listed_with_its_reason(dippers):
    result = fit_set(dippers, "cjs", {"survival": ["rain", "1", "sex"]}, jobs=1)

    last = result.table.iloc[-1]

    assert (last["model"], "rain" in last["failure"]) == ("phi(rain) p(.)", True)
    assert result.table["weight"][:2].sum() == pytest.approx(1)
    assert any("phi(rain) p(.) could not be fitted" in text for text in result.warnings)


def test_populations_are_divided_alike_so_that_they_can_be_compared(dippers):
    popan = load_model("popan").with_formulas(entry="1")
    alone = fit(dippers, popan.with_values(divide_by=["sex"]), method="mle")

    result = fit_set(dippers, popan, {"survival": ["1", "sex"]}, jobs=1)

    assert result.table["neg2loglik"][0] == pytest.approx(alone.diagnostics["neg2loglik"])
    assert any("divides the animals by sex" in text for text in result.warnings)


def test_the_rank_leaves_out_a_boundary_and_can_change_the_best_model(on_boundary):
    row = on_boundary.table.set_index("model").loc["phi(.) p(t)"]
    n = on_boundary.fits["phi(.) p(t)"].diagnostics["sample_size"]

    by_rank = compare(on_boundary.fits, count="rank")

    assert (row["n_parameters"], row["rank"]) == (4, 3)
    assert row["aicc_rank"] == pytest.approx(row["neg2loglik"] + 6 * n / (n - 4))
    assert (on_boundary.table["model"][0], by_rank.table["model"][0]) == (
        "phi(.) p(.)",
        "phi(.) p(t)",
    )
    assert "depends on how parameters are counted" in by_rank.warnings[0]


def test_a_fit_saved_without_its_rank_is_compared_by_the_other_count(on_boundary):
    old, new = on_boundary.fits.values()
    old = replace(old, diagnostics={k: x for k, x in old.diagnostics.items() if k != "rank"})

    table = compare([old, new], c_hat=1.5).table.set_index("notation")

    assert table["qaicc"].notna().all()
    assert table["qaicc_rank"].isna().to_dict() == {"phi(.) p(.)": True, "phi(.) p(t)": False}
    with pytest.raises(InputError, match="saved without its rank"):
        compare([old, new], count="rank")


@pytest.mark.parametrize(
    ("formulas", "options", "complaint"),
    [
        ({"survival": ["1"]}, {}, "Give a rate several"),
        ({"survival": []}, {}, "no formulas"),
        ({"survival": ["sex+time", "sex + time"]}, {}, "twice"),
        ({"growth": ["1", "time"]}, {}, "not a rate"),
        ({"survival": [f"I(year > {x})" for x in range(257)]}, {}, "make 257"),
        ({"survival": ["rain", "snow"]}, {}, r"phi\(snow\) p\(.\) could not be fitted"),
        (BOTH, {"c_hat": 0.5}, "c_hat must be 1 or more"),
        (BOTH, {"method": "mcmc", "count": "rank"}, "count applies to fits by mle"),
        (BOTH, {"jobs": 0}, "jobs must be"),
    ],
)
def test_a_bad_set_is_refused(small_catalog, formulas, options, complaint):
    with pytest.raises(InputError, match=complaint):
        fit_set(small_catalog, "cjs", formulas, **{"jobs": 1} | options)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"survival": "sex * time", "detection": "trend"}, "phi(sex*t) p(T)"),
        (
            {"survival": "0 + time", "detection": "lifetime + (1|year)"},
            "phi(t) p(lifetime+(1|year))",
        ),
        ({"fixed": [{"rate": "survival", "value": 1.0}]}, "phi(=1) p(.)"),
        ({"family": "popan"}, "phi(.) p(.) pent(t)"),
    ],
)
def test_notation(settings, expected):
    assert Model(**{"family": "cjs"} | settings).notation == expected
