"""The report that each kind of result gets."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from estimate import Check, Comparison, Fit, Hindcast, Incidents, Projection, Retrospective
from estimate.files import staged
from resight import filenames
from resight.reports.calibration.report import summarise_calibration, write_calibration_report
from resight.reports.check.report import summarise_check, write_check_report
from resight.reports.comparison import summarise_comparison, write_comparison_report
from resight.reports.fit.report import summarise_fit, write_fit_report
from resight.reports.incidents.report import summarise_incidents, write_incidents_report
from resight.reports.power.report import summarise_power, write_power_report
from resight.reports.projection.report import summarise_projection, write_projection_report
from resight.reports.retrospective import summarise_retrospective, write_retrospective_report
from resight.reports.stress.report import summarise_stress, write_stress_report
from resight.reports.study.report import summarise_study, write_study_report
from studies import PowerAnalysis, Results, Stress, is_calibration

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
_Writers: TypeAlias = tuple[Callable[[Any], str], Callable[[Any, Path], Path]]

_WRITERS: dict[type, _Writers] = {
    Fit: (summarise_fit, write_fit_report),
    Check: (summarise_check, write_check_report),
    Comparison: (summarise_comparison, write_comparison_report),
    Retrospective: (summarise_retrospective, write_retrospective_report),
    Incidents: (summarise_incidents, write_incidents_report),
    Projection: (summarise_projection, write_projection_report),
    Hindcast: (summarise_projection, write_projection_report),
    PowerAnalysis: (summarise_power, write_power_report),
    Results: (summarise_study, write_study_report),
    Stress: (summarise_stress, write_stress_report),
}
_FILES = {
    Fit: filenames.FIT,
    Check: filenames.CHECK,
    Comparison: filenames.COMPARISON,
    Retrospective: filenames.RETROSPECTIVE,
    Incidents: filenames.INCIDENTS,
    Projection: filenames.PROJECTION,
    Hindcast: filenames.PROJECTION,
    Stress: filenames.STRESS,
    PowerAnalysis: filenames.POWER,
}


def summarise(result: Result) -> str:
    """Return the answer, its main table and any warnings, as the command prints them."""
    return _writers(result)[0](result)


def write_report(
    result: Result, folder: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write report.html and its figures in ``folder``, and return the page's path.

    A projection's report includes its `hindcast`. Pass that instead to choose the years scored.
    A file that resight did not write, or that was changed since, is refused unless ``overwrite``.
    """
    write = _writers(result)[1]
    files = (
        filenames.of_study(result.design) if isinstance(result, Results) else _FILES[type(result)]
    )
    earlier_figures = [name for name in files.report if name.endswith(".png")]
    with staged(folder, overwrite=overwrite, replacing=earlier_figures) as scratch:
        page = write(result, scratch)
    return Path(folder, page.name)


def _writers(result: Result) -> _Writers:
    if isinstance(result, Results) and is_calibration(result.design):
        return summarise_calibration, write_calibration_report
    if type(result) not in _WRITERS:
        kinds = ", ".join(kind.__name__ for kind in _WRITERS)
        raise TypeError(f"a report needs one of {kinds}, got {type(result).__name__}")
    return _WRITERS[type(result)]
