import numpy as np
import pandas as pd
import pytest

from estimate.data import Catalog, read_catalog
from estimate.errors import InputError
from tests.estimate.data.support import states_in_letters


def one_whale(history, years=range(1990, 1996), **columns):
    sightings = {str(year): [int(seen)] for year, seen in zip(years, history, strict=True)}
    return Catalog.from_tables(pd.DataFrame({"id": "Bo", **columns, **sightings}), source="pod")


@pytest.mark.parametrize(
    ("columns", "states"),
    [
        ({}, "??AA??"),
        ({"birth_year": 1991}, "-AAA??"),
        ({"birth_year": 1970}, "AAAA??"),
        ({"alive_from": 1991}, "?AAA??"),
        ({"alive_from": 1950, "alive_until": 2020}, "AAAAAA"),
        ({"alive_from": 1993, "alive_until": 1993}, "??AA??"),
        ({"absent_until": 1990}, "-?AA??"),
        ({"death_year": 1993}, "??AADD"),
        ({"death_year": 1994}, "??AA?D"),
        ({"death_year": 1994, "alive_until": 1994}, "??AAAD"),
        ({"death_year": 1995}, "??AA??"),
    ],
)
def test_life_years_fix_the_known_states(columns, states):
    assert states_in_letters(one_whale("001100", **columns)) == [states]


def test_life_years_may_fall_between_occasions():
    years = [1990, 1992, 1995, 1999, 2000]
    catalog = one_whale("00100", years, birth_year=1991, alive_until=1997, death_year=1997)
    assert states_in_letters(catalog) == ["-AADD"]
    assert np.diff(catalog.times).tolist() == [2, 3, 4, 1]


@pytest.mark.parametrize(
    ("columns", "problem"),
    [
        ({"birth_year": 1993}, "was seen in 1992, before its birth in 1993"),
        ({"death_year": 1992}, "was seen in 1993, after its death in 1992"),
        ({"absent_until": 1992}, "was seen in 1992, but is marked absent until 1992"),
        ({"birth_year": 1991, "alive_from": 1990}, "is marked alive from 1990, before its birth"),
        ({"death_year": 1993, "alive_until": 1994}, "is marked alive until 1994, after its death"),
        ({"removed": 1, "alive_until": 1994}, "is marked alive until 1994, after its removal"),
        ({"alive_from": 1994, "alive_until": 1991}, "is marked alive from 1994 until 1991"),
        ({"birth_year": 1990, "absent_until": 1991}, "was born in 1990, but is marked absent"),
        ({"birth_year": 1991, "first_calving_year": 1985}, "first calved in 1985, before its"),
        ({"sex": "M", "first_calving_year": 1992}, "is male, but has calved"),
    ],
)
def test_impossible_life_is_refused_by_name(columns, problem):
    with pytest.raises(InputError, match=f"pod, row 1: animal Bo {problem}"):
        one_whale("001100", **columns)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,F,,0,1", "line 3: animal a is also in line 2"),
        ("b,2,,0,1", "line 3: column 'sex' holds '2' for animal b"),
        ("b,F,c.1980,0,1", "line 3: column 'birth_year' holds 'c.1980'"),
        ("b,F,1980.5,0,1", "line 3: column 'birth_year' holds '1980.5'"),
        ("b,F,,2,1", "line 3: column '1990' holds '2'"),
        (",,,-,-", "line 3: column '1990' holds '-' for a row with no id"),
        ("b,F,,1", "line 3: column '1991' is blank"),
        ("b,F,,0,0\nc,F,1991,1,1", "line 4: animal c was seen in 1990, before its birth"),
    ],
)
def test_bad_row_is_refused_by_line(write, row, message):
    with pytest.raises(InputError, match=f"whales.csv, {message}"):
        read_catalog(write(f"id,sex,birth_year,1990,1991\na,M,,1,0\n{row}\n"))


@pytest.mark.parametrize("cell", [2, 0.5, np.nan])
def test_bad_number_in_a_frame_is_refused(cell):
    with pytest.raises(InputError, match="row 2: column '1991'"):
        read_catalog(pd.DataFrame({1990: [1, 1], 1991: [0, cell]}))


def test_rows_never_seen_are_set_aside_and_reported(write):
    catalog = read_catalog(write("1990,1991\n0,0\n0,1\n0,.\n"))
    assert catalog.animals["id"].tolist() == ["2"]
    assert "Set aside 2 rows never seen in the study (line 2, line 4)." in catalog.notes
    with pytest.raises(InputError, match="no animal is ever seen"):
        read_catalog(write("1990,1991\n0,0\n"))


def test_years_are_put_in_order_and_told_from_covariates(write):
    catalog = read_catalog(write("x1,1991,x2,1990,mass2001\n5,1,6,0,7\n"))
    assert catalog.years.tolist() == [1990, 1991]
    assert catalog.seen.tolist() == [[False, True]]
    assert catalog.animals[["x1", "x2", "mass2001"]].to_numpy().tolist() == [[5, 6, 7]]


def test_one_typing_error_that_makes_a_covariate_text_is_pointed_out(write):
    catalog = read_catalog(write("mass,1990,1991\n10,1,0\n1O,1,1\n"))
    assert "Column 'mass' is a covariate: text, because of '1O' in line 3." in catalog.notes


def test_frame_may_be_a_bare_matrix_or_be_indexed_by_id():
    matrix = pd.DataFrame(np.eye(2, dtype=bool))
    assert read_catalog(matrix).years.tolist() == [1, 2]
    indexed = matrix.set_axis(pd.Index(["a", "b"], name="id"))
    assert read_catalog(indexed).animals["id"].tolist() == ["a", "b"]


def test_too_many_occasions_are_refused():
    with pytest.raises(InputError, match="1,001 occasions, over the limit"):
        read_catalog(pd.DataFrame(np.ones((1, 1001))))
