"""A table gives the same cells whatever holds it, and what cannot be kept is named."""

import bz2
import datetime
import gzip
import io
import lzma
import os
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font

from estimate.data import read_catalog
from estimate.data.tables import source
from estimate.data.tables.reading import read_table
from estimate.data.tables.source import open_source
from estimate.data.tables.table import TableKind
from estimate.data.wording import Caution
from estimate.errors import InputError

SAVED = Path(__file__).with_name("saved")
TEXT = "id,2001,2002,2003\na,1,0,1\nb,0,1,0\nc,0,0,1\n"
HISTORIES = ["101", "010", "001"]
WITH_IDS = TableKind(name="voles", wanted="an id", is_header=lambda names: "id" in names)


def table_in(data, **options):
    return read_table(data, WITH_IDS, label="the frame", **options)


def cautions(table):
    return " ".join(note for note in table.notes if isinstance(note, Caution))


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book, replacing=(b"", b"")):
    content = io.BytesIO()
    book.save(content)
    with zipfile.ZipFile(content) as archive:
        return zipped(**{n: archive.read(n).replace(*replacing) for n in archive.namelist()})


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, bz2.compress, lzma.compress, lambda x: zipped(voles=x)]
)
@pytest.mark.parametrize("kind", ["table", "MARK", "workbook", "R"])
def test_content_decides_whatever_the_extension_and_compression(write, pack, kind):
    content = {
        "table": TEXT.encode(),
        "MARK": b"101 1;\n010 1;\n001 1;\n",
        "workbook": saved(book_of(*(line.split(",") for line in TEXT.split()))),
        "R": (SAVED / "matrix.rds").read_bytes(),
    }[kind]
    assert read_catalog(write(pack(content), "voles.xls")).histories() == HISTORIES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TEXT.encode())[:-9], "is damaged"),
        (zipped(a=TEXT, b=TEXT), r"a zip archive of 2 files \(a, b\)"),
        (gzip.compress(bytes(1001)), "more than the limit"),
        (b"RDX3\nX\n\0\0\0\3", "is an R file that is either incomplete"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be read as a workbook"),
    ],
    ids=["cut", "two files", "huge", "R", "Office"],
)
def test_container_that_cannot_be_opened_is_refused(write, monkeypatch, content, message):
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match=message):
        read_catalog(write(content))


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="pipes have no paths here")
def test_pipe_is_read_once():
    outlet, inlet = os.pipe()
    os.write(inlet, TEXT.encode())
    os.close(inlet)
    assert read_catalog(f"/dev/fd/{outlet}").histories() == HISTORIES
    os.close(outlet)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Север"),
        ("cp1251", "Дон"),
        ("shift_jis", "北湾"),
        ("gbk", "北湾"),
        ("cp1253", "Κρήτη"),
        ("cp1250", "Białystok"),
        ("mac_roman", "Québec"),
        ("cp850", "Québec"),
    ],
)
def test_other_encoding_is_asked_for_and_then_read(write, encoding, name):
    path = write(f"id,site\n1,{name}\n".encode(encoding))
    with pytest.raises(InputError, match=r"line 2: .* --encoding"):
        table_in(path)
    assert table_in(open_source(path, encoding)).frame["site"].tolist() == [name]


@pytest.mark.parametrize("name", ["São João", "Ñuñoa", "Hääkylä", "Größe", "5 °C ±1", "l\u2019île"])
def test_western_text_is_read_with_a_caution(write, name):
    table = table_in(write(f"id,site\n1,{name}\n".encode("cp1252")))
    assert table.frame["site"].tolist() == [name]
    assert "cp1252" in cautions(table)


def test_unicode_needs_no_encoding_and_an_unknown_one_is_refused(write):
    path = write("id,site\n1,Север\n")
    assert table_in(open_source(path, "cp1251")).frame["site"].tolist() == ["Север"]
    with pytest.raises(InputError, match="'russian', which is no encoding"):
        open_source(path, "russian")


@pytest.mark.parametrize("name", ["ascii.rds", "version2.rds", "tibble.rds", "workspace.RData"])
def test_r_data_frame_is_read_as_r_prints_it(name):
    catalog = read_catalog(SAVED / name)
    animals = catalog.animals
    assert catalog.years.tolist() == [2001, 2002, 2003]
    assert catalog.histories() == HISTORIES
    assert animals["site"].fillna("NA").tolist() == ["2", "1", "NA"]
    assert animals["adult"].fillna(-1).tolist() == [1, 0, -1]
    assert animals["name"].fillna("NA").tolist() == ["Éclair", "Zoë", "NA"]


@pytest.mark.parametrize(
    ("name", "ids"), [("matrix.rds", "abc"), ("row-names.rds", "abc"), ("bare.rds", "123")]
)
def test_r_row_names_are_ids(name, ids):
    catalog = read_catalog(SAVED / name)
    assert catalog.histories() == HISTORIES
    assert catalog.animals["id"].tolist() == list(ids)


def test_r_frames_are_chosen_among_as_sheets_are():
    with pytest.raises(InputError, match="any of the data frames voles, seen"):
        read_catalog(SAVED / "two.rda")
    assert "site" in read_catalog(SAVED / "two.rda", sheet="voles").animals
    assert "site" not in read_catalog(SAVED / "two.rda", sheet="seen").animals


@pytest.mark.parametrize("zone", [None, "Pacific/Auckland"])
@pytest.mark.parametrize("unit", ["s", "ns"])
def test_frame_keeps_the_dates_of_its_own_zone(unit, zone):
    dates = pd.to_datetime(["2001-12-31 23:30", "2003-01-01 00:30", "2002-06-01 00:00"])
    frame = pd.DataFrame(
        {
            "id": pd.array([7, 7, 8], dtype="Int64"),
            "date": dates.as_unit(unit).tz_localize(zone),
            "mass": pd.array([2.5, 2.5, None], dtype="Float64"),
            "photos": [[1], [1], []],
        }
    )
    before = frame.copy()
    catalog = read_catalog(frame)
    assert catalog.histories() == ["101", "010"]
    assert catalog.animals["id"].tolist() == ["7", "8"]
    pd.testing.assert_frame_equal(frame, before)


def test_workbooks_cells_are_the_text_that_it_shows(write):
    may = datetime.datetime(2001, 5, 2)
    values = [7, may, may.replace(hour=9), datetime.time(9), True, "#DIV/0!", 0.25, 0.1 + 0.2, 11]
    book = book_of(["id", may, *"cdefghi"], values)
    for cell, shown in {"A2": '"K"000', "G2": "0%", "I2": "0000;@"}.items():
        book.active[cell].number_format = shown
    table = table_in(write(saved(book)))
    assert table.frame.columns[1] == "2001_05_02"
    assert ",".join(table.frame.iloc[0]) == (
        "K007,2001-05-02,2001-05-02 09:00:00,09:00:00,TRUE,#DIV/0!,0.25,0.3,0011"
    )
    assert "0.25 in column G" in table.notes[0]


def test_merged_cells_fill_the_data_but_not_a_title(write):
    book = book_of(["Voles"], ["id", "Year"], [None, 2001, 2002], ["a", 1], [None, 0, 1])
    for cells in ["A1:C1", "A2:A3", "B2:C2", "A4:A5", "B4:C4"]:
        book.active.merge_cells(cells)
    catalog_like = TableKind(name="voles", wanted="years", is_header=lambda names: "2001" in names)
    table = read_table(write(saved(book)), catalog_like, label="")
    assert table.frame.to_dict("list") == {"id": ["a", "a"], "2001": ["1", "0"], "2002": ["1", "1"]}
    assert "A4:A5" in cautions(table)


def test_what_is_hidden_struck_or_commented_is_named(write):
    book = book_of(["id", "mass"], ["a", 1], ["b", 2, "an unnamed column"])
    sheet = book.active
    book.copy_worksheet(sheet).sheet_state = "hidden"
    sheet.row_dimensions[2].hidden = sheet.column_dimensions["B"].hidden = True
    sheet["A3"].font, sheet["B3"].comment = Font(strike=True), Comment("wet", "Ann")
    table = table_in(write(saved(book)))
    assert table.frame["id"].tolist() == ["a", "b"]
    for named in ["rest (2)", "rest (B)", "other (A3)", "not read (B3)", "hidden Sheet Copy"]:
        assert named in cautions(table)


@pytest.mark.parametrize(
    ("result", "read"),
    [
        (b"><f>1+1</f><v>2</v>", "2"),
        (b' t="str"><f>1+1</f><v/>', ""),
        (b"><f>1+1</f><v>0</v>", None),
    ],
)
def test_formula_gives_its_saved_result_but_not_a_placeholder(write, result, read):
    book = book_of(["id", "dead"], ["a", "=1+1"])
    with pytest.raises(InputError, match="cell B2: its formula has no saved result"):
        table_in(write(saved(book)))
    markup = zipfile.ZipFile(io.BytesIO(saved(book))).read("xl/worksheets/sheet1.xml")
    unsaved = markup[markup.index(b"><f>") : markup.rindex(b"</c>")]
    path = write(saved(book, (unsaved, result)))
    if read is None:
        with pytest.raises(InputError, match="cell B2"):
            table_in(path)
    else:
        assert table_in(path).frame["dead"].tolist() == [read]


@pytest.mark.parametrize("name", ["voles.xls", "voles.ods"])
def test_other_workbooks_are_read_with_their_limits_named(name):
    assert read_catalog(SAVED / name).histories() == HISTORIES
    assert "only the values" in cautions(table_in(SAVED / name))


@pytest.mark.parametrize("name", ["errors.xls", "errors.ods"])
def test_an_error_in_another_workbook_is_not_taken_for_a_blank(name):
    with pytest.raises(InputError, match="#DIV/0!"):
        read_catalog(SAVED / name)


def test_merged_cells_of_an_xls_workbook_each_have_the_value():
    assert table_in(SAVED / "merged.xls").frame["site"].tolist() == ["north", "north", "south"]


@pytest.mark.parametrize(
    "note",
    [
        "found in mud near id post on the date noted in book",
        "checked; id; date",
        "history",
        "scars 0 1 1 on fluke",
        '"see\nid date\nabove"',
    ],
)
def test_free_text_is_never_the_header(write, note):
    path = write(f"Tag,Caught,Notes\nK1,2001-05-02,{note}\nK2,2001-05-03,\nK1,2002-05-02,\n")
    with pytest.raises(InputError, match=r"seem to be 'Tag', 'Caught', 'Notes'.*--columns"):
        read_catalog(path)
    assert read_catalog(path, columns={"id": "Tag", "date": "Caught"}).histories() == ["11", "10"]


def test_title_is_never_the_header(write):
    path = write("Each row gives the id and date\nTag,Caught\nK1,2001-05-02\nK1,2002-05-02\n")
    with pytest.raises(InputError, match="seem to be 'Tag', 'Caught'"):
        read_catalog(path)


def test_unused_columns_may_be_repeated_unnamed_or_long(write):
    path = write(f"id,note,note,2001,2002,\na,x,{'y' * 300_000},1,1,stray\nb,,,0,1,\n")
    assert read_catalog(path).histories() == ["11", "01"]
    assert "note__c" in cautions(table_in(path))


@pytest.mark.parametrize(
    "header", ["id,sex,sex,2001,2002", "id,id,a,2001,2002", "id,a,X2001,X2001,X2002"]
)
def test_column_that_is_used_may_not_be_repeated(write, header):
    with pytest.raises(InputError, match="both named"):
        read_catalog(write(f"{header}\n1,F,F,1,1\n"))
