"""``resight lessons``."""

import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from resight.commands.options import Overwrite
from resight.errors import CommandError
from resight.notice import notice_if_slow
from resight.teaching.serving import serve

_FOR_PAGES = {"marimo": "marimo", "bs4": "beautifulsoup4", "latex2mathml": "latex2mathml"}

Port = Annotated[int, Parameter(validator=Number(gte=1, lte=65535))]


def lessons(
    number: int | None = None,
    /,
    *,
    copy: Path | None = None,
    export: Path | None = None,
    overwrite: Overwrite = False,
    port: Port | None = None,
    browser: bool = True,
) -> None:
    """Open a short course on capture-recapture in your browser.

    Parameters
    ----------
    number
        The lesson to start with, by default the first; or the only one to export.
    copy
        Open nothing, but copy all the notebooks into this folder, for you to edit.
    export
        Open nothing, but write the lessons into this folder as pages that need no install.
    port
        The port, which only this computer can reach. By default, any that is free.
    browser
        Whether to open a browser, or only print the address.
    """
    notebooks = sorted(course_folder().glob("[0-9]*.py"))
    if number is not None and not 1 <= number <= len(notebooks):
        raise CommandError(f"there is no lesson {number}; choose from 1 to {len(notebooks)}")
    chosen = notebooks if number is None else [notebooks[number - 1]]
    if copy is not None:
        _copy_course(copy, overwrite)
        print(f'Copied the lessons to {copy}. To edit them: marimo edit "{copy}"')
    if export is not None:
        _require(_FOR_PAGES)
        _export(chosen, export, overwrite)
        print(f"Wrote {export / chosen[0].stem}.html{' and the others' * (len(chosen) > 1)}.")
    elif copy is None:
        _require({"marimo": "marimo"})
        serve(chosen[0], port, browser)


def _require(packages: dict[str, str]) -> None:
    """Refuse to go on without some packages, which are given by the names of their modules."""
    if lacking := [name for module, name in packages.items() if find_spec(module) is None]:
        raise CommandError(
            f"the lessons need {', '.join(lacking)}, which resight's extra `teach` installs. "
            f"To add it now: python -m pip install {' '.join(lacking)}"
        )


def course_folder() -> Path:
    """Return the folder of notebooks: inside the package if installed, or else the checkout's."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "lessons"
    return installed if installed.is_dir() else package.parent / "docs" / "lessons"


def _copy_course(folder: Path, overwrite: bool) -> None:
    from estimate.files import staged

    with staged(folder, overwrite=overwrite) as scratch:
        for file in course_folder().glob("*.py"):
            shutil.copyfile(file, scratch / file.name)  # not its mode, which may be read-only


def _export(notebooks: list[Path], folder: Path, overwrite: bool) -> None:
    from estimate.files import Ownership, staged
    from resight.teaching.pages import as_page

    pages = {f"{notebook.stem}.html": notebook for notebook in notebooks}
    owner = Ownership(folder, pages)
    owner.require(owner.matching(pages), overwrite=overwrite)
    with staged(folder, overwrite=overwrite) as scratch, notice_if_slow("Running the lessons"):
        for name, notebook in pages.items():
            (scratch / name).write_text(as_page(notebook), encoding="utf-8")
