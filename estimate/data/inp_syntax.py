"""The syntax of MARK's files: statements that end in semicolons, with comments anywhere."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from estimate.errors import InputError

COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*", re.DOTALL)

_TOKEN = re.compile(
    r"/\*(?P<comment>.*?)(?P<closed>\*/|\Z)|(?P<aside>//[^\n]*)|[;\n]|(?:(?!/[*/])[^\s;])+",
    re.DOTALL,
)
_RECORD = re.compile(r"\s*[\w.]+\s+[+-]?\d[\d.]*(\s+([+-]?[\d.][\d.deDE+-]*|NA))*\s*")
_COMMAND = re.compile(
    r"\s*(proc\s+(title|chmatrix)\b|(recovery\s+matrix|known\s+fate|nest\s+survival)\s+group\s*=)",
    re.IGNORECASE,
)
_BEGINS_WITH_HISTORY = re.compile(r"\s*[01.]{2,}([ \t]+-?\d|[ \t]*;[ \t]*$)", re.MULTILINE)
_ECHO = re.compile(r"[ \t]*INPUT ---")  # how MARK's output repeats a line of its input
_ECHOED_COMMAND = re.compile(r"^[ \t]*INPUT --- +proc\b", re.MULTILINE | re.IGNORECASE)
_END_OF_FILE = "\x1a"  # as DOS marked it
_SNIFFED = 100_000  # characters
_SNIFFED_STATEMENTS = 3


class Statement(NamedTuple):
    """A record or a command. Its ``label`` is the comment on its line, by custom an animal's id."""

    line: int
    label: str
    fields: list[str]
    is_ended: bool = True

    @property
    def text(self) -> str:
        return " ".join(self.fields)


def looks_like_inp(text: str, *, named_so: bool) -> bool:
    """Say whether text is MARK's.

    A file that is ``named_so`` needs only a trace of the syntax, so that its faults are put in
    MARK's terms. A table has none, whatever its name.
    """
    top = _input(text)[:_SNIFFED]
    bare = COMMENT.sub(" ", top)
    *ended, rest = bare.split(";")
    if _COMMAND.match(bare):
        return True
    first = [statement for statement in ended if statement.strip()][:_SNIFFED_STATEMENTS]
    if first and all(map(_RECORD.fullmatch, first)):
        return len(first) > 1 or not rest.strip() or bool(_RECORD.fullmatch(rest))
    return named_so and bool(
        "/*" in top or _BEGINS_WITH_HISTORY.match(bare) or any(map(_RECORD.fullmatch, ended[1:]))
    )


def statements(text: str, source: str) -> Iterator[Statement]:
    """Yield the statements of a file, or of the input that MARK's output repeats."""
    line = start = 1
    label = ""
    fields: list[str] = []
    for token in _TOKEN.finditer(_input(text)):
        if token["comment"] is not None:
            if not token["closed"]:
                raise InputError(
                    f"{source}, line {line}: a comment is never closed. End it with */."
                )
            line += token[0].count("\n")
            label = token["comment"].strip()
        elif token[0] == "\n":
            line += 1
            label = label if fields else ""
        elif token[0] == ";":
            if fields:
                yield Statement(start, label, fields)
            label, fields = "", []
        elif not token["aside"]:
            start = start if fields else line
            fields.append(token[0])
    if fields:
        yield Statement(start, label, fields, is_ended=False)


def _input(text: str) -> str:
    """Return MARK's input, with each line in its place."""
    text = text.replace(_END_OF_FILE, " ")
    if not _ECHOED_COMMAND.search(text, 0, _SNIFFED):
        return text
    lines = text.split("\n")
    return "\n".join(line[echo.end() :] if (echo := _ECHO.match(line)) else "" for line in lines)
