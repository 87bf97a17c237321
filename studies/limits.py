"""The largest sizes that a study takes. docs/reference/studies.md lists them.

Each is far beyond any real use, and is there so that a slip of the finger is refused at once.
"""

from collections.abc import Mapping, Sized
from typing import Any

import joblib
import numpy as np

from studies.errors import StudyError

MOST_REPLICATES = 10_000_000
MOST_SCENARIOS = 10_000
MOST_ESTIMATORS = 200
MOST_QUANTITIES = 1_000
MOST_FITS = 500_000_000  # A run holds a byte for each.
MOST_DRAWS = 1_000_000
MOST_SECONDS = 1_000_000  # of a time limit

# Of the catalogs that a model draws:
MOST_OCCASIONS = 1_000
MOST_MARKED = 1_000_000
MOST_CALVES = 100_000  # in one year


def most_jobs() -> int:
    """Return the most worker processes, each of which takes a few hundred megabytes."""
    return max(128, 4 * int(joblib.cpu_count()))


def within_limit(name: str, size: float, most: int) -> None:
    """Refuse a ``size`` above ``most``."""
    if size > most:
        raise StudyError(f"{name} should be at most {most:,}, got {size:,}")


def check_survey(survey: Mapping[str, Any]) -> None:
    """Refuse a survey too large to draw. `PriorPredictive` refuses values of the wrong kind."""
    if isinstance(years := survey.get("years"), Sized):
        within_limit("the number of years", len(years), MOST_OCCASIONS)
    for name, most in (("marked", MOST_MARKED), ("calves", MOST_CALVES)):
        for size in np.ravel(survey.get(name, 0)).tolist():
            if isinstance(size, int):
                within_limit(name, size, most)
