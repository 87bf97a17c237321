"""``resight lessons``."""

import runpy
import shutil
import socket
import sys
import time
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from threading import Thread
from typing import Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from resight.commands.options import Overwrite
from resight.errors import CommandError
from resight.notice import COMPILING, notice_if_slow

_HOST = "127.0.0.1"

Port = Annotated[int, Parameter(validator=Number(gte=1, lte=65535))]


def lessons(
    number: int = 1,
    /,
    *,
    copy: Path | None = None,
    overwrite: Overwrite = False,
    port: Port | None = None,
    browser: bool = True,
) -> None:
    """Open a short course on capture-recapture in your browser.

    Parameters
    ----------
    number
        The lesson to start with.
    copy
        Open nothing, but copy all the notebooks into this folder, for you to edit.
    port
        The port, which only this computer can reach. By default, any that is free.
    browser
        Whether to open a browser, or only print the address.
    """
    notebooks = sorted(course_folder().glob("[0-9]*.py"))
    if not 1 <= number <= len(notebooks):
        raise CommandError(f"there is no lesson {number}; choose from 1 to {len(notebooks)}")
    if copy is not None:
        _copy_course(copy, overwrite)
        print(f'Copied the lessons to {copy}. To edit them: marimo edit "{copy}"')
    elif find_spec("marimo") is None:
        raise CommandError(
            "the lessons need marimo, which resight's extra `teach` installs. "
            "To add it now: python -m pip install marimo"
        )
    else:
        _serve(notebooks[number - 1], _free_port(port), browser)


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


def _serve(first: Path, port: int, browser: bool) -> None:
    """Serve the folder that holds ``first`` until Ctrl-C. Nothing in it can be edited this way.

    marimo's command runs in this process, so that the lessons find the likelihood compiled even
    where it cannot be cached, and no server can be left behind.
    """
    from estimate import compile_kernel

    with notice_if_slow(f"Loading the likelihood ({COMPILING})"):
        compile_kernel()
    Thread(target=_announce, args=(first, port, browser), daemon=True).start()
    sys.argv = [
        *("marimo", "--quiet", "--yes", "run", str(first.parent)),
        *("--host", _HOST, "--port", str(port)),
        *("--headless", "--no-sandbox", "--include-code", "--show-tracebacks"),
    ]
    runpy.run_module("marimo", run_name="__main__")


def _free_port(wanted: int | None) -> int:
    try:
        with socket.create_server((_HOST, wanted or 0)) as trial:
            return trial.getsockname()[1]
    except OSError:
        if wanted is None:
            raise
        raise CommandError(f"--port {wanted} is taken or not allowed; choose another") from None


def _announce(first: Path, port: int, browser: bool) -> None:
    """Give the address once the server answers, so that the browser does not arrive early."""
    while True:
        try:
            socket.create_connection((_HOST, port)).close()
            break
        except OSError:
            time.sleep(0.1)
    address = f"http://{_HOST}:{port}/?file={first.name}"
    print(f"The lessons are at {address}\nPress Ctrl-C to stop.", flush=True)
    if browser:
        webbrowser.open(address)
