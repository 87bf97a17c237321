"""What a user has said of a file, where its contents could be read in more than one way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Marks = Literal["seen", "states"]
Blanks = Literal["not-seen", "no-survey"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Hints:
    """Those options of `read_catalog` that bear on a table's columns. It describes each."""

    named: Mapping[str, str] = field(default_factory=dict)
    occasion_columns: Sequence[str] = ()
    groups: Sequence[str] = ()
    covariates: Sequence[str] = ()
    marks: Marks | None = None
    blanks: Blanks | None = None
    ignore: Sequence[str] = ()
    unmarked: Sequence[str] | None = None
    sheet: str | None = None
    live_dead: bool | None = None
