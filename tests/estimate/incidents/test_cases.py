import pandas as pd
import pytest

from estimate import CaseCriteria, InputError
from tests.estimate.incidents.support import analyse

CASES = """\
Date,Area,Gear Type,Matched
2003-06-21,Gulf,commercial,no
2003-06-22,GOM,unknown,
2004-10-07,core,Commercial,0
2004-10-08,core,commercial,0
2010-08-01,South,commercial,0
2010-02-01,south,commercial,yes
2011-08-01,core,Non commercial,1
2016-08-01,core,foreign,1
"""


def weights(folder, text=CASES, date_order=None, **criteria):
    (path := folder / "list.csv").write_text(text)
    result = analyse(path, criteria=CaseCriteria(**criteria), date_order=date_order)
    return result.weights["weight"].tolist()


@pytest.mark.parametrize(
    ("criteria", "expected"),
    [
        ({}, [2 / 3, 1, 1, 2 / 3, 0.455, 1, 0, 0]),
        ({"exempt_matched": False}, [2 / 3, 1, 1, 2 / 3, 0.455, 0.455, 0, 0]),
        (
            {"in_season_weight": 0.9, "off_season_weight": 0.33, "outside_weight": 0},
            [0.33, 0.9, 0.9, 0.33, 0, 1, 0, 0],
        ),
        ({"season": ("8 October", "21 June")}, [1, 2 / 3, 2 / 3, 1, 0.455, 1, 0, 0]),
        (
            {"excluded_gear": ["Unknown"], "counted_gear": ["foreign"], "core_areas": ["south"]},
            [2 / 3, 0, 1, 2 / 3, 1, 1, 0, 1],
        ),
    ],
)
def test_weights_follow_the_criteria(tmp_path, criteria, expected):
    assert weights(tmp_path, **criteria) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("South", "Fundy", "line 6: column 'area' holds 'Fundy'.*--core-areas"),
        ("South", "", "line 6: column 'area' is blank"),
        ("foreign", "trawl", "line 9: column 'gear_type' holds 'trawl'.*--excluded-gear"),
        ("2004-10-07", "2004-02-30", "line 4: column 'date' holds '2004-02-30'"),
        ("2004-10-07", "2004", "line 4: column 'date' holds '2004'"),
        ("2004-10-07", "", "line 4: column 'date' is blank"),
        ("2004-10-07", "10/07/2004", "line 4.* 2004-07-10 if the day .* 2004-10-07 if the month"),
        ("yes", "maybe", "line 7: column 'matched' holds 'maybe'"),
    ],
)
def test_cell_that_cannot_be_read_is_named_by_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"list.csv, {message}"):
        weights(tmp_path, CASES.replace(old, new))


def test_date_order_settles_the_season(tmp_path):
    text = "date\n01/08/2004\n"

    assert weights(tmp_path, text, "day-first") == [1]
    assert weights(tmp_path, text, "month-first") == [2 / 3]


def test_timestamps_keep_their_local_day_and_may_not_be_missing():
    dates = pd.Series(pd.to_datetime(["2004-10-07 23:00-04:00", None]))

    assert analyse(dates[:1].to_frame("date")).weights["date"].tolist() == ["2004-10-07"]
    with pytest.raises(InputError, match="row 2: column 'date' is blank"):
        analyse(dates.to_frame("date"))


@pytest.mark.parametrize(
    ("criteria", "message"),
    [
        ({"outside_weight": 45.5}, "--outside-weight .* from 0 to 1"),
        ({"season": ("6/22", "10/7")}, "--season .* a month's name"),
        ({"season": ("1 June", "October")}, "--season .* a day of October"),
        ({"season": ("1 June",)}, "a first and a last day"),
        ({"core_areas": "bay"}, "list of codes"),
        ({"core_areas": ["bay"], "outside_areas": ["Bay"]}, "'Bay' is in both"),
    ],
)
def test_bad_criteria_are_refused(criteria, message):
    with pytest.raises(InputError, match=message):
        CaseCriteria(**criteria)
