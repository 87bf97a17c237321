import numpy as np
import pytest

from estimate.data import read_catalog
from estimate.data.saving import load_catalog, save_catalog
from estimate.errors import InputError

HEAD = "recovery matrix group=1;\n"
MATRIX = HEAD + "3 2 1;\n  4 0;\n10 9;\n"


def recoveries(catalog):
    """Return the number marked on each occasion, and the recoveries by marking and interval."""
    n, found = len(catalog.years), catalog.found_dead
    matrix = np.zeros((n, n), dtype=int)
    np.add.at(matrix, (catalog.first_seen[found], catalog.last_alive[found]), 1)
    return catalog.seen.sum(axis=0).tolist(), matrix.tolist()


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        HEAD + "3 2 1; 0 4 0; 10 9;",
        HEAD + "3 2 1; 4 0; 0; 10 9 0;",
        "/* teal */ Recovery  Matrix Group = 1; 3 2\n1; 4 0; /* marked */ 10 9\n",
        "proc chmatrix occasions=3 groups=1 etype=Brownie;\n" + MATRIX + "proc estimate; 1 2;",
    ],
)
def test_recoveries_go_on_after_marking_has_stopped(write, text):
    catalog = read_catalog(write(text, "a.txt"))
    assert recoveries(catalog) == ([10, 9, 0], [[3, 2, 1], [0, 4, 0], [0, 0, 0]])


def test_each_group_has_the_matrix_of_its_number(write):
    text = "recovery matrix group=2; 1 0 0; 5;" + MATRIX
    named = read_catalog(write(text, "a.inp"), groups=["adult", "young"])
    labelled = read_catalog(write(text + "glabel(1)=adult; glabel(2)=young;", "a.inp"))
    for catalog in (named, labelled):
        assert catalog.animals["group"].value_counts().to_dict() == {"adult": 19, "young": 5}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HEAD + "3 2 1;\n4;\n10 9;", {}, "line 3: has 1 numbers, and cohort 2 needs 2"),
        (HEAD + "3 2 1;\n1 4 0;\n10 9;", {}, "line 3: has 3 numbers"),
        (HEAD + "3 2 1;\n4 0;\n5 9;", {}, "line 2: has 6 recoveries of 5"),
        (HEAD + "3 2 1;\n4 0;\n1;", {}, "number marked in each cohort"),
        (HEAD + "3 -2 1;\n10;", {}, "'-2' is not a count"),
        (HEAD + "3 2 1;\n999999999;", {}, "over the limit"),
        (HEAD + "0 0;\n0;", {}, "no animal is marked"),
        (HEAD, {}, "a row for each cohort"),
        ("recovery matrix group=1\n3 2;\n10;", {}, "with its semicolon"),
        (MATRIX * 2, {}, "groups 1, 1"),
        (MATRIX + "recovery matrix group=2; 1 1; 5;", {}, "2 years of recoveries"),
        ("proc chmatrix groups=2;" + MATRIX, {}, "groups=2"),
        ("proc title x; 1011 1;" + MATRIX, {}, "stands before a recovery matrix"),
        (MATRIX, {"groups": ["a", "b"]}, "a name for each"),
        (MATRIX, {"live_dead": False}, "no live recaptures"),
    ],
)
def test_bad_matrix_is_refused(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_catalog(write(text, "a.inp"), **options)


def test_saved_catalog_keeps_the_last_interval_and_its_recoveries(write, tmp_path):
    catalog = read_catalog(write(MATRIX, "a.inp"), intervals=[1, 2, 0.5], first_year=1990)
    save_catalog(catalog, tmp_path)
    loaded = load_catalog(tmp_path)

    assert (loaded.times.tolist(), loaded.details.last_interval) == ([1990, 1991, 1993], 0.5)
    assert recoveries(loaded)[1][0] == [3, 2, 1]
