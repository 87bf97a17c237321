"""Figures printed by other programs for the classic data."""

import numpy as np
import pytest

from estimate import check, read_catalog

# U-CARE's chi-square and df for 3.SR, 3.SM, 2.CT and 2.CL, then P for their total, from the tests
# and vignette of R2ucare and the vignette of openCR 2.2.7.
DIPPER_TESTS = {
    "male": ([6.778, 0, 4.284, 0], [5, 2, 2, 0], 0.271),
    "female": ([4.985, 2.041, 3.250, 0], [5, 3, 4, 0], 0.592),
}
# Program JOLLY's model A, from the tests of the R package FSA: decimals, estimates and errors.
TROUT_ESTIMATES = {
    "marked": (
        2,
        [0, 36.56, 127.81, 120.66, 68.30, 117.55, 175.07, 100.21],
        [6.36, 13.35, 20.85, 4.13, 7.30, 24.62, 24.70],
    ),
    "abundance": (
        2,
        [561.07, 394.19, 672.25, 300.97, 436.11, 553.74, 255.26],
        [117.88, 44.17, 138.78, 21.77, 30.29, 84.34, 65.35],
    ),
    "survival": (
        4,
        [0.4107, 0.3486, 0.3697, 0.2175, 0.4364, 0.4504, 0.2668],
        [0.0884, 0.0445, 0.0709, 0.0304, 0.0411, 0.0687, 0.0718],
    ),
    # JOLLY's errors for entries differ from ours, which are held to simulations instead.
    "entries": (2, [198.62, 526.51, 154.77, 304.77, 357.32, 107.55], None),
}


@pytest.fixture(scope="module")
def dippers(classic):
    return check(read_catalog(classic / "dipper.csv"), by="sex")


@pytest.fixture(scope="module")
def trout(classic):
    return check(read_catalog(classic / "CutthroatAL.csv"))


def test_dipper_m_array_is_that_of_opencr(dippers):
    pooled = dippers.m_array.query("group == 'all'")

    assert pooled["released"].tolist() == [22, 60, 78, 80, 88, 98]
    assert pooled.loc[:, "1982":"1987"].to_numpy().tolist() == [
        [11, 2, 0, 0, 0, 0],
        [0, 24, 1, 0, 0, 0],
        [0, 0, 34, 2, 0, 0],
        [0, 0, 0, 45, 1, 2],
        [0, 0, 0, 0, 51, 0],
        [0, 0, 0, 0, 0, 52],
    ]


@pytest.mark.parametrize("sex", DIPPER_TESTS)
def test_dipper_tests_are_those_of_ucare(dippers, sex):
    chi_square, df, p_value = DIPPER_TESTS[sex]
    tests = dippers.tests[dippers.tests["group"] == sex]
    components = dippers.components[dippers.components["group"] == sex]

    # R2ucare prints each component to three decimals, and its sums are of those.
    sums = components.round(3).groupby("test", sort=False)["chi_square"].sum()

    assert sums.tolist() == pytest.approx(chi_square, abs=1e-9)
    assert tests["df"].tolist() == [*df, sum(df)]
    assert round(tests["p_value"].iloc[-1], 3) == p_value


def test_dipper_c_hat_is_that_of_the_sexes_added(dippers):
    assert round(dippers.c_hat, 3) == round((11.06 + 10.276) / (9 + 12), 3)


def test_trout_counts_are_those_of_jolly(trout):
    assert trout.counts["seen"].tolist() == [89, 352, 292, 233, 259, 370, 290, 134, 140]
    assert trout.counts["already_marked"].tolist() == [0, 22, 94, 41, 58, 99, 91, 52, 18]
    assert trout.counts["seen_again"].tolist() == [26, 96, 51, 46, 100, 99, 44, 13, 0]
    assert trout.counts["missed"].tolist() == [0, 4, 6, 16, 4, 5, 13, 5, 0]


@pytest.mark.parametrize("quantity", TROUT_ESTIMATES)
def test_trout_estimates_are_those_of_jolly_to_the_last_digit(trout, quantity):
    decimals, estimates, errors = TROUT_ESTIMATES[quantity]

    found = trout.jolly_seber[trout.jolly_seber["quantity"] == quantity].round(decimals)

    assert found["estimate"].dropna().tolist() == estimates
    assert errors is None or found["se"].dropna().tolist() == errors


def test_capsids_lost_on_capture_are_not_released(classic):
    counts = check(read_catalog(classic / "capsid.inp")).counts

    released = [54, 143, 166, 202, 185, 196, 230, 164, 160, 122, 117, 118, 142]
    assert counts["released"].tolist() == released
    assert np.sum(counts["seen"] - counts["released"]) == 7
