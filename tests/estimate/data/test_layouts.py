"""One study in every layout, and the layouts that cannot be told apart."""

import openpyxl
import pandas as pd
import pytest

from estimate.data import read_catalog
from estimate.data.tables import xlsx
from estimate.errors import InputError

HISTORIES = ["011", "011", "100"]
LAYOUTS = {
    "bare": ("011\n011\n100\n", {}),
    "bare, with a title": ("Voles of 1998\n\n011\n011\n100\n", {}),
    "bare, kept as text": ("'011\n'011\n'100\n", {}),
    "ids and histories": ("a 011\nb 011\nc 100\n", {}),
    "bare, with counts": ("011 2\n100 1\n", {"covariates": ["freq"]}),
    "RMark": ('"","ch","freq"\n"1","011",2\n"2","100",1\n', {}),
    "named history": ("code;n\n011;2\n100;1\n", {"columns": {"history": "code", "freq": "N"}}),
    "matrix with ids": ("a,0,1,1\nb,0,1,1\nc,1,0,0\n", {}),
    "matrix with ids like histories": ("1001,0,1,1\n1010,0,1,1\n1011,1,0,0\n", {}),
    "matrix with row numbers and sex": ("1 0 1 1 F\n2 0 1 1 F\n3 1 0 0 M\n", {}),
    "named occasions": (
        "May,June,July\n0,1,1\n0,1,1\n1,0,0\n",
        {"occasion_columns": ["May", "June", "July"]},
    ),
    "sightings": ("id occasion\na\t2\na\t3\nb\t3\nb\t2\nb\t2\nc\t1\n", {}),
    "with misses": ("id,year,seen\na,1,0\na,2,1\na,3,1\nb,2,1\nb,3,1\nc,1,1\nc,2,0\n", {}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_histories(write, layout):
    text, options = LAYOUTS[layout]
    catalog = read_catalog(write(text), **options)
    assert catalog.histories() == HISTORIES
    assert catalog.covariates == []


@pytest.mark.parametrize("frame", [pd.DataFrame({"ch": HISTORIES}), pd.DataFrame(HISTORIES)])
def test_frame_of_histories(frame):
    assert read_catalog(frame).histories() == HISTORIES


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("ch\n11\n100\n", {}, r'line 2: .* leading zeros .*TEXT\(A2, "000"\)'),
        ("1\n11\n100\n", {}, "line 1: .* leading zeros"),
        ("ch\n1.10011E+17\n", {}, "spreadsheet has rounded it"),
        ("0l1\n011\n100\n", {}, "line 1: .* holds '0l1'"),
        ("0,1,,1\n1,1,,0\n", {}, "line 1: column '3' is blank"),
        ("011 2\n100 1\n", {}, "counts or covariates.* --covariates"),
        ("ch sex mass\n011 F 2\n100 3\n", {}, "line 3: has 2 cells of 3"),
        ("ch,freq\n011,\n", {}, "line 2: column 'freq' is blank"),
        ("ch\n1\n", {}, "two or more occasions"),
        ("ch\n011\n", {"columns": {"sex": "genre"}}, "no column 'genre'"),
        ("ch\n011\n", {"columns": {"colour": "ch"}}, "no role 'colour'"),
        ("ch\n011\n", {"groups": ["a"]}, "no use for --groups"),
        ("ch\n011\n", {"sheet": "a"}, "is not a workbook"),
        ("a,b\n0,1\n", {"occasion_columns": ["a", "c"]}, "two or more of its columns"),
        ("id,year,May,June\na,1990,1,0\nb,1991,1,1\n", {}, "no id comes twice"),
    ],
)
def test_doubt_is_refused_with_its_fix(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_catalog(write(text), **options)


@pytest.fixture
def book(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("Voles")
    for row in [["Spring trapping"], [], ["ID", "ch"], [1, 11], [2, "011"], [3.0, 100]]:
        sheet.append(row)
    sheet["B4"].number_format = "000"
    animals = book.create_sheet("Animals")
    for row in [["id", "sex"], [3, "M"], [2, "F"], [1, "F"]]:
        animals.append(row)
    book.save(tmp_path / "voles.xlsx")
    return tmp_path / "voles.xlsx"


def test_each_table_is_found_among_a_workbooks_sheets(book):
    catalog = read_catalog(book, animals=book)
    assert catalog.histories() == HISTORIES
    assert catalog.sexes().tolist() == ["female", "female", "male"]


def test_sheet_must_be_named_if_two_could_be_meant(book):
    edited = openpyxl.load_workbook(book)
    edited.copy_worksheet(edited["Voles"])["B5"] = "012"
    edited.save(book)

    assert read_catalog(book, sheet="voles").histories() == HISTORIES
    for sheet, message in [
        (None, "any of the sheets Voles, Voles Copy"),
        ("Voles Copy", "sheet Voles Copy, line 5: .* '012'"),
        ("Mice", "has no sheet 'Mice'"),
    ]:
        with pytest.raises(InputError, match=message):
            read_catalog(book, sheet=sheet)


def test_damaged_or_huge_workbook_is_refused(book, write, monkeypatch):
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read_catalog(write(book.read_bytes()[:500], "cut.xlsx"))
    monkeypatch.setattr(xlsx, "_MAX_XML_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read_catalog(book)
