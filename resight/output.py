"""The output folder, which is checked before the work starts."""

import re
from pathlib import Path
from tempfile import TemporaryFile

from resight.errors import CommandError


def choose_folder(out: Path | None, name: str) -> Path:
    """Return ``out``, by default out/``name``, having made sure that it can be written.

    Nothing is created, so a command that fails later leaves no empty folder.
    """
    folder = out or Path("out", re.sub(r"[^\w-]+", "-", name).strip("-") or "unnamed")
    try:
        nearest = next(path for path in (folder, *folder.parents) if _is_there(path))
        if not nearest.is_dir():
            raise CommandError(f"--out {folder}: {nearest} is not a folder; choose another")
        TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise CommandError(
            f"--out {folder}: cannot be written ({error.strerror}); choose another folder"
        ) from None
    return folder


def _is_there(path: Path) -> bool:
    return path.exists() or path.is_symlink()
