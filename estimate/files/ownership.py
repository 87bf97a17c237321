"""Which of a folder's files resight may replace: those that it wrote, and nobody has changed."""

import os
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase
from pathlib import Path

from estimate.errors import InputError
from estimate.files.manifest import MANIFEST, Digests, digest, read_manifest
from estimate.files.unlisted import recognise


class OccupiedError(InputError):
    """Something that must not be lost has the name of a file that is to be written."""


class Ownership:
    """Whose the files are that ``folder`` holds at this moment.

    Parameters
    ----------
    patterns
        The names in question, which may have wildcards.
    by_contents
        Whether a file that the manifest does not list can be known as resight's by its contents.

    Attributes
    ----------
    digests
        The manifest, with the files that were known by their contents.
    """

    def __init__(self, folder: Path, patterns: Collection[str], *, by_contents: bool = True):
        self.folder = folder
        self._present = {path.name for path in folder.iterdir()} if folder.is_dir() else set()
        listed = read_manifest(folder)
        self._manifest_is_foreign = listed is None and MANIFEST in self._present
        self.digests: Digests = {n: d for n, d in (listed or {}).items() if n in self._present}
        if by_contents:
            unlisted = self._present - self.digests.keys()
            known = recognise(folder, unlisted, self.matching(patterns))
            self.digests |= {name: digest(folder / name) for name in known}

    def matching(self, patterns: Iterable[str]) -> set[str]:
        """Return the names in the folder that any of the patterns stands for."""
        found = set()
        for pattern in patterns:
            if os.path.lexists(self.folder / pattern):
                found.add(self.spelling(pattern))
            elif "*" in pattern:
                found |= {name for name in self._present if fnmatchcase(name, pattern)}
        return found

    def spelling(self, name: str) -> str:
        """Return a file's name as the folder has it, which may be in another letter case."""
        if name in self._present or not os.path.lexists(self.folder / name):
            return name
        alike = (each for each in self._present if each.casefold() == name.casefold())
        entry = (self.folder / name).lstat()
        return next((x for x in alike if os.path.samestat(entry, (self.folder / x).lstat())), name)

    def is_ours(self, name: str) -> bool:
        """Say whether resight wrote a file, and it is still as it was written."""
        written = self.digests.get(self.spelling(name))
        return written is not None and written == digest(self.folder / name)

    def require(self, names: Iterable[str], *, overwrite: bool) -> None:
        """Raise `OccupiedError` unless files of these names can be written without loss."""
        taken = sorted(name for name in names if os.path.lexists(self.folder / name))
        taken += [MANIFEST] if self._manifest_is_foreign else []
        for path in (self.folder / name for name in taken):
            if path.is_dir() and not path.is_symlink():
                raise OccupiedError(f"{path} is a folder; move it, or write elsewhere")
        theirs = [self.spelling(name) for name in taken if not self.is_ours(name)]
        if theirs and not overwrite:
            raise OccupiedError(
                f"{self.folder} holds files that resight did not write, or that have been changed "
                f"since: {', '.join(theirs)}. Move them, write elsewhere, or replace them with "
                "--overwrite (overwrite=True in Python)."
            )
