"""The files of other capture-recapture programs."""

from estimate.data.esurge import looks_like_esurge, parse_esurge
from estimate.data.hints import Hints
from estimate.data.inp import parse_inp
from estimate.data.inp_syntax import looks_like_inp
from estimate.data.tables.table import Table
from estimate.data.wording import refuse_unused


def program_table(text: str, source: str, hints: Hints) -> Table | None:
    """Return the histories in another program's file, or None if ``text`` is not one."""
    unused = {"sheet": hints.sheet, "occasion_columns": hints.occasion_columns}
    if looks_like_esurge(text):
        refuse_unused(source, "an E-SURGE file", covariates=hints.covariates, **unused)
        return parse_esurge(text, source=source, groups=hints.groups)
    if looks_like_inp(text, named_so=source.lower().removesuffix(".gz").endswith(".inp")):
        refuse_unused(source, "a MARK file", **unused)
        return parse_inp(text, source=source, groups=hints.groups, covariates=hints.covariates)
    return None
