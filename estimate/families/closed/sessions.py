"""A catalog as sessions of surveys, and detection on each survey."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from estimate.arrays import Bools, Floats, Ints
from estimate.data import Catalog
from estimate.model.blocks import RateBlock, rate_block
from estimate.model.coding import independent_columns
from estimate.model.variables import Subjects, Variables

OF_SURVEY = ("survey", "visit", "seen_before")
"""The variables that differ within a session."""


class _Copies(NamedTuple):
    animal: Ints
    female: Floats
    birth_year: Floats
    seen: Bools


@dataclass(frozen=True, eq=False)
class Sessions:
    """How a study's surveys are arranged. Arrays end in the axes (n_sessions, n_visits).

    Attributes
    ----------
    survey
        The index of each visit of each session among all surveys, or -1 if it has fewer visits.
    is_nested
        Whether the sessions are the catalog's occasions. Otherwise the visits are.
    """

    survey: Ints
    is_nested: bool

    @classmethod
    def single(cls, n_occasions: int) -> "Sessions":
        return cls(np.arange(n_occasions)[None], is_nested=False)

    @classmethod
    def nested(cls, n_visits: Ints) -> "Sessions":
        is_made = np.arange(n_visits.max()) < n_visits[:, None]
        return cls(np.where(is_made, is_made.cumsum().reshape(is_made.shape) - 1, -1), True)

    def sightings(self, catalog: Catalog) -> Floats:
        """Return 1 or 0 for each animal and visit, or NaN where nobody looked."""
        if (secondary := catalog.details.secondary) is not None and self.is_nested:
            by_survey = secondary.sightings
        else:
            by_survey = np.where(catalog.surveyed, catalog.seen, np.nan)
        return np.where(self.survey >= 0, by_survey[:, self.survey], np.nan)

    def detection(
        self, variables: Variables, rows: Subjects, used: Bools
    ) -> tuple[RateBlock, Ints]:
        """Return the block of detection, and its cells in the shape of ``used``.

        That is (2, n_rows, n_sessions, n_visits): before a session's first sighting, and after.
        """
        seen_before, row, session, visit = np.indices(used.shape, dtype=np.int64)
        given = {"seen_before": seen_before.astype(float)}
        if self.is_nested:
            given |= {"survey": self.survey[session, visit] + 1, "visit": visit + 1}
        else:
            given |= {"survey": visit + 1, "visit": visit + 1}
        given |= {name: given[name].astype(object) for name in ("survey", "visit")}  # factors
        copied = self.by_occasion(np.asarray(row))[:, 0]
        copies = _Copies(*(getattr(rows, name)[copied] for name in _Copies._fields))
        own = replace(
            variables, of_places=(), given={name: self.by_occasion(x) for name, x in given.items()}
        )
        rate = rate_block("detection", own, copies, self.by_occasion(used))
        cell = np.empty(used.shape, dtype=np.int64)
        cell.flat[self.by_occasion(np.arange(used.size).reshape(used.shape))] = rate.cell
        return _without_aliases(rate), cell

    def by_occasion(self, values: np.ndarray) -> np.ndarray:
        """Fold every axis but that of the catalog's occasions into the first."""
        if self.is_nested:
            values = values.swapaxes(-1, -2)
        return values.reshape(-1, values.shape[-1])


def _without_aliases(rate: RateBlock) -> RateBlock:
    """Drop the coefficients of combinations that cannot occur, as in ``time * survey``."""
    block = rate.block
    is_random = np.array([p.sd is not None or p.support[0] > -np.inf for p in block.parameters])
    fixed_effects = np.flatnonzero(~is_random.astype(bool))
    needed = fixed_effects[independent_columns(block.matrix[:, fixed_effects])]
    kept = np.union1d(needed, np.flatnonzero(is_random))
    parameters = [block.parameters[i] for i in kept]
    return replace(rate, block=replace(block, parameters=parameters, matrix=block.matrix[:, kept]))
