"""Opening a user's file and decoding its text, whichever program saved it."""

import codecs
import re
from os import PathLike
from pathlib import Path

from estimate.errors import InputError

FilePath = str | PathLike[str]
MAX_BYTES = 50_000_000  # of a file, and of a compressed file's contents

_BYTE_ORDER_MARKS = {  # UTF-32 comes first, as its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_BINARY_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF document",
}
_NAME_THE_ENCODING = (
    "Name its encoding with --encoding (encoding= in Python), such as cp1250 (Central European), "
    "cp1251 (Cyrillic), shift_jis, gbk or mac_roman, or save the file as UTF-8."
)
# What other encodings look like when they are read as cp1252, and Western European text does not.
_GARBLED = re.compile(
    r"""[^\0-\x7f\xa0\u2013\u2014\u2026]{4}  # a long run without a plain letter
    | (?<![^\W\d])[À-ÝŠŽ][à-ÿ]{2}(?![^\W\d])  # a short name without one
    | [\u0192\u02c6\u02dc¤¦¨¬¯\xb8]  # signs that nobody types
    | [^\W\d_][\u201a„†‡‰\u2039\u203a¡¢£¥§©®³¶¹¼¾¿]+[^\W\d_]  # a sign within a word
    | [a-z][ŠŒŽŸ]  # a capital that is a small letter on a Mac
    """,
    re.VERBOSE,
)


def read_bytes(path: FilePath) -> bytes:
    """Return the contents of a file that exists and is within the size limit."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and folder.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be opened ({error.strerror}). Name a file that you may read."
        ) from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path}: is over the limit of {MAX_BYTES / 1e6:g} MB. Check that it is the right file."
        )
    return content


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """Return a file's text, with every line ending in a plain newline."""
    return decode(read_bytes(path), source=str(path), encoding=encoding)[0]


def check_encoding(encoding: str | None) -> None:
    """Refuse a name that is not that of a text encoding."""
    try:
        "a".encode("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"--encoding (encoding= in Python) is {encoding!r}, which is no encoding. "
            "Give a name such as cp1250, cp1251, shift_jis, gbk or mac_roman."
        ) from None


def decode(content: bytes, *, source: str, encoding: str | None = None) -> tuple[str, str]:
    """Return the text of ``content`` and the name of the encoding that gave it.

    Unicode shows itself, so ``encoding`` is only for text that is not Unicode. One option can then
    serve a table from an old spreadsheet and a model from a new editor. Without it, such text is
    read as cp1252 if that looks right: statistical guessing misreads short files.
    """
    check_encoding(encoding)
    kind = next((kind for mark, kind in _BINARY_FORMATS.items() if content.startswith(mark)), None)
    text, used = "", _declared_encoding(content)
    if kind is None and used is not None:
        try:
            text = content.decode(used)
        except UnicodeDecodeError as error:
            if used == "utf-8-sig":
                raise _mixed(error, source) from None
            kind = "binary or damaged data"
    elif kind is None and b"\0" not in content:
        text, used = _decode_undeclared(content, source, encoding)
    if kind is not None or used is None or "\0" in text:
        raise InputError(
            f"{source}: is not text, but {kind or 'binary or damaged data'}. "
            "Save it as plain text (for a table, CSV) in UTF-8."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"), used


def _declared_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    if b"\0" in content[:2]:  # UTF-16 without a mark: half of a Latin letter is zero
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return None


def _decode_undeclared(content: bytes, source: str, encoding: str | None) -> tuple[str, str]:
    is_escaped = b"\x1b" in content  # as in ISO 2022, which would pass for UTF-8
    if encoding is None or not is_escaped:
        try:
            return content.decode("utf-8"), "utf-8"
        except UnicodeDecodeError as error:
            has_some_utf8 = not content.decode(errors="ignore").isascii()
            if encoding is None and has_some_utf8:
                raise _mixed(error, source) from None
    try:
        text = content.decode(encoding or "cp1252")
    except UnicodeDecodeError as error:
        tried = encoding or "UTF-8 or Western European text (cp1252)"
        raise InputError(
            f"{source}, line {_line_of(error)}: is not {tried}. {_NAME_THE_ENCODING}"
        ) from None
    if encoding is None and (garbled := _GARBLED.search(text)):
        line = len(text[: garbled.end()].splitlines())
        raise InputError(
            f"{source}, line {line}: is not UTF-8, and as Western European text (cp1252) it would "
            f"read {garbled[0]!r}. {_NAME_THE_ENCODING}"
        )
    return text, encoding or "cp1252"


def _mixed(error: UnicodeDecodeError, source: str) -> InputError:
    return InputError(
        f"{source}, line {_line_of(error)}: has a character in another encoding than UTF-8. If it "
        f"was pasted in, type it again. Otherwise the file is not UTF-8. {_NAME_THE_ENCODING}"
    )


def _line_of(error: UnicodeDecodeError) -> int:
    return len(error.object[: error.start + 1].splitlines())
