"""Phrases that messages and notes share."""

from collections.abc import Iterable
from itertools import islice

_LISTED = 5
_QUOTED = 60  # characters


def option(name: str) -> str:
    """Name an option both for those at a terminal and for those in Python."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def some(items: Iterable[object]) -> str:
    """List the first few of ``items``."""
    first = [str(item) for item in islice(items, _LISTED + 1)]
    return ", ".join(first[:_LISTED] + ["..."] * (len(first) > _LISTED))


def excerpt(text: str) -> str:
    """Quote the start of the first line of ``text``."""
    line = text.partition("\n")[0]
    return repr(line if len(line) <= _QUOTED else line[:_QUOTED] + "...")
