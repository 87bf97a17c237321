"""The thresholds that a projection's report speaks of."""

from dataclasses import dataclass

import pandas as pd

from estimate import Projection, load_plan

GRAY_WHALE = "gray-whale"

_MARGIN = 1.25  # A population within this factor of a threshold is near it.


@dataclass(frozen=True, slots=True)
class Thresholds:
    """Each threshold, by the column that is held against it.

    The default plan has the gray whales' thresholds. They are ``borrowed`` if the population has
    been near them, and otherwise they are left out.
    """

    values: dict[str, float]
    borrowed: list[str]

    @classmethod
    def of(cls, result: Projection) -> "Thresholds":
        preset, plan = load_plan(GRAY_WHALE), result.plan
        given = {result.point: plan.threshold, "nmin": plan.nmin_threshold}
        values = {column: value for column, value in given.items() if value}
        usual = {result.point: preset.threshold, "nmin": preset.nmin_threshold}
        borrowed = [column for column, value in values.items() if value == usual[column]]
        if "nmin" not in borrowed:  # The user has set one, and so has seen the other.
            return cls(values, [])
        sizes = result.series.estimate
        if min(sizes) <= _MARGIN * preset.threshold and preset.threshold <= _MARGIN * max(sizes):
            return cls(values, borrowed)
        return cls({column: x for column, x in values.items() if column not in borrowed}, [])

    @property
    def texts(self) -> dict[str, str]:
        return {column: f"{value:,.10g}" for column, value in self.values.items()}

    def are_crossed(self, rows: pd.DataFrame) -> "pd.Series[bool]":
        """Return whether each row of a projection falls short of some threshold."""
        return rows[[*self.values]].lt([*self.values.values()]).any(axis=1)
