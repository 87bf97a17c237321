"""A folder's record of the files that resight wrote in it.

It holds names and digests, and no path or time, so it stays true when the folder is copied or
moved. `simulate.folder` keeps the same record, and a test holds the two together.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

MANIFEST = ".resight.json"
_FORMAT = "resight files 1"

Digests = dict[str, str | None]
"""The SHA-256 of each file as it was written, by name. None marks a file as the user's."""


def read_manifest(folder: Path) -> Digests | None:
    """Return what ``folder`` records, or None if it has no manifest that this version can read."""
    try:
        content = json.loads((folder / MANIFEST).read_bytes())
        return dict(content["sha256"]) if content["format"] == _FORMAT else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def manifest_text(digests: Mapping[str, str | None]) -> str:
    """Return the text of a manifest."""
    return json.dumps({"format": _FORMAT, "sha256": digests}, indent=2, sort_keys=True) + "\n"


def is_plain_file(path: Path) -> bool:
    """Say whether ``path`` is a file, and not a link to one: resight writes no links."""
    return path.is_file() and not path.is_symlink()


def digest(path: Path) -> str | None:
    """Return the SHA-256 of a plain file that can be read, and None for anything else."""
    if not is_plain_file(path):
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except PermissionError:
        return None
