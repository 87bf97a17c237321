"""What the law of some random effects adds to a log density that takes them to be normal."""

from collections.abc import Mapping, Sequence

import numpy as np

from estimate.arrays import Floats
from estimate.model.laws import Law
from estimate.model.transforms import Values


class LawPrior:
    """One law, among the parameters ``names``. Its SD or its correlation may be ``given``."""

    def __init__(self, law: Law, names: Sequence[str], given: Mapping[str, float]) -> None:
        self._law, self._given = law, given
        self._effects = np.array([names.index(name) for name in law.names], dtype=np.int64)
        self._sd, self.correlation = (
            names.index(name) if name in names else None for name in (law.sd, law.correlation)
        )

    def add(
        self, values: Values, noncentring: Floats, log_density: Floats, gradient: Floats
    ) -> None:
        """Add its part to the log prior of each point, and to the gradient by the coordinates."""
        law, effects = self._law, self._effects
        sd = self._column(values, self._sd, law.sd)
        with np.errstate(all="ignore"):  # What is not finite makes the point impossible.
            scores = values.value[:, effects] / sd
            ratio = law.log_ratio(scores, self._column(values, self.correlation, law.correlation))
            log_density += ratio.value
            gradient[:, effects] += ratio.of_scores * values.slope[:, effects] / sd
            if self._sd is not None:  # A score is its coordinate times sd ** (noncentring - 1).
                of_log_sd = (ratio.of_scores * scores) @ (noncentring[effects] - 1)
                gradient[:, self._sd] += of_log_sd * values.slope[:, self._sd] / sd[:, 0]
            if (index := self.correlation) is not None:
                gradient[:, index] += ratio.of_correlation * values.slope[:, index]

    def _column(self, values: Values, index: int | None, name: str | None) -> Floats:
        if index is None:
            return np.full((len(values.value), 1), self._given[name] if name else 0.0)
        return values.value[:, index, None]
