"""The error that a study raises when the mend is the user's to make."""


class StudyError(ValueError):
    """A study cannot be designed, run or resumed. The message names the cause and the mend."""
