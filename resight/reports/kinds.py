"""The report that each kind of result gets."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

from estimate import (
    AbundanceSeries,
    Catalog,
    Check,
    Comparison,
    Fit,
    Hindcast,
    Incidents,
    InputError,
    Projection,
    Retrospective,
    RuleEffects,
)
from estimate.files import staged
from resight.filenames import FIGURE_FORMATS
from resight.reports import small
from resight.reports.calibration.report import CALIBRATION, VERDICT
from resight.reports.check.report import CHECK
from resight.reports.comparison import COMPARISON
from resight.reports.fit.report import FIT
from resight.reports.fit.rules import RULE_EFFECTS
from resight.reports.incidents.report import INCIDENTS
from resight.reports.parts import drawing
from resight.reports.parts.kind import Kind
from resight.reports.parts.page import PAGE
from resight.reports.power.report import POWER
from resight.reports.projection.report import HINDCAST, PROJECTION
from resight.reports.retrospective import RETROSPECTIVE
from resight.reports.stress.report import STRESS
from resight.reports.study.report import STUDY
from simulate import Simulation
from studies import (
    Imitation,
    LeastEffort,
    PowerAnalysis,
    Results,
    Stress,
    Verdict,
    is_calibration,
)

Result: TypeAlias = (
    Fit
    | Check
    | Comparison
    | Retrospective
    | Incidents
    | Projection
    | Hindcast
    | Results
    | PowerAnalysis
    | Stress
)

_KINDS: dict[type, Kind[Any]] = {
    Fit: FIT,
    Check: CHECK,
    Comparison: COMPARISON,
    Retrospective: RETROSPECTIVE,
    Incidents: INCIDENTS,
    Projection: PROJECTION,
    Hindcast: HINDCAST,
    PowerAnalysis: POWER,
    Results: STUDY,
    Stress: STRESS,
    RuleEffects: RULE_EFFECTS,
    Verdict: VERDICT,
    AbundanceSeries: small.SERIES,
    Catalog: small.CATALOG,
    Imitation: small.IMITATION,
    LeastEffort: small.LEAST_EFFORT,
    Simulation: small.SIMULATION,
}


def summarise(result: Result) -> str:
    """Return a result's answer, its main table and any warnings, as the command prints them.

    Parameters
    ----------
    result
        What `fit`, `check`, `compare`, `run_study` or another analysis returned.

    Returns
    -------
    str
        The same text as ``print(result)`` shows.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> print(resight.summarise(resight.fit(birds, "cjs", method="mle")))
    Apparent survival is estimated at 0.5...
    """
    return kind_of(result).as_text(result)


def write_report(
    result: Result,
    folder: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    figures: str | Iterable[str] = (),
) -> Path:
    """Write a page that opens offline, report.html, and each of its figures as a PNG file.

    Parameters
    ----------
    result
        What `fit`, `check`, `compare`, `run_study` or another analysis returned. A projection's
        report includes its `hindcast`; pass that instead to choose the years that are scored.
    folder
        Where to write. It is made if need be.
    overwrite
        Whether to replace files that resight did not write, or that were changed since.
    figures
        Further formats for the figures, as for a paper: "pdf", "svg" or both.

    Returns
    -------
    pathlib.Path
        The page.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> fitted = resight.fit(birds, "cjs", method="mle")
    >>> page = resight.write_report(fitted, "out/birds", figures="pdf")
    >>> page.with_name("survival.pdf").exists()
    True
    """
    formats = {"png", *([figures] if isinstance(figures, str) else figures)}
    for unknown in formats - {*FIGURE_FORMATS}:
        raise InputError(f"figures must be among {', '.join(FIGURE_FORMATS)}, not {unknown!r}.")
    if (writer := kind_of(result).writer) is None:
        raise _refusal(result)
    earlier = writer.files(result).in_formats(formats).figures
    with staged(folder, overwrite=overwrite, replacing=earlier) as scratch, drawing.style():
        for picture in writer.write(result, scratch):
            picture.save(scratch, formats)
    return Path(folder, PAGE)


def kind_of(result: object) -> Kind[Any]:
    if isinstance(result, Results) and is_calibration(result.design):
        return CALIBRATION
    for kind in (kind for cls, kind in _KINDS.items() if isinstance(result, cls)):
        return kind
    raise _refusal(result)


def _refusal(result: object) -> TypeError:
    kinds = ", ".join(cls.__name__ for cls, kind in _KINDS.items() if kind.writer)
    return TypeError(f"a report needs one of {kinds}, got {type(result).__name__}")
