"""The error that a study raises when the fix is the user's to make."""


class StudyError(ValueError):
    """A study cannot be designed, run or resumed. The message names the cause and the fix."""
