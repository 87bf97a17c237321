"""Opening a user's file and decoding its text, whichever program saved it."""

import codecs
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


def read_text(path: FilePath) -> str:
    """Return a file's text, with every line ending in a plain newline."""
    return decode(read_bytes(path), source=str(path))[0]


def decode(content: bytes, *, source: str) -> tuple[str, str]:
    """Return the text of ``content`` and the name of the encoding that gave it."""
    kind = next((kind for mark, kind in _BINARY_FORMATS.items() if content.startswith(mark)), None)
    if kind is None:
        for encoding in _likely_encodings(content):
            try:
                text = content.decode(encoding)
            except UnicodeDecodeError as error:
                if encoding == "utf-8" and not content.decode(errors="ignore").isascii():
                    line = content.count(b"\n", 0, error.start) + 1
                    raise InputError(
                        f"{source}, line {line}: has a character in another encoding than the "
                        "rest of the file. Type it again, and save the file as UTF-8."
                    ) from None
                continue
            if "\0" not in text:
                return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"), encoding
    raise InputError(
        f"{source}: is not text, but {kind or 'binary or damaged data'}. "
        "Save it as plain text (for a table, CSV) in UTF-8."
    )


def _likely_encodings(content: bytes) -> list[str]:
    """A fixed order of trial: statistical guessing misreads short files."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return [encoding]
    if b"\0" in content[:2]:  # UTF-16 without a mark: half of a Latin letter is zero
        return ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]
