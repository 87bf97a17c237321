"""The report of an analysis of reported cases."""
