import pandas as pd
import pytest

from estimate.data import read_catalog, write_inp
from estimate.errors import InputError
from tests.estimate.data.support import assert_same_catalog

VOLES = """\
/* Voles; two groups
   and their mass */
1.1  2 0  12.5;
011  1 -1 /* one died */
     9 ;  001 0 1 1e1;
"""


@pytest.mark.parametrize("name", ["voles.inp", "VOLES.INP"])
def test_counts_groups_losses_and_covariates(write, name):
    catalog = read_catalog(write(VOLES, name), groups=["M", "F"], covariates=["Mass"])

    assert catalog.histories() == ["1.1", "1.1", "011", "011", "001"]
    assert catalog.animals["group"].tolist() == ["M", "M", "M", "F", "F"]
    assert catalog.animals["female"].tolist() == [0, 0, 0, 1, 1]
    assert catalog.animals["removed"].tolist() == [False, False, False, True, False]
    assert catalog.animals["mass"].tolist() == [12.5, 12.5, 9, 9, 10]


def test_groups_named_by_numbers_stay_text(write):
    catalog = read_catalog(write("11 1 1;", "a.inp"), groups=["1", "2"])
    assert catalog.animals["group"].tolist() == ["1", "2"]


def test_mark_file_is_recognised_under_another_suffix_and_comments_give_ids(write):
    catalog = read_catalog(write("/* title */\n/* A7 */ 01 1;\n/* B8 */ 11 1;\n", "voles.txt"))
    assert catalog.animals["id"].tolist() == ["A7", "B8"]


@pytest.mark.parametrize(
    ("text", "n_animals", "covariates"),
    [
        ("11 3; 01 2;", 5, []),
        ("11 3 0.5; 01 2 1;", 5, ["covariate1"]),
        ("11 1 0; 01 1 1; 01 1 95;", 3, ["covariate1"]),
        ("11 1 0 95; 01 0 -1 88;", 2, ["group", "covariate1"]),
        ("11 12 7; 01 3 4; 01 -1 0;", 27, ["group"]),
    ],
)
def test_counts_are_told_from_covariates(write, text, n_animals, covariates):
    catalog = read_catalog(write(text, "a.inp"))
    assert (len(catalog.animals), catalog.covariates) == (n_animals, covariates)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("11 3 1; 11 2 0;", {}, "could be counts of groups or covariates.* --groups"),
        ("11 1;\n01 1\n10 1;\n11 1;", {}, "line 2: '01 1 10 1' has 3 values"),
        ("11 1 2.5;\n01 1", {}, "line 2: '01 1' has no semicolon"),
        ("11 1\n01 1\n", {}, "line 1: '11 1 01 1' has no semicolon"),
        ("11 1;\n/* 01 1;", {}, "line 2: a comment is never closed"),
        ("/* nothing */", {}, "has no records"),
        ("11;", {}, "has 0 values after the history"),
        ("110 1;\n011 1;\n01 1;", {}, "line 3: .* Give it 3 occasions"),
        ("11 1 2.5;\n01 . 3;", {}, "line 2: .* A count is a whole number"),
        ("11 1 2.5;\n01 1 big;", {}, "line 2: .* as numbers"),
        ("11 1 2.5;", {"groups": ["a", "b"]}, "line 1: .* A count is a whole number"),
        ("11 1;", {"groups": ["a", "b"]}, "does not fit 2 groups"),
        ("11 1 1;", {"groups": ["a", "a"]}, "distinct names"),
        ("11 1 1;", {"groups": "ab"}, "needs a list of names"),
        ("11 400000; 01 400000;", {}, "800,000 animals .* over the limit"),
        ("11 0;", {}, "no animal is ever seen"),
        ("/* resight: {] */ 11 1;", {}, "comment .* is damaged"),
    ],
)
def test_doubtful_file_is_refused(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_catalog(write(text, "a.inp"), **options)


def test_written_file_is_marks_format_and_reads_back(write, tmp_path):
    table = "id,sex,removed,mass,1990,1992,1993\na,F,0,0.1,1,.,1\nb,M,1,2e-7,0,1,0\nc,,0,3,0,0,1\n"
    catalog, path = read_catalog(write(table)), tmp_path / "a.inp"

    assert write_inp(catalog, path) == ()

    assert path.read_text().splitlines()[1:] == [
        "/* a */ 1.1 1 0 0 0.1;",
        "/* b */ 010 0 -1 0 0.0000002;",
        "/* c */ 001 0 0 1 3;",
    ]
    again = read_catalog(path)
    assert again.animals.pop("group").tolist() == ["female", "male", "unknown"]
    assert_same_catalog(again, catalog)


def test_writing_names_what_is_left_out_and_text_cannot_end_a_comment(tmp_path):
    columns = {"id": ["a */ 11 9;\n", "b"], "group": ["x*/", "y"], "sex": "F", "site": "bay"}
    life = {"mass": [1, None], "death_year": [None, 2], 1: 1, 2: 0}
    path = tmp_path / "a.inp"

    left_out = write_inp(read_catalog(pd.DataFrame(columns | life)), path)

    assert left_out == ("sex", "deaths", "site", "mass")
    assert read_catalog(path).animals["group"].tolist() == ["x*/", "y"]
