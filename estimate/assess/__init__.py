"""Judging fits: against one another, and against the data that they should be able to make."""
