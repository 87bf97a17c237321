"""The lessons with their sliders, served to this computer alone."""

import runpy
import socket
import sys
import time
import webbrowser
from pathlib import Path
from threading import Thread

from resight.errors import CommandError
from resight.notice import COMPILING, notice_if_slow

_HOST = "127.0.0.1"


def serve(first: Path, wanted_port: int | None, browser: bool) -> None:
    """Serve the folder that holds ``first`` until Ctrl-C. Nothing in it can be edited this way.

    marimo's command runs in this process, so that the lessons find the likelihood compiled even
    where it cannot be cached, and no server can be left behind.
    """
    from estimate import compile_kernel

    port = _free_port(wanted_port)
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
