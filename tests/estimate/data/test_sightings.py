"""Dated sightings, and the table of animals that goes with them."""

import pandas as pd
import pytest

from estimate.data import read_catalog
from estimate.errors import InputError
from tests.estimate.data.support import states_in_letters

DAYS = pd.to_datetime(["1990-11-30", "1990-12-01", "1992-02-29", "1992-12-25"])
SIGHTINGS = "id,date\nAl,1985-06-01\nAl,1991-06-01\nBo,1991-06-01\nBo,1995-06-01\nCy,1992-06-01\n"


def one_whale(dates, **options):
    return read_catalog(pd.DataFrame({"id": "Bo", "date": dates}), **options)


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%Y", "%B %d, %Y"),
        *("%a %d %b %Y", "%Y-%m-%dT23:59:00-05:00", "%m/%d/%Y 1:05 PM", None),
    ],
)
def test_survey_year_turns_on_its_first_day_however_dates_are_spelled(spelling):
    dates = DAYS if spelling is None else DAYS.strftime(spelling)
    assert one_whale(dates, year_start="1 December").years.tolist() == [1990, 1991, 1992, 1993]
    assert one_whale(dates).years.tolist() == [1990, 1992]


def test_order_of_day_and_month_is_asked_for_only_where_it_matters():
    dates = ["01/02/1990", "12/01/1992"]
    assert one_whale(dates).years.tolist() == [1990, 1992]
    with pytest.raises(
        InputError, match=r"row 2: .* 1992 if the day comes first, and 1993 .*order"
    ):
        one_whale(dates, year_start="Dec 1")
    assert one_whale(dates, year_start="Dec", date_order="month-first").years[-1] == 1993


def test_two_digit_years_are_read_once_the_order_is_given():
    dates = ["25/12/99", "3-Jan-01"]
    assert one_whale(dates, date_order="day-first").years.tolist() == [1999, 2001]
    with pytest.raises(InputError, match="year in full"):
        one_whale(dates)


@pytest.mark.parametrize(
    ("dates", "options", "message"),
    [
        (["1990-01-01", "1991-02-30"], {}, "row 2: .* real date"),
        (["25/12/1990", "12/25/1991"], {}, "row 2: .* in one order"),
        ([33000, 34000], {}, "count of days"),
        ([1990, 1991], {"year_start": "1 December"}, "row 1"),
        (DAYS, {"year_start": "12/01"}, "a month's name"),
        (DAYS, {"date_order": "dmy"}, "day-first or month-first"),
    ],
)
def test_doubtful_dates_are_refused(dates, options, message):
    with pytest.raises(InputError, match=message):
        one_whale(dates, **options)


def test_known_states_follow_from_sightings_outside_the_study_and_the_animal_table(write):
    animals = "id,sex,birth,death\nCy,F,1990-12-15,1992\nBo,M,,\nDi,F,,\nAl,X,,1993-11-30\n"
    options = {"animals": write(animals, "a.csv"), "year_start": "1 Dec", "span": (1989, 1993)}

    catalog = read_catalog(write(SIGHTINGS), **options)

    assert catalog.histories() == ["..10.", "..10.", "..01."]
    assert states_in_letters(catalog) == ["AAA??", "??AAA", "--AAD"]
    assert catalog.found_dead.tolist() == [True, False, True]
    assert catalog.sexes().tolist() == ["unknown", "male", "female"]
    assert any("never seen (Di)" in note for note in catalog.notes)
    no_calves = read_catalog(write(SIGHTINGS), calves_known=True, **options)
    assert states_in_letters(no_calves) == ["AAA??", "?AAAA", "--AAD"]


def test_columns_describe_an_animal_only_if_its_rows_agree(write):
    text = "ring,when,id,sex,site,mass,dead\na,1,7,X,bay,3,\na,2,8,F,,4,\nb,1,9,m,,5,\nb,2,6,M,,5,1"
    catalog = read_catalog(write(text), columns={"id": "ring", "occasion": "when"})
    assert catalog.histories() == ["11", "10"]
    assert catalog.sexes().tolist() == ["female", "male"]
    assert catalog.found_dead.tolist() == [False, True]
    assert catalog.covariates == ["site"]
    assert catalog.details.varying["mass"].tolist() == [[3, 4], [5, 5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,year,sex\na,1,F\na,2,M\n", "line 3: gives its animal another sex than line 2"),
        ("id,year,removed\na,1,1\na,2,0\n", "line 2: is marked removed, but .* seen in 2"),
        ("id,year,dead\na,1,1\na,2,0\n", "seen in 2, after its death in 1"),
    ],
)
def test_rows_at_odds_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_catalog(write(text))


@pytest.mark.parametrize(
    ("animals", "message"),
    [
        ("id,sex\n7,F\n", "has animal 7, where .* has 007"),
        ("id,sex\nx,F\n", "has none of the ids"),
        ("id,sex\n007,F\n007,F\n", "line 3: animal 007 is also in line 2"),
        ("id,sex\n007,M\n", "different sex in each table"),
        ("id,birth\n007,1991\n", r"line 2 \(.*a.csv, line 2\): animal 007 was seen in 1990"),
    ],
)
def test_animal_table_at_odds_with_the_sightings_is_refused(write, animals, message):
    with pytest.raises(InputError, match=message):
        read_catalog(write("id,sex,1990,1991\n007,F,1,1\n"), animals=write(animals, "a.csv"))


def test_animal_missing_from_its_table_is_kept_and_reported(write):
    catalog = read_catalog(write(SIGHTINGS), animals=pd.DataFrame({"id": ["Bo"], "mass": [3]}))
    assert catalog.animals["mass"].fillna(-1).tolist() == [-1, 3, -1]
    assert "the animals table lacks 2 animals (Al, Cy)." in catalog.notes


def test_ids_that_may_be_one_animal_are_pointed_out(write):
    catalog = read_catalog(write("id,year\nBo,1\nBo,2\nbo,2\n"))
    assert any("may be one: Bo and bo" in note for note in catalog.notes)
