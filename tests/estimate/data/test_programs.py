"""MARK's and E-SURGE's files, as those programs and their users write them."""

from dataclasses import replace

import numpy as np
import pytest

from estimate.data import read_catalog, write_inp
from estimate.data.details import Details, Secondary
from estimate.data.hints import Hints
from estimate.data.programs import program_table
from estimate.errors import InputError

HEADED = """\
proc title Voles of the north field;
proc chmatrix occasions= 3 groups= 2 etype= Live icovar = 1 hist=2;
   time interval 1 2;
   icovariates mass;
   glabel(1)=sexFemale;
   glabel(2)=sexMale;
110 2 0 12;
011 1 3 9;
proc estimate link=Logit;
model={Phi(~1)p(~1)};
group=1 Phi rows=2 cols=2 Triang; 1 1; 1;
proc stop;
"""
E_SURGE = (
    "H:2001 H:2002 H:2004 S: RC: $COV:sex COV:mass\n1 1 0 2 0 male 3.5\n0 1 1 1 -1 female NA\n"
)


def rows(text):
    return program_table(text, "a.txt", Hints()).frame.to_numpy().tolist()


@pytest.mark.parametrize("as_output", [False, True])
def test_header_gives_groups_covariates_and_intervals(write, as_output):
    echoed = "".join(f"  INPUT --- {line}\n   Remark; 1 2\n" for line in HEADED.splitlines())
    catalog = read_catalog(write("Program MARK\n" + echoed if as_output else HEADED, "a.txt"))

    assert catalog.histories() == ["110"] * 2 + ["011"] * 4
    assert catalog.animals["female"].tolist() == [1, 1, 1, 0, 0, 0]
    assert catalog.animals["mass"].tolist() == [12, 12, 9, 9, 9, 9]
    assert np.diff(catalog.times).tolist() == [1, 2]


def test_intervals_that_cannot_number_the_occasions_are_a_warning(write):
    catalog = read_catalog(write(HEADED.replace("interval 1 2", "interval 1 0.5"), "a.inp"))
    assert "1,0.5. They are used only if you give them with --intervals" in catalog.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "// a title; of sorts\n110 2 1.5D+01; // first\n0A2 -1 .5;\n",
        "110\n  +2 /* two; // of them */\n 1.5+01\n;0A2\t-1.\t5e-1;;\x1a",
        "110 2 15;\n0A2 -1 0.5\n",
    ],
)
def test_each_spelling_of_the_same_records(text):
    assert rows(text) == [["110", 2, 15], ["0A2", -1, 0.5]]


def test_last_record_that_may_be_cut_short_is_a_warning(write):
    assert "is whole" in read_catalog(write("110 12;\n011 1", "a.inp")).warnings[0]


def test_empty_record_and_missing_covariate_do_not_stop_a_read(write):
    catalog = read_catalog(write("11 1 0 95; 10 0 0 0; 01 0 1 .;", "a.inp"))
    assert catalog.animals["group"].tolist() == ["group1", "group2"]
    np.testing.assert_array_equal(catalog.animals["covariate1"], [95, np.nan])


@pytest.mark.parametrize(
    "text",
    [
        '"ch","freq"\n"110",3\n',
        "ch;freq;\n110;3;\n",
        "Whale 12;1;0\nWhale 13;0;1\n",
        "ch n\n11 3\n",
    ],
)
def test_table_is_no_mark_file_whatever_its_name(text):
    assert program_table(text, "a.inp", Hints()) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("/* ducks */ Known Fate Group=1;\n48 1;\n47 2;", "known-fate data"),
        ("proc chmatrix occasions=2 etype=Known;\n1010 1;", "known-fate data"),
        ("Nest Survival Group=1;\n1 35 35 0 1;", "nest-survival data"),
        ("/* a */ 1 35 35 0 1;\n/* b */ 12 15 17 1 1;", "nest-survival data"),
        ("proc chmatrix occasions=2 etype=Live NoHist;\nproc estimate;", "has no records"),
        ("H: H: S:\n1 0 2\n1 1\n", "line 3: has 2 values under 3 headings"),
        ("H:1 H:2 S:\n1 0 2.5\n", "line 2: column 'S:' holds '2.5'"),
        ("H:1 H:2 S:\n1 ? 2\n", "line 2: column 'H:2' holds"),
        ("H:1 H:2 S:\n", "no histories"),
    ],
)
def test_other_data_are_called_by_their_name(text, message):
    with pytest.raises(InputError, match=message):
        rows(text)


@pytest.mark.parametrize("separator", [" ", "\t", ",", ";"])
def test_e_surge_file(write, separator):
    catalog = read_catalog(write("/* owls */\n" + E_SURGE.replace(" ", separator), "a.txt"))

    assert catalog.years.tolist() == [2001, 2002, 2004]
    assert catalog.histories() == ["110", "110", "011"]
    assert catalog.animals["female"].tolist() == [0, 0, 1]
    assert catalog.animals["removed"].tolist() == [False, False, True]
    np.testing.assert_array_equal(catalog.animals["mass"], [3.5, 3.5, np.nan])


def test_e_surge_groups_losses_and_long_codes():
    assert rows("H: H: S:bay S:cape\n1 12 3 -2\n0 2 0 1\n") == [
        ["1A", 3, "bay"],
        ["1A", -2, "cape"],
        ["02", 1, "cape"],
    ]


def test_writing_spells_codes_and_names_the_details_that_it_leaves_out(write, tmp_path):
    catalog = read_catalog(write("ch,w1,w2\n11,1,2\n01,3,4\n"))
    details = Details(
        events=np.array([["A", "north"], ["0", "A"]]),
        secondary=Secondary(np.array([0, 1]), catalog.seen.astype(float)),
        varying={**catalog.details.varying, "mass": np.ones((2, 2))},
        time_unit="month",
    )

    left_out = write_inp(replace(catalog, details=details), tmp_path / "a.inp")

    assert [row[0] for row in rows((tmp_path / "a.inp").read_text())] == ["AB", "0A"]
    assert left_out == (
        "the codes' names (B is north)",
        "secondary occasions",
        "the unit of time",
        "mass by occasion",
    )
