"""The one error that means "fix your input", as opposed to "we have a bug"."""


class InputError(ValueError):
    """Data, a model or an option cannot be used. The message names the place and the fix."""
