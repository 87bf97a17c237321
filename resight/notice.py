"""Telling the user about a wait, but only if there turns out to be one."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Timer

COMPILING = "its first use compiles it, in about 15 s"
"""Said of the likelihood."""

_PATIENCE = 2.0  # seconds


@contextmanager
def notice_if_slow(message: str) -> Iterator[None]:
    """Print ``message`` on standard error if the block is still running after a moment.

    Input that is refused at once thus gets its error and nothing else.
    """
    timer = Timer(_PATIENCE, print, [message], {"file": sys.stderr, "flush": True})
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
