"""``resight lessons``."""

import shutil
import socket
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from resight.errors import CommandError
from resight.notice import notice_if_slow

if TYPE_CHECKING:
    from starlette.applications import Starlette

_HOST = "127.0.0.1"

Port = Annotated[int, Parameter(validator=Number(gte=1, lte=65535))]


def lessons(
    number: int = 1, /, *, copy: Path | None = None, port: Port | None = None, browser: bool = True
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
        _copy_course(copy)
        print(f'Copied the lessons to {copy}. To edit them: marimo edit "{copy}"')
    elif find_spec("marimo") is None:
        raise CommandError(
            "the lessons need marimo, which resight's extra `teach` installs. "
            "To add it now: python -m pip install marimo"
        )
    else:
        _serve(notebooks, notebooks[number - 1], port, browser)


def course_folder() -> Path:
    """Return the folder of notebooks: inside the package if installed, or else the checkout's."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "lessons"
    return installed if installed.is_dir() else package.parent / "docs" / "lessons"


def _copy_course(folder: Path) -> None:
    from estimate.files import staged

    files = sorted(course_folder().glob("*.py"))
    for file in files:
        if (folder / file.name).exists():  # It may hold the reader's own work.
            raise CommandError(f"{folder / file.name} is there already; choose another --copy")
    with staged(folder) as scratch:
        for file in files:
            shutil.copyfile(file, scratch / file.name)  # not its mode, which may be read-only


def _serve(notebooks: list[Path], first: Path, port: int | None, browser: bool) -> None:
    """Run the lessons in this process, so that they share its compiled likelihood, until Ctrl-C."""
    import uvicorn

    from estimate import compile_kernel

    try:
        listener = socket.create_server((_HOST, port or 0))
    except OSError:
        if port is None:
            raise
        raise CommandError(f"--port {port} is taken or not allowed; choose another") from None
    with listener:
        with notice_if_slow("Loading the likelihood (its first use compiles it, in about 30 s)"):
            compile_kernel()
        server = uvicorn.Server(uvicorn.Config(_site(notebooks), log_level="warning"))
        address = f"http://{_HOST}:{listener.getsockname()[1]}/{first.stem}/"
        print(f"The lessons are at {address}\nPress Ctrl-C to stop.", flush=True)
        if browser:  # Some browsers do not return until the page has loaded.
            Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.run([listener])


def _site(notebooks: list[Path]) -> "Starlette":
    """Return an application with each notebook under its own name. None can be edited there."""
    import marimo
    from starlette.applications import Starlette
    from starlette.requests import Request
    from starlette.responses import RedirectResponse
    from starlette.routing import Mount, Route

    builder = marimo.create_asgi_app(include_code=True, show_tracebacks=True)
    for notebook in notebooks:
        builder = builder.with_app(path=f"/{notebook.stem}", root=str(notebook))

    def follow_link(request: Request) -> RedirectResponse:
        """The lessons link to each other as /?file=NAME, which marimo's own editor follows too."""
        name = request.query_params.get("file")
        chosen = next((notebook for notebook in notebooks if notebook.name == name), notebooks[0])
        return RedirectResponse(f"/{chosen.stem}/")

    return Starlette(routes=[Route("/", follow_link), Mount("/", builder.build())])
