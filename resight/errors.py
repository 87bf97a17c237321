"""The errors of the command line itself, beside those of the packages that it drives."""


class CommandError(ValueError):
    """An argument cannot be used. The message names it and the fix."""


class ReportError(RuntimeError):
    """A result was saved, but could not be written up. The message says where it is, and why."""
