"""A column that changes what a row means is read, or asked about, and never passed over."""

import itertools

import pandas as pd
import pytest

from estimate import Model, fit, read_catalog
from estimate.errors import InputError

POOLED = {"1100": 12, "1010": 5, "1000": 60, "0110": 9, "0100": 50, "0011": 8, "0010": 55}
POOLED |= {"1111": 2, "0001": 40}


def pooled(name):
    return pd.DataFrame({"ch": [*POOLED], name: [*POOLED.values()]})


@pytest.mark.parametrize("name", ["n", "N", "Count", "number", "No. of animals", "total", "nb"])
def test_counts_are_read_under_any_usual_name(name):
    catalog = read_catalog(pooled(name))
    assert (len(catalog.animals), catalog.covariates) == (241, [])
    assert "241 in all" in catalog.warnings[0]


def test_counted_histories_give_the_independent_estimate():
    result = fit(read_catalog(pooled("n")), "cjs", method="mle")
    assert result.rates["mean"][0] == pytest.approx(0.3378, abs=5e-5)
    assert result.diagnostics["neg2loglik"] == pytest.approx(239.5555, abs=5e-5)


def test_counts_beside_a_column_for_each_year_and_a_group(write):
    catalog = read_catalog(write("2001,2002,site,n\n1,0,a,3\n1,0,b,2\n1,1,a,-1\n"))
    assert catalog.histories() == ["10"] * 5 + ["11"]
    assert catalog.animals["removed"].sum() == 1


def test_a_count_in_doubt_is_asked_about_and_either_answer_is_taken(write):
    path = write("ch,n\n110,3\n110,5\n011,2\n")
    with pytest.raises(InputError, match=r"freq=n with --columns.*--covariates"):
        read_catalog(path)
    assert len(read_catalog(path, columns={"freq": "n"}).animals) == 10
    assert read_catalog(path, covariates=["n"]).animals["n"].tolist() == [3, 5, 2]


def test_every_history_once_shows_counts_under_a_name_of_any_language():
    histories = ["".join(x) for x in itertools.product("01", repeat=5)][1:]
    with pytest.raises(InputError, match="'liczba' could be a count"):
        read_catalog(pd.DataFrame({"ch": histories, "liczba": range(40, 9, -1)}))
    assert "freq=liczba" in read_catalog(pooled("liczba")).warnings[0]


def test_a_total_of_each_row_or_a_serial_number_is_no_count(write):
    catalog = read_catalog(write("no,ch,total\n1,110,2\n2,111,3\n3,010,1\n4,011,2\n"))
    assert (len(catalog.animals), catalog.warnings) == (4, ())


@pytest.mark.parametrize(
    ("header", "groups"), [("males,females", ()), ("north,south", ["north", "south"])]
)
def test_a_column_of_counts_for_each_group(write, header, groups):
    catalog = read_catalog(write(f"ch,{header}\n110,2,0\n011,1,3\n"), groups=groups)
    assert catalog.animals["group"].value_counts().tolist() == [3, 3]
    assert catalog.animals["female"].sum() == (0 if groups else 3)


@pytest.mark.parametrize(
    ("name", "usual", "marked", "history", "dead", "removed"),
    [
        ("detected", "X", "", "10", False, False),
        ("count", "3", "0", "10", False, False),
        ("missed", "no", "yes", "10", False, False),
        ("died", "", "1", "10", True, False),
        ("alive", "TRUE", "FALSE", "10", True, False),
        ("released", "Y", "N", "11", False, True),
        ("trap death", "0", "1", "11", False, True),
        ("fate", "released", "Dead - hit by car", "10", True, False),
        ("status", "A", "D", "10", True, False),
        ("condition", "good", "not seen", "10", False, False),
        ("outcome", "ok", "euthanized", "11", False, True),
    ],
)
def test_flags_in_sightings_are_read(write, name, usual, marked, history, dead, removed):
    text = f"id,year,{name}\na,1,{usual}\nb,1,{usual}\nb,2,{usual}\na,2,{marked}\n"
    catalog = read_catalog(write(text))
    assert catalog.histories() == [history, "11"]
    assert catalog.found_dead.tolist() == [dead, False]
    assert catalog.animals["removed"].tolist() == [removed, False]
    assert f"'{name.replace(' ', '_')}'" in catalog.warnings[0]
    assert read_catalog(write(text), ignore=[name]).histories() == ["11", "11"]


@pytest.mark.parametrize(("name", "value"), [("remark", "dead"), ("cond", "D")])
def test_what_may_be_a_fate_is_pointed_out(write, name, value):
    catalog = read_catalog(write(f"id,year,{name}\na,1,OK\nb,1,W\na,2,{value}\n"))
    assert catalog.histories() == ["11", "10"]
    assert f"'{name}' was not used" in catalog.warnings[0]


def test_a_death_without_a_time_is_asked_about(write):
    path = write("id,dead,2001,2002,2003\na,1,1,1,0\nb,0,1,0,1\n")
    with pytest.raises(InputError, match="removed=dead with --columns"):
        read_catalog(path)
    lost = read_catalog(path, columns={"removed": "dead"})
    assert lost.animals["removed"].tolist() == [True, False]
    assert read_catalog(path, covariates=["dead"]).covariates == ["dead"]


def test_not_released_is_lost_on_capture_in_histories_too(write):
    catalog = read_catalog(write("ch,released\n110,1\n110,0\n011,1\n"))
    assert catalog.animals["removed"].tolist() == [False, True, False]


def test_a_named_date_outranks_two_columns_of_occasions(write):
    text = "id,date,session,occasion\nK1,2001-05-02,A,1\nK2,2001-05-03,A,2\nK1,2002-05-02,B,3\n"
    catalog = read_catalog(write(f"{text}K2,2003-05-04,C,4\n"), columns={"date": "date"})
    assert (catalog.histories(), catalog.years.tolist()) == (["110", "101"], [2001, 2002, 2003])


@pytest.mark.parametrize(
    "text",
    [
        'id,mass,2001,2002\na,"1,200",1,0\nb,3.5,1,1\n',
        "id,sex,2001,2002\na,1,1,0\nb,2,1,1\n",
        "id,session,date,timestamp\na,1,soon,x\nb,1,,y\nb,2,31/31/31,z\n",
    ],
)
def test_a_column_that_is_not_used_does_not_stop_the_read(write, text):
    assert read_catalog(write(text)).histories() == ["10", "11"]


def test_a_model_that_needs_an_unreadable_column_is_told_why(write):
    catalog = read_catalog(write('mass,1990,1991\n"1,250",1,0\n'))
    with pytest.raises(InputError, match=r"line 2: .* decimals or thousands"):
        fit(catalog, Model(family="cjs", survival="mass"))
