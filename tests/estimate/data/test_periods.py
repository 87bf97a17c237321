"""Occasions from dates."""

import numpy as np
import pandas as pd
import pytest

from estimate.data import load_catalog, read_catalog, save_catalog
from estimate.errors import InputError


def dated(**days):
    rows = [(name, day) for name, text in days.items() for day in text.split()]
    return pd.DataFrame(rows, columns=["id", "date"])


SUMMER = dated(
    K1="2024-05-02 2024-06-11 2024-08-03", K2="2024-05-19 2024-07-08", K3="2024-06-12 2024-07-30"
)


@pytest.mark.parametrize(
    ("period", "histories", "intervals", "unit"),
    [
        ("month", ["1101", "1010", "0110"], [1, 1, 1], "month"),
        ("season", ["11", "11", "01"], [3], "month"),
        ("week", ["10101", "01010", "00101"], [2, 4, 4, 3], "week"),
        ("day", ["1010001", "0100100", "0001010"], [17, 23, 1, 26, 22, 4], "day"),
    ],
)
def test_dates_fall_into_periods(period, histories, intervals, unit):
    catalog = read_catalog(SUMMER, period=period)
    assert catalog.histories() == histories
    assert (np.diff(catalog.times).tolist(), catalog.details.time_unit) == (intervals, unit)


def test_one_year_of_dates_points_to_the_option():
    with pytest.raises(InputError, match=r"this has 1\. .* --period"):
        read_catalog(SUMMER)


def test_intervals_can_be_had_in_another_unit():
    catalog = read_catalog(SUMMER, period="month", time_unit="year", drop_occasions=[2])
    assert np.diff(catalog.times) == pytest.approx([2 / 12, 1 / 12])
    assert catalog.details.names.tolist() == ["2024-05", "2024-07", "2024-08"]


@pytest.mark.parametrize("end", ["31 May", "May"])
def test_a_season_has_an_end(end):
    table = dated(K1="2011-03-02 2012-04-11 2013-05-31", K2="2011-12-20 2013-06-01")
    catalog = read_catalog(table, year_start="1 December", year_end=end)
    assert (catalog.histories(), catalog.years.tolist()) == (["111", "010"], [2011, 2012, 2013])
    assert "1 of the rows, which fall outside the season" in catalog.warnings[0]


def test_life_events_out_of_season_fall_to_the_right_side():
    table = dated(a="2011-06-01 2011-11-01", b="2012-06-01 2013-06-01").assign(dead=[0, 1, 0, 0])
    births = pd.DataFrame({"id": ["a", "b"], "birth": [None, "2011-10-01"]})
    catalog = read_catalog(table, animals=births, year_start="1 May", year_end="31 August")
    assert catalog.years.tolist() == [2011, 2012, 2013]
    assert (catalog.dead_from.tolist(), catalog.earliest_entry.tolist()) == ([1, 3], [0, 1])


def test_own_periods_take_place_at_their_midpoints_even_if_nothing_was_seen(write):
    rows = [
        "late,2024-07-01,2024-07-31",
        "early,2024-05-01,2024-05-21",
        "none,2024-09-01,2024-09-01",
    ]
    periods = write("\n".join(["name,start,end", *rows]))
    catalog = read_catalog(SUMMER, periods=periods, time_unit="day")
    assert catalog.histories() == ["100", "110", "010"]
    assert np.diff(catalog.times) == pytest.approx([66, 47])
    assert catalog.details.names.tolist() == ["early", "late", "none"]


def test_periods_that_overlap_are_refused():
    periods = pd.DataFrame({"start": ["2024-05-01", "2024-05-20"], "end": ["2024-05-20"] * 2})
    with pytest.raises(InputError, match="row 2: the period overlaps that in row 1"):
        read_catalog(SUMMER, periods=periods)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y", "X%Y.%m.%d", "%d %b %Y", None])
def test_columns_headed_by_dates_are_occasions(spelling):
    days = pd.to_datetime(["2024-05-14", "2024-05-02", "2024-06-01"])
    frame = pd.DataFrame(
        [[0, 1, 1], [1, 0, 0]], columns=days.strftime(spelling) if spelling else days
    )
    catalog = read_catalog(frame)
    assert catalog.histories() == ["101", "010"]
    assert (np.diff(catalog.times).tolist(), catalog.details.time_unit) == ([12, 18], "day")
    assert read_catalog(frame, period="month").histories() == ["11", "10"]


@pytest.mark.parametrize(
    ("header", "years", "unit"),
    [("2001/02,2002/03", [2002, 2003], "year"), ("Nov 2024,Feb 2025", [1, 2], "month")],
)
def test_columns_headed_by_seasons_or_months(write, header, years, unit):
    catalog = read_catalog(write(f"id,{header}\na,1,0\nb,1,1\n"))
    assert (catalog.years.tolist(), catalog.details.time_unit) == (years, unit)


ROBUST = [("a", 1, 1, "01-01"), ("b", 1, 2, "01-02"), ("a", 2, 2, "03-02"), ("b", 2, 1, "03-01")]
ROBUST = pd.DataFrame(
    [*ROBUST, ("b", 2, 3, "03-03")], columns=["id", "primary", "secondary", "day"]
)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (ROBUST, {}),
        (
            pd.DataFrame({"id": ROBUST["id"], "date": "2024-" + ROBUST["day"]}),
            {"period": "month", "secondary": "day"},
        ),
        (pd.DataFrame({"ch": ["10010", "01101"]}), {"secondary": [2, 3]}),
    ],
)
def test_surveys_nest_in_primary_occasions(tmp_path, data, options):
    save_catalog(read_catalog(data, **options), tmp_path)
    catalog = load_catalog(tmp_path)
    assert catalog.histories() == ["11", "11"]
    assert catalog.details.secondary.primary.tolist() == [0, 0, 1, 1, 1]
    assert catalog.details.secondary.sightings.tolist() == [[1, 0, 0, 1, 0], [0, 1, 1, 0, 1]]


def test_numbered_sessions_at_uneven_dates():
    table = dated(a="2024-01-01 2024-01-11 2024-03-11").assign(session=[1, 2, 3])
    assert "from 10 to 60 days" in read_catalog(table).warnings[0]
    assert not read_catalog(table, intervals=[1, 6]).warnings
    assert np.diff(read_catalog(table, time_unit="day").times).tolist() == [10, 60]


def test_named_sessions_are_ordered_by_their_dates():
    table = dated(a="2024-09-01 2024-03-01", b="2024-09-03").assign(
        session=["fall", "spring", "Fall"]
    )
    assert read_catalog(table).histories() == ["11", "01"]


def test_dates_in_three_columns():
    table = pd.DataFrame({"id": "a", "year": 2024, "month": [5, 7], "day": [1, 30]})
    assert read_catalog(table, period="month").details.names.tolist() == ["2024-05", "2024-07"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": "month"}, "have no dates"),
        ({"period": "decade"}, "is one of year, season"),
        ({"secondary": [2, 2]}, "add up to that"),
    ],
)
def test_what_histories_cannot_give_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        read_catalog(pd.DataFrame({"ch": ["101"]}), **options)
