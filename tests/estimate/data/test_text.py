import pytest

from estimate.errors import InputError
from estimate.files import read_text, text

SAMPLE = 'name = "Señor"\nnote = "5 € a day"\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_the_same_however_it_was_saved(write, encoding, newline):
    assert read_text(write(SAMPLE.replace("\n", newline).encode(encoding))) == SAMPLE


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"PK\x03\x04abc", "a workbook"),
        (b"%PDF-1.7", "a PDF"),
        (b"abc\0\0\0def", "binary"),
        (SAMPLE.encode("utf-16")[:-1], "binary or damaged"),
    ],
)
def test_other_kinds_of_file_are_named(write, content, kind):
    with pytest.raises(InputError, match=f"whales.csv: is not text, but {kind}"):
        read_text(write(content))


def test_mixed_encodings_are_refused_rather_than_garbled(write):
    with pytest.raises(InputError, match="line 3: has a character in another encoding"):
        read_text(write(SAMPLE.encode() + "café".encode("cp1252")))


def test_missing_file_and_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="absent: there is no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="cannot be opened"):
        read_text(tmp_path)


def test_file_over_the_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 10)
    assert read_text(write("x" * 10)) == "x" * 10
    with pytest.raises(InputError, match="over the limit"):
        read_text(write("x" * 11))
