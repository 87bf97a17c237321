"""The output folder: checked before the work starts, and filled only once it has succeeded."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile, mkdtemp
from typing import TYPE_CHECKING

from resight.commands.options import parse_list
from resight.errors import CommandError, ReportError
from resight.filenames import FIGURE_FORMATS, Files

if TYPE_CHECKING:
    from resight.reports.kinds import Result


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
    if not may_hold_fit and all((folder / file).exists() for file in ("fit.json", "catalog.json")):
        raise CommandError(
            f"--out {folder} would overwrite that fit's files; choose another folder"
        )
    return folder


@dataclass(frozen=True, slots=True, kw_only=True)
class Output:
    """A folder in which a result's files have room, as `reserve` found it."""

    folder: Path
    files: Files
    inputs: tuple[Path, ...]
    overwrite: bool
    figures: tuple[str, ...]

    def deliver(self, result: "Result", *, also: Iterable["Result"] = ()) -> None:
        """Save a result and ``also`` some others, then write its report and print its summary.

        The earlier result and its report go as this one is saved, so a report that fails loses
        nothing and leaves nothing stale.
        """
        self._save([*also, result])
        with self._once_saved("the report and its figures"):
            from resight.reports import summarise, write_report

            report = write_report(
                result, self.folder, overwrite=self.overwrite, figures=self.figures
            )
        with self._once_saved("the summary of report.html"):
            summary = summarise(result)
        print(f"{summary}\n\nReport: {report}")

    def _save(self, results: list["Result"]) -> None:
        from estimate.files import OccupiedError, staged

        read = [name for name in self.files.unused if _is_among(self.folder / name, self.inputs)]
        try:
            with staged(
                self.folder, overwrite=self.overwrite, replacing=self.files.of_any, keeping=read
            ) as scratch:
                for result in results:
                    result.save(scratch)
        except OccupiedError as error:  # A file arrived, or was edited, while we worked.
            refuge = Path(mkdtemp(dir=self.folder, prefix="results-"))
            for result in results:
                result.save(refuge)
            raise CommandError(f"the results are saved in {refuge}, because {error}") from None

    @contextmanager
    def _once_saved(self, task: str) -> Iterator[None]:
        saved = f"the results are saved in {self.folder}"
        try:
            yield
        except KeyboardInterrupt:
            raise KeyboardInterrupt(saved) from None
        except Exception as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            raise ReportError(f"{saved}, but {task} could not be made ({cause})") from error


def reserve(
    folder: Path,
    files: Files,
    *,
    overwrite: bool,
    inputs: Iterable[Path | None] = (),
    texts: Mapping[str, str] | None = None,
    figures: str | None = None,
) -> Output:
    """Return the output, having made sure that writing it will cost the user no file.

    Parameters
    ----------
    overwrite
        Whether the user's files may be replaced, other than the ``inputs``.
    texts
        What some of the files will hold, by name. One that holds it already is not in the way.
    figures
        The text of ``--figures``.
    """
    from estimate.files import Ownership

    formats = tuple(parse_list(figures and figures.lower()))
    for unknown in {*formats} - {*FIGURE_FORMATS}:
        raise CommandError(f"--figures takes pdf, svg or both, as in pdf,svg; got {unknown!r}")
    files, read = files.in_formats(formats), tuple(filter(None, inputs))
    owner = Ownership(folder, files.needed)
    unchanged = [name for name, text in (texts or {}).items() if _holds(folder / name, text)]
    changing = owner.matching(name for name in files.needed if name not in unchanged)
    _spare_inputs(read, folder, changing)
    owner.require(changing, overwrite=overwrite)
    return Output(folder=folder, files=files, inputs=read, overwrite=overwrite, figures=formats)


@contextmanager
def resumable() -> Iterator[None]:
    """Tell a user who interrupts the work that the folder keeps what is done."""
    try:
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt("the same command resumes from here") from None


def is_same_file(one: Path, other: Path) -> bool:
    """Say whether two paths lead to one file, however they are spelled."""
    return one.is_file() and other.is_file() and one.samefile(other)


def _spare_inputs(inputs: Iterable[Path], folder: Path, names: Iterable[str]) -> None:
    """Refuse to write a file of one of these ``names`` over an input."""
    targets = [folder / name for name in names]
    for path in inputs:
        if _is_among(path, targets):
            raise CommandError(
                f"--out {folder} would overwrite {path}, which is being read; choose another folder"
            )


def _holds(path: Path, text: str) -> bool:
    """Say whether a plain file holds exactly this text."""
    return path.is_file() and not path.is_symlink() and path.read_bytes() == text.encode()


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    return any(is_same_file(path, other) for other in others)


def _is_there(path: Path) -> bool:
    return path.exists() or path.is_symlink()
