"""Types of option that several commands take."""

from typing import Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from resight.errors import CommandError

Seed = Annotated[int, Parameter(validator=Number(gte=0))]
Count = Annotated[int, Parameter(validator=Number(gte=1))]


def parse_rules(text: str) -> dict[str, int]:
    """Return each rule's first year, from ``ground_line=2009,vertical_line=2015`` or ``2009``."""
    rules = {}
    for part in text.split(","):
        name, _, year = (word.strip() for word in part.rpartition("="))
        name = name or f"rule_{year}"
        if not year.isdecimal() or not name.isidentifier():
            raise CommandError(
                f"--rules: {part.strip()!r} is not a rule. Give its first year, or a name of "
                "letters, digits and _ with its year, as in ground_line=2009,vertical_line=2015"
            )
        if name in rules:
            raise CommandError(f"--rules: {name} is given twice")
        rules[name] = int(year)
    return rules
