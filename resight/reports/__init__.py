"""Any result written up: as a page that opens offline, or as a few lines for a terminal."""

from resight.reports.kinds import summarise, write_report

__all__ = ["summarise", "write_report"]
