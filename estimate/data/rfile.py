"""Loading the objects of an R workspace, as R's ``save()`` writes it."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Callable

from estimate.errors import InputError
from estimate.files.text import MAX_BYTES, FilePath, read_bytes

_DECOMPRESSORS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def read_workspace(path: FilePath) -> dict[str, object]:
    """Return the objects in an .Rdata file, by name."""
    import rdata  # it brings in xarray, which no other input needs

    content = read_bytes(path)
    try:
        content = _decompress(content)
        if len(content) <= MAX_BYTES:
            with warnings.catch_warnings(action="ignore"):  # of R classes with no Python twin
                parsed = rdata.parser.parse_data(content, extension=".rda")
                return dict(rdata.conversion.convert(parsed))
    except Exception as error:  # the parser fails on a damaged file in too many ways to list
        raise InputError(
            f"{path}: is damaged, or is not an R workspace. Fetch it again, or write it in R "
            "with save()."
        ) from error
    raise InputError(
        f"{path}: holds more than the limit of {MAX_BYTES / 1e6:g} MB. Save only the model's input."
    )


def _decompress(content: bytes) -> bytes:
    """Unpack no more than it takes to see that the contents are over the limit."""
    for mark, unpack in _DECOMPRESSORS.items():
        if content.startswith(mark):
            with unpack(io.BytesIO(content)) as stream:
                return stream.read(MAX_BYTES + 1)
    return content
