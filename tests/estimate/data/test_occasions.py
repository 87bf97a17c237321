"""Choosing occasions, their intervals and their covariates."""

import numpy as np
import pandas as pd
import pytest

from estimate.data import read_catalog
from estimate.errors import InputError
from tests.estimate.data.support import states_in_letters

VOLES = pd.DataFrame({"ch": ["1001", "0110", "0001"], "freq": [-1, -1, 1], "mass": 3})


def test_dropped_occasion_is_forgotten_with_its_sightings_and_removals():
    catalog = read_catalog(VOLES, first_year=2001, drop_occasions=[2004])
    assert catalog.years.tolist() == [2001, 2002, 2003]
    assert states_in_letters(catalog) == ["A??", "?AA"]
    assert catalog.animals["removed"].tolist() == [False, True]


def test_span_keeps_what_later_sightings_show():
    assert states_in_letters(read_catalog(VOLES, span=(1, 3))) == ["AAA", "?AA"]


def test_intervals_set_the_times_and_leave_the_labels():
    catalog = read_catalog(VOLES, intervals=[0.5, 2, 1])
    assert np.diff(catalog.times).tolist() == [0.5, 2, 1]
    assert catalog.years.tolist() == [1, 2, 3, 4]


def test_yearly_covariates_are_matched_by_year(write):
    yearly = write("Year;Flood;Temp\n2003;no;-1,5\n1999;no;9\n2001;yes;2\n2002;yes;0\n")
    catalog = read_catalog(VOLES, first_year=2001, yearly=yearly)
    expected = {"flood": ["yes", "yes", "no", None], "temp": [2, 0, -1.5, None]}
    pd.testing.assert_frame_equal(catalog.yearly, pd.DataFrame(expected))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"occasions": [1, 5]}, "has no occasion 5"),
        ({"occasions": [1]}, "two or more occasions"),
        ({"occasions": []}, "two or more occasions"),
        ({"intervals": [1, 1]}, "or 3 of them"),
        ({"intervals": [1, 0, 1]}, "positive"),
        ({"span": (3, 1)}, "a later last one"),
        ({"span": (1, 5000)}, "over the limit"),
        ({"yearly": pd.DataFrame({"year": [1990], "flood": 1})}, "none of the study's occasions"),
    ],
)
def test_impossible_choice_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        read_catalog(VOLES, **options)


def test_a_yearly_column_named_as_one_of_the_animals_is_set_aside():
    catalog = read_catalog(VOLES, yearly=pd.DataFrame({"year": [1], "mass": 1, "rain": 2}))
    assert catalog.yearly.columns.tolist() == ["rain"]
    assert "'mass'" in catalog.warnings[0]


def test_dead_recoveries_follow_their_occasions_to_new_labels():
    frame = pd.DataFrame({"ch": ["100100", "001010"]})
    catalog = read_catalog(frame, live_dead=True, first_year=2001)
    assert states_in_letters(catalog) == ["AAD", "?AA"]
