"""Marks, levels and numbers, however they are spelled."""

import numpy as np
import pandas as pd
import pytest

from estimate.data import load_catalog, read_catalog, save_catalog
from estimate.errors import InputError


@pytest.mark.parametrize(
    ("seen", "unseen"), [("X", ""), ("1", ""), ("x", "0"), ("✓", "-"), ("yes", "NA"), ("S", "0")]
)
def test_any_one_mark_is_a_sighting(write, seen, unseen):
    text = "id,2001,2002,2003\na,s,u,s\nb,u,s,u\n".replace(",s", f",{seen}")
    catalog = read_catalog(write(text.replace(",u", f",{unseen}")))
    assert (catalog.histories(), catalog.details.events) == (["101", "010"], None)


def test_a_wholly_blank_year_was_not_surveyed(write):
    catalog = read_catalog(write("id,2001,2002,2003\na,X,,X\nb,X,,\n"))
    assert catalog.histories() == ["1.1", "1.0"]
    assert "--blanks" in catalog.warnings[0]


@pytest.mark.parametrize(("blanks", "history"), [("not-seen", "100"), ("no-survey", "1.0")])
def test_blanks_beside_zeros_are_asked_about(write, blanks, history):
    path = write("id,2001,2002,2003\na,1,,0\nb,1,1,1\n")
    with pytest.raises(InputError, match="--blanks"):
        read_catalog(path)
    assert read_catalog(path, blanks=blanks).histories() == [history, "111"]


def test_counts_above_one_are_sightings(write):
    small, large = (write(f"2001,2002\n2,0\n1,{n}\n", f"{n}.csv") for n in (3, 17))
    assert read_catalog(small, marks="seen").histories() == ["10", "11"]
    assert read_catalog(large).histories() == ["10", "11"]
    assert "read as counts" in read_catalog(large).warnings[0]


def test_states_are_kept_through_selection_saving_and_a_table(tmp_path):
    frame = pd.DataFrame({"ch": ["AB0.", "0BA1", "000C"], "freq": [2, 1, 1]})
    catalog = read_catalog(frame, drop_occasions=[4])
    save_catalog(catalog, tmp_path)

    for each in (catalog, load_catalog(tmp_path), read_catalog(catalog.to_table())):
        assert each.histories() == ["AB0", "AB0", "0BA"]
        assert each.seen.sum() == 6


def test_a_column_of_states_in_sightings(write):
    text = "id,year,site\na,1,North\na,2,south\nb,2,South\nb,2,north\nc,2,South\n"
    catalog = read_catalog(write(text), columns={"state": "site"})
    assert catalog.details.events.tolist() == [["North", "South"], ["0", "South"], ["0", "South"]]
    assert "1 of the rows give another site" in catalog.warnings[0]


@pytest.mark.parametrize(
    "other",
    ["North bay", "NORTH  BAY", "North\N{NO-BREAK SPACE}Bay", "North\u200b Bay", "NorthBay"],
)
def test_levels_that_differ_in_case_or_spaces_are_one(other):
    sites = [other, "North Bay", "South", "North Bay"]
    catalog = read_catalog(pd.DataFrame({"ch": "11", "site": sites}))
    assert catalog.animals["site"].tolist() == ["North Bay", "North Bay", "South", "North Bay"]
    assert "one level for 'North Bay' =" in catalog.warnings[0]


@pytest.mark.parametrize("error", ["#DIV/0!", "#VALUE!", "#NAME?", "#WERT!", "Err:502", "Inf"])
def test_a_failed_sum_among_numbers_is_a_missing_value(write, error):
    catalog = read_catalog(write(f"ch,mass\n11,2.5\n10,{error}\n01,3\n"))
    np.testing.assert_array_equal(catalog.animals["mass"], [2.5, np.nan, 3])
    assert f"{error!r} in line 3" in catalog.warnings[0]
