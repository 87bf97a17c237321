"""The report of a fit, and of its rules if it has any."""
