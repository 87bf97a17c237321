"""The error of the command line itself, beside those of the packages that it drives."""


class CommandError(ValueError):
    """An argument cannot be used. The message names it and the mend."""
