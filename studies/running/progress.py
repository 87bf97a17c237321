"""Progress on standard error: a bar on a terminal, and now and then a line in a pipe or a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

_T = TypeVar("_T")
_LONGEST_SILENCE = 30.0  # seconds


def announce(message: str) -> None:
    """Tell the user what is happening."""
    print(message, file=sys.stderr, flush=True)


def track(replicates: Iterable[_T], *, done: int, total: int) -> Iterator[_T]:
    """Yield ``replicates``, counting from ``done`` towards ``total`` as each is dealt with."""
    show = _as_bar if sys.stderr.isatty() else _as_lines
    return show(replicates, done, total)


def _as_bar(replicates: Iterable[_T], done: int, total: int) -> Iterator[_T]:
    columns = (BarColumn(), MofNCompleteColumn(), "replicates", TimeRemainingColumn(), "left")
    with Progress(*columns, console=Console(stderr=True)) as bar:
        task = bar.add_task("", total=total, completed=done)
        for replicate in replicates:
            yield replicate
            bar.advance(task)


def _as_lines(replicates: Iterable[_T], done: int, total: int) -> Iterator[_T]:
    first = last_line = time.monotonic()
    for timed, replicate in enumerate(replicates):
        yield replicate
        now, count = time.monotonic(), done + timed + 1
        if not timed:  # The pace is taken from here: until now the workers were starting.
            first = now
        ends_a_tenth = 10 * count // total > 10 * (count - 1) // total
        if ends_a_tenth or now - last_line > _LONGEST_SILENCE:
            left = timedelta(seconds=round((now - first) / max(timed, 1) * (total - count)))
            announce(f"{count:,}/{total:,} replicates" + (f", about {left} left" if left else ""))
            last_line = now
