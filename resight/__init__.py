"""The command line and its reports.

The work is done by `simulate`, `estimate` and `studies`; `resight.reports` writes it up. Nothing
is imported here, so that ``resight --help`` answers at once.
"""
