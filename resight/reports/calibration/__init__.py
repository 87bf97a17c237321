"""The report of a simulation-based calibration."""
