"""A user's file: read once, unpacked, and known by its content whatever it is called."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, overload

import pandas as pd

from estimate.data.wording import Caution, option, some
from estimate.errors import InputError
from estimate.files.text import MAX_BYTES, FilePath, check_encoding, decode, read_bytes

Kind = Literal["text", "xlsx", "other workbook", "R"]

_DECOMPRESSORS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_ZIP, _OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_R = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")
_WORKBOOK_PARTS: dict[str, Kind] = {
    "xl/workbook.xml": "xlsx",
    "xl/workbook.bin": "other workbook",  # .xlsb
    "content.xml": "other workbook",  # .ods
}
_MOST_LAYERS = 3  # as an R file, which is compressed, in a zip archive
_WORD_BEYOND_ASCII = re.compile(r"\w{0,20}[^\0-\x7f]\w{0,20}")


@dataclass(frozen=True, eq=False)
class SourceFile:
    """A path that remembers its contents, as a pipe can be read only once.

    Attributes
    ----------
    name
        The path, as messages give it.
    encoding
        That of its text, if it is not Unicode and the user has said.
    """

    name: str
    encoding: str | None = None

    def __fspath__(self) -> str:
        return self.name

    def __str__(self) -> str:
        return self.name

    @cached_property
    def content(self) -> bytes:
        """The file's bytes, without any compression."""
        content = read_bytes(self.name)
        for _ in range(_MOST_LAYERS):
            content = _unpacked(content, self.name)
        return content

    @cached_property
    def kind(self) -> Kind:
        """What the content is. Whatever is not recognised is tried as text."""
        if self.content.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
                return _workbook_kind(archive) or "text"
        if self.content.startswith(_OFFICE):
            return "other workbook"
        return "R" if _R.match(self.content) else "text"

    @property
    def text(self) -> str:
        """The content as text, with every line ending in a plain newline."""
        return self._decoded[0]

    @property
    def text_notes(self) -> tuple[str, ...]:
        """What was assumed in decoding the text."""
        text, encoding = self._decoded
        guessed = encoding == "cp1252" and self.encoding is None
        if not guessed or (word := _WORD_BEYOND_ASCII.search(text)) is None:
            return ()
        return (
            Caution(
                f"{self.name} is not UTF-8, and was read as Western European text (cp1252). If "
                f"{word[0]!r} is misspelt, give {option('encoding')}."
            ),
        )

    @cached_property
    def _decoded(self) -> tuple[str, str]:
        return decode(self.content, source=self.name, encoding=self.encoding)


Data = FilePath | pd.DataFrame
"""A table as a user gives it. A `SourceFile` is a path too."""


@overload
def open_source(data: FilePath, encoding: str | None = None) -> SourceFile: ...
@overload
def open_source(data: Data, encoding: str | None = None) -> SourceFile | pd.DataFrame: ...
def open_source(data: Data, encoding: str | None = None) -> SourceFile | pd.DataFrame:
    """Return a path as a `SourceFile`, which is read when first needed, and a frame as it is."""
    check_encoding(encoding)
    if isinstance(data, pd.DataFrame) or (isinstance(data, SourceFile) and encoding is None):
        return data
    return SourceFile(os.fspath(data), encoding)


def _unpacked(content: bytes, source: str) -> bytes:
    """Take off one layer of compression, unpacking no more than shows it to be over the limit."""
    is_zip = content.startswith(_ZIP)
    try:
        if is_zip:
            content = _only_member(content, source)
        else:
            for mark, unpack in _DECOMPRESSORS.items():
                if re.match(mark, content):
                    with unpack(io.BytesIO(content)) as stream:
                        content = stream.read(MAX_BYTES + 1)
                    break
    except InputError:
        raise
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        problem = (
            "cannot be read as a workbook or a zip archive: it is damaged, or has a password"
            if is_zip
            else "is damaged: its compressed contents are broken or cut short"
        )
        raise InputError(f"{source}: {problem}. Fetch or save it again.") from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{source}: unpacks to more than the limit of {MAX_BYTES / 1e6:g} MB. "
            "Save only the table that you need."
        )
    return content


def _only_member(content: bytes, source: str) -> bytes:
    """Return the one file in a zip archive. A workbook, which is a zip archive too, stays whole."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if _workbook_kind(archive):
            return content
        added_by_macos = re.compile(r"^__MACOSX/|\.DS_Store$")
        names = [n for n in archive.namelist() if n[-1:] != "/" and not added_by_macos.search(n)]
        if len(names) != 1:
            raise InputError(
                f"{source}: is no workbook, but a zip archive of {len(names)} files "
                f"({some(names)}). Unpack it, and name the one that holds the table."
            )
        with archive.open(names[0]) as member:
            return member.read(MAX_BYTES + 1)


def _workbook_kind(archive: zipfile.ZipFile) -> Kind | None:
    parts = archive.namelist()
    return next((kind for part, kind in _WORKBOOK_PARTS.items() if part in parts), None)
