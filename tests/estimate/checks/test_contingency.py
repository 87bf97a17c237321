import numpy as np
import pytest
from scipy import stats

from estimate import InputError, g_test
from estimate.checks.contingency import compare_rows, pool_columns


def test_full_table_gets_pearsons_statistic():
    table = np.array([[20, 11, 9], [14, 25, 6]])
    expected = stats.chi2_contingency(table)

    found = compare_rows(table)

    assert found.chi_square == pytest.approx(expected.statistic, rel=1e-12)
    assert (found.df, found.method) == (2, "Pearson")


@pytest.mark.parametrize(
    "table", [[[3, 0], [1, 9]], [[1, 1], [1, 1]], [[0, 2], [2, 0]], [[40, 0], [2, 3]]]
)
def test_sparse_table_gets_the_chi_square_of_fishers_p(table):
    found = compare_rows(np.array(table))

    assert found.method == "Fisher"
    assert stats.chi2.sf(found.chi_square, 1) == pytest.approx(stats.fisher_exact(table).pvalue)


def test_z_of_a_sparse_table_averages_zero_when_the_rows_are_alike():
    lost = np.arange(11)  # of 15 new animals, when 10 of 300 in all are never seen again
    z = [compare_rows(np.array([[k, 15 - k], [10 - k, 275 + k]])).z for k in lost]

    assert stats.hypergeom.pmf(lost, 300, 10, 15) @ z == pytest.approx(0, abs=1e-12)


def test_fishers_statistic_stays_finite_where_p_underflows():
    found = compare_rows(np.array([[200, 0], [0, 100_000]]))

    assert 1500 < found.chi_square < np.inf
    assert found.z == pytest.approx(found.chi_square**0.5, rel=0.01)


@pytest.mark.parametrize("table", [[[0, 0], [3, 4]], [[5, 0], [2, 0]], [[0, 0], [0, 0]]])
def test_table_with_an_empty_margin_has_no_degrees_of_freedom(table):
    assert compare_rows(np.array(table))[:2] == (0, 0)


@pytest.mark.parametrize(
    ("table", "pooled"),
    [
        ([[9, 5, 1, 1], [9, 5, 1, 1]], [[9, 5, 2], [9, 5, 2]]),
        ([[1, 6, 6], [1, 6, 6]], [[7, 6], [7, 6]]),
        ([[9, 1, 0], [9, 0, 1]], [[9, 1], [9, 1]]),
    ],
)
def test_sparse_columns_join_their_neighbours(table, pooled):
    assert pool_columns(np.array(table)).tolist() == pooled


@pytest.mark.parametrize(
    ("table", "g", "uncorrected", "df"),
    [
        ([[22, 46 - 22], [10, 71 - 10]], 15.60, 15.89, 1),
        ([[18, 14, 9, 8, 6], [30, 19, 2, 10, 1]], 11.88, 12.38, 4),
    ],
)
def test_g_is_as_printed_by_robbins_and_pace(table, g, uncorrected, df):
    found = g_test(table)

    assert (round(found.g, 2), round(found.uncorrected, 2), found.df) == (g, uncorrected, df)
    assert found.p_value == pytest.approx(stats.chi2.sf(found.g, df))


def test_g_ignores_empty_rows_and_columns_but_not_empty_cells():
    table = np.array([[5, 0, 9], [3, 7, 2], [4, 4, 1]])

    found = g_test(np.pad(table, 1))

    expected = stats.chi2_contingency(table, lambda_="log-likelihood")
    assert (found.uncorrected, found.df) == pytest.approx((expected.statistic, expected.dof))
    assert g_test([[1, 2], [0, 0]]).df == 0


@pytest.mark.parametrize("table", [[1, 2], [[1, 2], [3]], [[1, -2], [3, 4]], [[0.5, 1], [1, 1]]])
def test_g_needs_a_table_of_counts(table):
    with pytest.raises(InputError, match="whole counts"):
        g_test(table)
