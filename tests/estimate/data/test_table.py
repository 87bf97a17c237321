"""Tables as people save them give the clean file's result, or a message that names the place."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimate.data import limits, read_catalog
from estimate.errors import InputError
from tests.estimate.data.support import assert_same_catalog

CLEAN = """\
id,sex,birth_year,length,name,1990,1991,1992
007,female,1985,13.5,Éclair,1,0,1
008,male,,12.25,Ann Lee,0,1,.
009,unknown,1991,,,0,1,1
"""
SAVED_AS = {
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "accents apart": CLEAN.replace("É", "E\N{COMBINING ACUTE ACCENT}"),
    "cp1252": CLEAN.encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";").replace(".5", ",5").replace(".25", ",25"),
    "quoted decimal commas": CLEAN.replace("13.5", '"13,5"').replace("12.25", '"12,25"'),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " ,\N{NO-BREAK SPACE} "),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,,,,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "title": "Right whales\nSeen 1990 to 1992,,,,,,,\n\n" + CLEAN,
    "title like a header": "Sightings, 1990, 1992\n" + CLEAN,
    "letter case": CLEAN.replace("id,sex,birth_year", "ID,Sex,BirthYear").replace("male", "MALE"),
    "sex letters": CLEAN.replace("female", "F").replace("male", "m").replace("unknown", "X"),
    "R's names": CLEAN.replace("1990,1991,1992", "X1990,X1991,X1992").replace(",,1", ",NA,1"),
    "row names": CLEAN.removeprefix("id"),
    "exponents": CLEAN.replace("1990", "1.990e+03").replace("1,0,1", "1.000e+00,0.000e+00,1"),
    "floats": CLEAN.replace("1985", "1985.0").replace("1,0,1", "1.0,0.0,TRUE"),
}


def test_clean_file_is_read_as_written(write):
    catalog = read_catalog(write(CLEAN))

    assert catalog.years.tolist() == [1990, 1991, 1992]
    assert catalog.seen.tolist() == [[1, 0, 1], [0, 1, 0], [0, 1, 1]]
    assert catalog.surveyed.tolist() == [[1, 1, 1], [1, 1, 0], [1, 1, 1]]
    expected = {
        "id": ["007", "008", "009"],
        "female": [1, 0, None],
        "birth_year": [1985, None, 1991],
        "first_calving_year": [float("nan")] * 3,
        "alive_from": [1985.0, 1991.0, 1991.0],
        "removed": [False] * 3,
        "length": [13.5, 12.25, None],
        "name": ["Éclair", "Ann Lee", None],
    }
    pd.testing.assert_frame_equal(catalog.animals, pd.DataFrame(expected))


@pytest.mark.parametrize("way", SAVED_AS)
def test_file_saved_another_way_gives_the_same_catalog(write, way):
    assert_same_catalog(read_catalog(write(SAVED_AS[way])), read_catalog(write(CLEAN)))


@pytest.mark.parametrize("mass", ["1,200.5", "1.200,5", "1\N{NO-BREAK SPACE}200,5", "1'200.5"])
def test_thousands_are_read_where_they_cannot_be_decimals(write, mass):
    assert read_catalog(write(f'ch,mass\n11,"{mass}"\n')).animals["mass"].tolist() == [1200.5]


def test_notes_say_what_was_assumed(write):
    notes = " ".join(
        read_catalog(write(f"Whales\n{SAVED_AS['semicolons']}".encode("cp1252"))).notes
    )
    for assumed in ["cp1252", "semicolons", "above line 2", "decimal commas"]:
        assert assumed in notes


def test_line_numbers_count_titles_empty_rows_and_breaks_in_cells(write):
    path = write('Title\n\nnote,1990,1991\n"two\nlines",1,0\n\nthird,1,2\n')
    with pytest.raises(InputError, match=r"whales\.csv, line 7: column '1991' holds '2'"):
        read_catalog(path)


@pytest.mark.parametrize("content", ["1,0,1\n0,1,1\n", "Voles\n1  0  1\n 0  1  1 \n"])
def test_matrix_without_a_header_counts_occasions_from_one(write, content):
    catalog = read_catalog(write(content))
    assert catalog.years.tolist() == [1, 2, 3]
    assert catalog.seen.tolist() == [[1, 0, 1], [0, 1, 1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n \n", "is empty"),
        ("id,1990,1991\n", "has a header and no rows"),
        (
            "year,calves\n1990,12\n1991,17\n",
            "found no usable header; the file begins 'year,calves'",
        ),
        ("spring,autumn,female\n1,0,1\n", "found no usable header"),
        ("id,spring,autumn\n7,0,1\n8,1,1\n", "found no usable header"),
        ("1990,1991,1990\n1,0,1\n", "columns 1 and 3 are both named '1990'"),
        ("1990,1991\n1,0\n1,0,1\n", "line 3: has 3 cells, but the table has 2"),
        ('1990,1991,name\n1,0,"Bo\n1,1,Al\n', "line 2: .* quotation mark"),
        ("1990,199l,1992\n1,0,1\n", "column '199l' stands among the years"),
        ("sex,gender,1990,1991\nF,F,1,0\n", "'sex' and 'gender' both give the sex"),
    ],
)
def test_file_that_is_not_a_clear_table_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        read_catalog(write(content))


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_table_over_a_limit_is_refused(write, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    path = write(CLEAN)
    for data in (path, pd.read_csv(path)):
        with pytest.raises(InputError, match="over the limit"):
            read_catalog(data)


@settings(max_examples=150, deadline=None)
@given(
    start=st.integers(0, len(CLEAN)),
    cut=st.integers(0, 9),
    typed=st.text(',;"\n .-019eX', max_size=5),
)
def test_damaged_file_is_read_or_refused_by_name(tmp_path_factory, start, cut, typed):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(CLEAN[:start] + typed + CLEAN[start + cut :], encoding="utf-8")
    try:
        message = read_catalog(path).source
    except InputError as error:
        message = str(error)
    assert message.startswith(str(path))
