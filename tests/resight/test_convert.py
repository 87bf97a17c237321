import pytest

from resight.cli import main


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "voles.inp").write_text("/* =A1 */ 1011 1 0 2.5;\n/* b */ 0.10 0 -1 -3;\n")
    (tmp_path / "seen.csv").write_text("ring,when\na,01/12/1990\na,01/02/1992\nb,03/04/1992\n")
    (tmp_path / "whales.csv").write_text("ring,sex,birth\na,F,\nb,M,1992\n")


def test_mark_file_becomes_a_table_that_a_spreadsheet_will_not_run(tmp_path, capsys):
    flags = "--groups male,female --covariates mass --first-year 2001 --occasions 2001-2002,2003"

    assert main(f"convert voles.inp --to new/voles.csv {flags} --intervals 1,0.5".split()) == 0

    assert (tmp_path / "new" / "voles.csv").read_text().splitlines()[1:] == [
        "'=A1,male,,,,2001,2003,,0,male,2.5,1,0,1",
        "b,female,,,,2003,2003,,1,female,-3.0,0,.,1",
    ]
    assert "cannot hold: intervals." in capsys.readouterr().out


def test_sightings_become_a_mark_file(tmp_path, capsys):
    flags = "--columns id=ring,date=when --animals whales.csv --span 1990-1992 --year-start Dec"

    assert main(f"convert seen.csv --to w.inp {flags} --date-order day-first".split()) == 0

    records = (tmp_path / "w.inp").read_text().splitlines()[1:]
    assert records == ["/* a */ .11 1 0;", "/* b */ .01 0 1;"]
    assert "cannot hold: birth years" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--to a.xlsx", "ends in .inp or .csv"),
        ("--to voles.inp", "one of the files being read"),
        ("--to a.csv --columns id", "each role once"),
        ("--to a.csv --drop-occasions 3-1", "years or ranges"),
        ("--to a.csv --occasions 1-9999,1-9999", "at most 10,000"),
        ("--to a.csv --intervals one", "should be numbers"),
        ("--to a.csv --intervals 1,2", "or 3 of them"),
    ],
)
def test_bad_option_exits_2_and_writes_nothing(tmp_path, capsys, flags, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    assert main(f"convert voles.inp {flags}".split()) == 2

    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
