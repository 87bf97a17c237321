"""How the data were read, for a reader: the warnings apart, and the other notes in short."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from estimate import Catalog

_TERMINAL_WIDTH = 100
_QUOTED = re.compile(r"(?<!\w)'[^']*'(?!\w)")


def plain_notes(catalog: "Catalog") -> list[str]:
    """Return the notes that are no warnings. Those that differ only in a quoted name become one."""
    alike: dict[str, list[str]] = defaultdict(list)
    for note in dict.fromkeys(catalog.notes):
        if note not in catalog.warnings:
            alike[_QUOTED.sub("''", note, count=1)].append(note)
    gathered = []
    for first, *others in alike.values():
        names = ", ".join(_QUOTED.findall(note)[0] for note in others)
        gathered.append(f"{first} Likewise {names}." if others else first)
    return gathered


def warning_lines(warnings: Iterable[str]) -> str:
    """Return warnings for a terminal, each marked as one."""
    return "\n\n".join(_hanging("Warning: ", warning) for warning in warnings)


def note_lines(notes: Iterable[str]) -> str:
    """Return notes for a terminal, as a list."""
    return "\n".join(_hanging("- ", note) for note in notes)


def _hanging(mark: str, text: str) -> str:
    return textwrap.fill(
        mark + text,
        _TERMINAL_WIDTH,
        subsequent_indent="  ",
        break_on_hyphens=False,
        break_long_words=False,
    )
