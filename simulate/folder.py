"""Writing a simulation's files whole, and never at the cost of a user's file.

The rule and the manifest are those of `estimate.files`, which this package may not import. A test
holds the two together.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from simulate.errors import ScenarioError
from simulate.unlisted import recognise

_MANIFEST = ".resight.json"
_FORMAT = "resight files 1"


def write_files(folder: Path, texts: Mapping[str, str | None], *, overwrite: bool) -> None:
    """Write each text as a file of its name. For None, remove that file if it is resight's."""
    listed = _read_manifest(folder)
    digests = dict(listed or {})
    found = {name: _digest(folder / name) for name in texts}
    digests |= {name: found[name] for name in recognise(folder, texts.keys() - digests.keys())}
    ours = {name for name in texts if found[name] and found[name] == digests.get(name)}

    contents = {name: text.encode() for name, text in texts.items() if text is not None}
    new = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    changing = [name for name in new if new[name] != found[name]]
    foreign = [_MANIFEST] if listed is None else []
    _refuse_any(folder, sorted(set(changing) - ours) + foreign, overwrite)

    # A user's file that is already what we would write is left alone, and stays the user's.
    digests |= dict.fromkeys(new.keys() - {*changing, *ours})
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder, prefix=".writing-") as scratch:
        for name in changing:
            Path(scratch, name).write_bytes(contents[name])
        try:
            for name in ours - new.keys():
                (folder / name).unlink()
                del digests[name]
            for name in changing:
                Path(scratch, name).replace(folder / name)
                digests[name] = new[name]
        finally:
            manifest = json.dumps({"format": _FORMAT, "sha256": digests}, indent=2, sort_keys=True)
            Path(scratch, _MANIFEST).write_text(manifest + "\n", encoding="utf-8")
            Path(scratch, _MANIFEST).replace(folder / _MANIFEST)


def _refuse_any(folder: Path, names: list[str], overwrite: bool) -> None:
    theirs = [name for name in names if os.path.lexists(folder / name)]
    for path in (folder / name for name in theirs):
        if path.is_dir() and not path.is_symlink():
            raise ScenarioError(f"{path} is a folder; move it, or write elsewhere")
    if theirs and not overwrite:
        raise ScenarioError(
            f"{folder} holds files that resight did not write, or that have been changed since: "
            f"{', '.join(theirs)}. Move them, write elsewhere, or replace them with --overwrite "
            "(overwrite=True in Python)."
        )


def _read_manifest(folder: Path) -> dict[str, str | None] | None:
    try:
        content = json.loads((folder / _MANIFEST).read_bytes())
        return dict(content["sha256"]) if content["format"] == _FORMAT else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _digest(path: Path) -> str | None:
    if path.is_symlink() or not path.is_file() or not os.access(path, os.R_OK):
        return None
    return hashlib.sha256(path.read_bytes()).hexdigest()
