"""Reports of studies and fits: a page that opens offline, and a few lines for a terminal."""

from resight.reports.calibration import summarise_calibration, write_calibration_report
from resight.reports.check import summarise_check, write_check_report
from resight.reports.comparison import summarise_comparison, write_comparison_report
from resight.reports.fit import summarise_fit, write_fit_report
from resight.reports.incidents import summarise_incidents, write_incidents_report
from resight.reports.projection import summarise_projection, write_projection_report
from resight.reports.retrospective import summarise_retrospective, write_retrospective_report
from resight.reports.study import summarise_study, write_study_report

__all__ = [
    "summarise_calibration",
    "summarise_check",
    "summarise_comparison",
    "summarise_fit",
    "summarise_incidents",
    "summarise_projection",
    "summarise_retrospective",
    "summarise_study",
    "write_calibration_report",
    "write_check_report",
    "write_comparison_report",
    "write_fit_report",
    "write_incidents_report",
    "write_projection_report",
    "write_retrospective_report",
    "write_study_report",
]
