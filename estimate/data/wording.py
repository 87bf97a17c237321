"""Phrases that messages and notes share."""

from collections.abc import Iterable
from itertools import islice

from estimate.errors import InputError

_LISTED = 5
_QUOTED = 60  # characters


class Caution(str):
    """A note on something that could change the answer. Readers are shown these first."""

    __slots__ = ()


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


def refuse_unused(source: object, kind: str, **options: object) -> None:
    """Refuse any of these options that was given, as a file of this ``kind`` has no use for it."""
    for name, value in options.items():
        if value:
            raise InputError(
                f"{source}: is {kind}, so has no use for {option(name)}. Leave it out."
            )
