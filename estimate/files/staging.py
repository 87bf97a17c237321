"""Filling a folder only once every file is whole, and never at the cost of a user's file."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from estimate.files.manifest import MANIFEST, digest, manifest_text
from estimate.files.ownership import Ownership
from estimate.files.text import FilePath


@contextmanager
def staged(
    folder: FilePath,
    *,
    overwrite: bool = False,
    replacing: Collection[str] = (),
    keeping: Collection[str] = (),
    by_contents: bool = True,
) -> Iterator[Path]:
    """Yield a scratch folder, whose files move to ``folder`` only if the block succeeds.

    Parameters
    ----------
    overwrite
        Whether they may replace files that resight did not write, or that were changed since.
    replacing
        Patterns for the files of an earlier result. Those that are resight's go, even if this
        result has none of that name. The user's stay, with or without ``overwrite``.
    keeping
        Names that stay although they match.
    by_contents
        As for `Ownership`.

    Raises
    ------
    OccupiedError
        If a user's file is in the way. The folder is then as it was.
    """
    folder = Path(folder)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with TemporaryDirectory(dir=folder, prefix=".writing-") as name:
            scratch = Path(name)
            yield scratch
            names = sorted(path.name for path in scratch.iterdir() if path.name != MANIFEST)
            owner = Ownership(folder, [*names, *replacing], by_contents=by_contents)
            earlier = owner.matching(replacing) - {*map(owner.spelling, names), *keeping}
            _move_in(scratch, names, owner, list(filter(owner.is_ours, earlier)), overwrite)
    finally:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def _move_in(
    scratch: Path, names: list[str], owner: Ownership, stale: list[str], overwrite: bool
) -> None:
    folder, digests = owner.folder, dict(owner.digests)
    new = {name: digest(scratch / name) for name in names}
    changing = [name for name in names if digest(folder / name) != new[name]]
    owner.require(changing, overwrite=overwrite)

    # A user's file that is already what we would write is left alone, and stays the user's.
    digests |= {name: None for name in names if name not in changing and not owner.is_ours(name)}
    try:
        for name in stale:
            (folder / name).unlink()
            del digests[name]
        for name in changing:
            (scratch / name).replace(folder / name)
            # Where letter case is ignored, the file may keep either spelling.
            digests[name] = digests[owner.spelling(name)] = new[name]
    finally:  # Even if one file could not be replaced, as when a spreadsheet has it open.
        (scratch / MANIFEST).write_text(manifest_text(digests), encoding="utf-8")
        (scratch / MANIFEST).replace(folder / MANIFEST)
