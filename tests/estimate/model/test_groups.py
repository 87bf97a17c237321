"""Any name works for a group, and keeps its own rows."""

import numpy as np
import pytest

from estimate import Catalog, Model, fit, load_fit
from estimate.families.shared.classes import name_groups


@pytest.mark.parametrize("family", ["popan", "jolly-seber"])
@pytest.mark.parametrize(
    "names", [("<5", ">5"), ("all", "female"), ("a b", "a_b"), ("+", "=1"), ("北", "_hidden")]
)
def test_renaming_the_groups_changes_no_count(small_tables, tmp_path, family, names):
    histories = small_tables[0]
    renamed = histories.assign(
        site=histories["site"].map(dict(zip(["east", "west"], sorted(names), strict=True)))
    )
    model = Model(family=family, survival="site", entry="1")
    plain, odd = (
        fit(Catalog.from_tables(table), model, method="quick", seed=1)
        for table in (histories, renamed)
    )
    odd.save(tmp_path)

    loaded = load_fit(tmp_path)
    assert loaded.abundance["group"].nunique() == plain.abundance["group"].nunique()
    assert loaded.parameters["parameter"].is_unique
    np.testing.assert_allclose(loaded.abundance["mean"], plain.abundance["mean"])


def test_combinations_that_would_be_spelt_alike_name_their_traits():
    names = name_groups(["site", "tag"], [("a_b", "c"), ("a", "b_c"), ("d", "e")])

    assert names == ["site a_b, tag c", "site a, tag b_c", "d_e"]


def test_each_group_has_its_superpopulation(small_catalog):
    draws = fit(
        small_catalog, Model(family="popan", survival="site"), method="quick", seed=1
    ).posterior

    east, west = draws["superpopulation_east"], draws["superpopulation_west"]

    assert (east + west == draws["superpopulation"]).all()
    caught = (small_catalog.animals["site"] == "east").sum()
    assert abs(east - caught - draws["never_seen_east"]).max() < 1
