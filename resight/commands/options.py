"""Options that several commands take: their types, and the parsing of those given as text."""

import re
from typing import Annotated, Literal

from cyclopts import Parameter
from cyclopts.validators import Number

from resight.errors import CommandError

Seed = Annotated[int, Parameter(validator=Number(gte=0))]
Count = Annotated[int, Parameter(validator=Number(gte=1))]
Method = Literal["mcmc", "quick", "mle"]
ParameterCount = Literal["design", "rank"]
DateOrder = Literal["day-first", "month-first"]
NO_OPPOSITE = Parameter(negative=())
Switch = Annotated[bool, NO_OPPOSITE]
Repeated = Annotated[list[str] | None, NO_OPPOSITE]
Overwrite = Annotated[
    Switch, Parameter(help="Replace files that resight did not write, or that were changed since.")
]
Figures = Annotated[
    str | None, Parameter(help="Also write each figure for a paper: pdf, svg, or pdf,svg.")
]
Encoding = Annotated[
    str | None,
    Parameter(help="The encoding of text files that are not Unicode, such as cp1251 or shift_jis."),
]

_YEAR = re.compile(r"\d{1,9}")
_RANGE = re.compile(r"(\d{1,4})(?:\s*-\s*(\d{1,4}))?")


def parse_list(text: str | None) -> list[str]:
    """Return the items of an option that separates them by commas."""
    return [item.strip() for item in (text or "").split(",") if item.strip()]


def parse_range(flag: str, text: str) -> tuple[int, int]:
    """Return the first and last year of ``1990-2023``, or of a single year."""
    if match := _RANGE.fullmatch(text.strip()):
        first, last = int(match[1]), int(match[2] or match[1])
        if first <= last:
            return first, last
    raise CommandError(f"{flag} should have years or ranges such as 1990-2023, got {text!r}")


def parse_rules(text: str) -> dict[str, int]:
    """Return each rule's first year, from ``ground_line=2009,vertical_line=2015`` or ``2009``."""
    rules = {}
    for part in text.split(","):
        name, _, year = (word.strip() for word in part.rpartition("="))
        name = name or f"rule_{year}"
        if not _YEAR.fullmatch(year) or not name.isidentifier():
            raise CommandError(
                f"--rules: {part.strip()!r} is not a rule. Give its first year, or a name of "
                "letters, digits and _ with its year, as in ground_line=2009,vertical_line=2015"
            )
        if name in rules:
            raise CommandError(f"--rules: {name} is given twice")
        rules[name] = int(year)
    return rules
