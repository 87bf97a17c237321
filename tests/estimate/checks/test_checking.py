"""Groups, and data that are irregular or too few."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimate import InputError, check
from tests.estimate.checks.support import catalog_of, population


@pytest.fixture(scope="module")
def histories():
    _, seen = population(np.random.default_rng(7), entrants=60)
    return ["".join(map(str, row * 1)) for row in seen if row.any()]


def test_groups_are_tested_apart_and_their_statistics_added(histories):
    sites = np.resize(["all", "west", ""], len(histories))
    apart = [check(catalog_of(histories[start::3])).overall for start in range(3)]

    checked = check(catalog_of(histories, site=sites), by="Site")

    groups = checked.tests["group"].unique().tolist()
    assert groups == ["all", "site all", "site west", "site unknown"]
    assert np.allclose(checked.overall[["chi_square", "df"]], sum(apart)[["chi_square", "df"]])


@pytest.mark.parametrize(
    ("by", "message"),
    [("sex", "Choose from: weight"), ("colour", "'colour'"), ("weight", "at most 50 groups")],
)
def test_column_that_cannot_make_groups_is_refused(histories, by, message):
    with pytest.raises(InputError, match=message):
        check(catalog_of(histories, weight=np.arange(len(histories)) / 7), by=by)


def test_occasion_without_a_survey_is_passed_over(histories):
    checked = check(catalog_of([f"{row[:3]}.{row[3:]}" for row in histories]))

    assert checked.overall.equals(check(catalog_of(histories)).overall)
    assert "No animal was seen on these occasions: 2004." in " ".join(checked.notes)


def test_animals_no_longer_looked_for_are_not_taken_for_transients(histories):
    checked = check(catalog_of(histories + ["001...."] * 100))

    assert checked.overall.equals(check(catalog_of(histories)).overall)
    assert "(100) were not looked for" in " ".join(checked.notes)


def test_animals_lost_on_capture_are_not_taken_for_transients(histories):
    removed = [0] * len(histories) + [1] * 100

    checked = check(catalog_of(histories + ["0010000"] * 100, removed=removed))

    assert checked.overall.equals(check(catalog_of(histories)).overall)
    assert "lost on capture (100)" in " ".join(checked.notes)


def test_finding_a_carcass_changes_nothing_but_the_notes(histories):
    deaths = [2001 + row.rindex("1") if row.endswith("000") else None for row in histories]
    plain = check(catalog_of(histories))

    checked = check(catalog_of(histories, death_year=deaths))

    assert checked.tests.equals(plain.tests)
    assert checked.jolly_seber.equals(plain.jolly_seber)
    assert "known to have died" in " ".join(checked.notes)


def test_two_occasions_give_an_m_array_and_nothing_else():
    checked = check(catalog_of(["11", "10", "01"]))

    assert checked.m_array.to_numpy().tolist() == [["all", 2001, 2, 1, 1]]
    assert np.isnan([checked.c_hat, checked.p_value]).all()
    assert checked.jolly_seber.query("quantity != 'marked'")["estimate"].isna().all()


def any_histories(length):
    history = st.text("01.", min_size=length, max_size=length).filter(lambda row: "1" in row)
    return st.lists(history, min_size=1, max_size=12)


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(2, 6).flatmap(any_histories))
def test_any_small_catalog_gives_finite_numbers_or_none(histories):
    checked = check(catalog_of(histories, removed=np.arange(len(histories)) % 4 // 3))

    found = checked.jolly_seber
    assert np.isfinite(checked.tests["chi_square"]).all()
    assert not np.isinf(found.select_dtypes("number")).any(axis=None)
    assert not (found["lower"] > found["estimate"] + 1e-9).any()
    assert not (found["upper"] < found["estimate"] - 1e-9).any()
    assert found.loc[found["estimate"].isna(), ["se", "lower", "upper"]].isna().all(axis=None)


def test_column_to_group_by_is_found_as_its_file_spells_it(histories):
    sites = np.resize(["east", "west"], len(histories))

    checked = check(catalog_of(histories, **{"Site.Code": sites}), by="Site.Code")

    assert set(checked.tests["group"]) == {"all", "site_code east", "site_code west"}
