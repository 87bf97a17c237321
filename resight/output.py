"""The output folder: checked before the work starts, and filled only once it has succeeded."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING

from resight.errors import CommandError

if TYPE_CHECKING:
    from resight.reports.writers import Result


def choose_folder(out: Path | None, name: str, *, may_hold_fit: bool = False) -> Path:
    """Return ``out``, by default out/``name``, having made sure that it can be written.

    Nothing is created, so a command that fails later leaves no empty folder. A saved fit's folder
    is refused unless it ``may_hold_fit``, as other results have files of the same names.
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
    if not may_hold_fit and (folder / "fit.json").exists():
        raise CommandError(
            f"--out {folder} would overwrite that fit's files; choose another folder"
        )
    return folder


def deliver(
    result: "Result",
    folder: Path,
    *,
    inputs: Iterable[Path | None] = (),
    also: Iterable["Result"] = (),
    replacing: Sequence[str] = (),
) -> None:
    """Write a result's files and its report, all or none, and print its summary.

    Parameters
    ----------
    inputs
        The user's files, none of which may be changed.
    also
        Other results, whose files are saved with it.
    replacing
        Files of an earlier result, which go even if this one has none of that name.
    """
    from estimate.files import staged
    from resight.reports import summarise, write_report

    with staged(folder, replacing=replacing) as scratch:
        for each in (*also, result):
            each.save(scratch)
        report = write_report(result, scratch)
        written = {file.name: file.read_bytes for file in scratch.iterdir()}
        spare_inputs(inputs, folder, dict.fromkeys(replacing, bytes) | written)
    print(f"{summarise(result)}\n\nReport: {folder / report.name}")


def spare_inputs(
    inputs: Iterable[Path | None], folder: Path, contents: Mapping[str, Callable[[], bytes]]
) -> None:
    """Refuse to change an input. ``contents`` gives, by name, what a file is about to hold."""
    for path, (name, content) in product(filter(None, inputs), contents.items()):
        if is_same_file(path, folder / name) and path.read_bytes() != content():
            raise CommandError(f"--out {folder} would overwrite {path}; choose another folder")


def is_same_file(one: Path, other: Path) -> bool:
    """Say whether two paths lead to one file, however they are spelled."""
    return one.is_file() and other.is_file() and one.samefile(other)


def _is_there(path: Path) -> bool:
    return path.exists() or path.is_symlink()
