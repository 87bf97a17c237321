import numpy as np
import pandas as pd
import pytest

from estimate.data import read_catalog
from estimate.errors import InputError

HISTORIES = "id,1990,1991,1992\na,1,0,1\n"


@pytest.mark.parametrize(
    ("content", "births"),
    [
        ("year,calves\n1990,3\n1991,0\n1992,5\n", [3, 0, 5]),
        ("Year,Tot.Calves\n1993,9\n1992,5\n1991,0\n1989,9\n", [np.nan, 0, 5]),
        ("Year,Tot.Calves,Known.Losses\n1990,3,\n1991,2,2\n1992,6,1\n", [3, 0, 5]),
        ("Year, by season\nCALVES;YEAR\n;1990\n0;1991\n5,0;1992\n", [np.nan, 0, 5]),
    ],
)
def test_counts_are_aligned_to_the_occasions(write, content, births):
    catalog = read_catalog(write(HISTORIES), births=write(content, "calves.csv"))
    np.testing.assert_array_equal(catalog.births, births)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1990,1\n1992,1", ": has no calf count for 1991"),
        ("1991,1\n1992,", ": has no calf count for 1992"),
        ("1991,1\n1992,1\n1991,2", ", line 4: 1991 is also in line 2"),
        ("1991,-1\n1992,1", ", line 2: column 'calves' holds '-1' for 1991"),
        ("1991,1\n1992,2.5", ", line 3: column 'calves' holds '2.5' for 1992"),
        ("1991,1.000\n1992,1", ", line 2: column 'calves' holds '1.000' for 1991"),
        ("1991,1,2\n1992,1", ", line 2: 1991 has more losses than calves"),
        ("1991,1\n1992,1\nTotal,2", ", line 4: column 'year' holds 'Total'"),
    ],
)
def test_bad_series_is_refused_by_name(write, rows, message):
    births = write(f"year,calves,known_losses\n{rows}\n", "calves.csv")
    with pytest.raises(InputError, match=f"calves.csv{message}"):
        read_catalog(write(HISTORIES), births=births)


def test_calves_born_between_occasions_are_not_dropped(write):
    births = pd.DataFrame({"year": [1990, 1991, 1992], "calves": 4})
    with pytest.raises(InputError, match="the calves of 1991 have no occasion"):
        read_catalog(write("1990,1992\n1,1\n"), births=births)


def test_births_beside_the_histories_are_used_unless_others_are_named(write, tmp_path):
    histories = write(HISTORIES, "histories.csv")
    write("year,calves\n1990,1\n1991,2\n1992,3\n", "births.csv")
    named = pd.DataFrame({"year": [1990, 1991, 1992], "calves": 7})

    for data in (tmp_path, histories):
        catalog = read_catalog(data)
        assert catalog.births.tolist() == [1, 2, 3]
        assert "Found births.csv beside histories.csv." in catalog.notes
    assert read_catalog(histories, births=named).births.tolist() == [7, 7, 7]
    assert read_catalog(write(HISTORIES, "other.csv")).births is None


def test_folder_without_histories_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder without histories"):
        read_catalog(tmp_path)


@pytest.mark.parametrize(
    ("name", "in_2022"), [("Calves_1990-present.csv", 15), ("Calves_Observed_1990-present.csv", 13)]
)
def test_both_of_noaas_layouts_are_read(narw, name, in_2022):
    catalog = read_catalog(narw / "sightings_NARW_1990-2023.csv", births=narw / name)
    calves = dict(zip(catalog.years, catalog.births, strict=True))
    assert (calves[2018], calves[2022], calves[2023]) == (0, in_2022, 11)
