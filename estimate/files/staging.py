"""Filling a folder only once every file is whole."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from estimate.files.text import FilePath


@contextmanager
def staged(folder: FilePath, *, replacing: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose files move to ``folder`` only if the block succeeds.

    Files that match a pattern of ``replacing`` are from an earlier result, and go even if this one
    has none of that name.
    """
    folder = Path(folder)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with TemporaryDirectory(dir=folder, prefix=".writing-") as scratch:
            yield Path(scratch)
            written = {path.replace(folder / path.name) for path in sorted(Path(scratch).iterdir())}
        for stale in {path for pattern in replacing for path in folder.glob(pattern)} - written:
            stale.unlink()
    finally:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
