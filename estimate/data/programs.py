"""The files of other capture-recapture programs."""

from estimate.data.hints import Hints
from estimate.data.inp import looks_like_inp, parse_inp
from estimate.data.tables.table import Table
from estimate.data.wording import refuse_unused


def program_table(text: str, source: str, hints: Hints) -> Table | None:
    """Return the histories in another program's file, or None if ``text`` is not one."""
    if not (source.lower().endswith(".inp") or looks_like_inp(text)):
        return None
    refuse_unused(source, "a MARK file", sheet=hints.sheet, occasion_columns=hints.occasion_columns)
    return parse_inp(text, source=source, groups=hints.groups, covariates=hints.covariates)
