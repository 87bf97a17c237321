"""The output folder: checked before the work starts, and filled only once it has succeeded."""

import re
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING

from resight.errors import CommandError

if TYPE_CHECKING:
    from resight.reports.writers import Result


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


def deliver(result: "Result", folder: Path, *, replacing: Iterable[str] = ()) -> None:
    """Write a result's files and its report, all or none, and print its summary."""
    from estimate.files import staged
    from resight.reports import summarise, write_report

    with staged(folder, replacing=replacing) as scratch:
        result.save(scratch)
        report = write_report(result, scratch)
    print(f"{summarise(result)}\n\nReport: {folder / report.name}")


def _is_there(path: Path) -> bool:
    return path.exists() or path.is_symlink()
