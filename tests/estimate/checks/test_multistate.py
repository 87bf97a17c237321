"""The multistate m-array and tests, against published figures, counting by hand and simulation."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import softmax, xlogy
from scipy.stats import binom, chi2_contingency

from estimate import check, jolly_seber, read_catalog
from estimate.checks import goodness, multistate
from estimate.checks.mixtures import compare_with_bases, fit_mixtures
from tests.conftest import shared_folder
from tests.estimate.checks.support import catalog_of, moving_animals

# From the vignette of R2ucare: chi-square, df, and the tolerance, which is wider for a fit.
GEESE = {
    "3G.SR": (117.753, 12, 5e-4),
    "3G.SM": (302.769, 119, 5e-4),
    "WBWA": (472.855, 20, 5e-4),
    "M.ITEC": (68.222, 27, 0.05),
    "M.LTEC": (20.990, 19, 0.05),
    "total": (982.592, 197, 0.05),
}
GEESE_COMPONENTS = {
    "3G.SR": ([3], [11.39441, 2.707742, 33.45916], [1, 1, 1], 1e-5),
    "3G.SM": ([2], [23.913378, 24.810007, 11.231939], [14, 16, 8], 1e-6),
    "WBWA": ([2], [19.5914428, 37.8676763, 4.4873614], [2, 2, 1], 1e-6),
    "M.ITEC": ([2, 3, 4], [14.26651, 30.83749, 23.11762], [9, 9, 9], 0.05),
    "M.LTEC": ([2, 3], [14.103805, 6.886466], [10, 9], 0.05),
}


@pytest.fixture(scope="module")
def geese():
    folder = shared_folder("reference", "the reference data")
    return check(read_catalog(folder / "multistate" / "geese.inp"))


@pytest.fixture(scope="module")
def codes():
    return moving_animals(np.random.default_rng(2003))


def p_values(replicates, n_states=3, **truth):
    rng, names = np.random.default_rng(1), list("ABCDEFGH"[:n_states])
    found = []
    for _ in range(replicates):
        codes = moving_animals(rng, n_states=n_states, **truth)
        parts = multistate.components(codes - 1, codes > 0, codes >= 0, np.arange(6), names)
        found.append(goodness.add_up(parts, multistate.TESTS).set_index("test")["p_value"])
    return pd.DataFrame(found)


@pytest.mark.parametrize("test", GEESE)
def test_geese_have_the_published_statistics(geese, test):
    chi_square, df, tolerance = GEESE[test]
    assert geese.overall["chi_square"][test] == pytest.approx(chi_square, abs=tolerance)
    assert geese.overall["df"][test] == df


@pytest.mark.parametrize("test", GEESE_COMPONENTS)
def test_geese_have_the_published_components(geese, test):
    years, chi_squares, df, tolerance = GEESE_COMPONENTS[test]
    rows = geese.components[(geese.components["test"] == test)]
    rows = rows[rows["year"].isin(years)]
    assert rows["chi_square"].tolist() == pytest.approx(chi_squares, abs=tolerance)
    assert rows["df"].tolist() == df


def test_m_array_counts_each_release_once_and_no_loss_on_capture(codes):
    removed = np.arange(len(codes)) % 7 == 0
    by_hand = Counter()
    for history, is_lost in zip(codes, removed, strict=True):
        stops = [f"{2001 + t}:{code}" for t, code in enumerate(history) if code]
        by_hand.update(pairwise(stops if is_lost else [*stops, "never"]))

    table = check(catalog_of(codes, removed=removed * 1)).m_array

    assert len(table) == 5 * 3
    for row in table.to_dict("records"):
        start, ends = f"{row['year']}:{row['state']}", table.columns[4:]
        assert [row[end] for end in ends] == [by_hand[start, end] for end in ends]
        assert row["released"] == sum(row[end] for end in ends)


def test_animals_lost_or_with_a_survey_gap_ahead_are_not_compared(codes):
    def of_2002(histories, **columns):
        found = check(catalog_of(histories, **columns)).components.query("year == 2002")
        return found["chi_square"].tolist()

    histories = ["".join(map(str, row)) for row in codes]
    others = ["120000"] * 40 + ["12.300"] * 40
    removed = [0] * len(histories) + [1] * 40 + [0] * 40
    assert of_2002(histories + others, removed=removed) == pytest.approx(of_2002(histories))


def test_occasion_without_a_survey_changes_no_test(codes):
    histories = ["{}{}{}.{}{}{}".format(*row) for row in codes]
    pd.testing.assert_frame_equal(
        check(catalog_of(histories)).tests, check(catalog_of(codes)).tests
    )


def test_groups_are_tested_apart_and_added(codes):
    site = np.resize(["east", "west"], len(codes))
    apart = [check(catalog_of(codes[site == name])).overall for name in ("east", "west")]
    together = check(catalog_of(codes, site=site), by="site").overall
    for column in ("chi_square", "df"):
        np.testing.assert_allclose(together[column], apart[0][column] + apart[1][column])


def test_closed_form_estimates_pool_the_states(codes):
    found = check(catalog_of(codes)).jolly_seber.drop(columns="group")
    pd.testing.assert_frame_equal(found, jolly_seber(catalog_of(codes > 0)))


def test_mixture_of_one_base_is_the_test_of_independence():
    table = np.array([[20, 31, 12], [15, 9, 22], [40, 35, 50]])
    found, known = compare_with_bases(table[:2], table[2:]), chi2_contingency(table)
    assert (found.chi_square, found.df) == (pytest.approx(known.statistic), known.dof)


@pytest.mark.parametrize("seed", range(5))
def test_no_other_optimiser_finds_a_better_mixture(seed):
    rng = np.random.default_rng(seed)
    table = rng.poisson(rng.exponential(15, size=(5, 6)))

    def loss(point):
        weights, cells = softmax(point[:6].reshape(2, 3), 1), softmax(point[6:].reshape(3, 6), 1)
        return -xlogy(table, np.vstack([weights @ cells, cells])).sum()

    best = -min(minimize(loss, rng.normal(size=24)).fun for _ in range(3))
    expected = fit_mixtures(table[:2], table[2:]).expected
    assert xlogy(table, expected / table.sum(axis=1, keepdims=True)).sum() > best - 0.01


def test_true_model_is_seldom_rejected():
    found = p_values(100, marked=1000, moving=0.3)
    assert (found < 0.05).sum().max() <= binom.ppf(0.999, 100, 0.05)
    # The mean of 100 uniform P values has a standard error of 0.029.
    # Those of 3G.SM run high, from Fisher's test on its sparse tables. Those of M.LTEC run low, as
    # the published degrees of freedom ignore weights at zero. The manual gives both sizes.
    uniform = found.drop(columns=["3G.SM", "M.LTEC"])
    assert uniform.mean().tolist() == pytest.approx([0.5] * 4, abs=0.1)


def test_true_model_with_many_states_is_seldom_rejected():
    assert (p_values(8, n_states=8, moving=0.2) < 0.05).sum().max() <= binom.ppf(0.999, 8, 0.05)


@pytest.mark.parametrize(
    ("truth", "test"),
    [
        ({"memory": 0.3}, "WBWA"),
        ({"transients": 0.3}, "3G.SR"),
        ({"after_sighting": 0.3}, "M.ITEC"),
    ],
)
def test_each_departure_is_found_by_its_own_test(truth, test):
    found = p_values(10, marked=600, **truth)
    assert (found[test] < 0.05).mean() >= 0.9
    assert found.drop(columns="total").median().idxmin() == test
