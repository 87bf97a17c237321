"""The records, laid out as steps from one occasion to the next.

In each interval two independent things happen to an animal, each with three outcomes:

    its fate         it lives, or is found dead, or dies and is lost
    its whereabouts  it is seen on the next occasion, or is there but missed, or leaves for good

Steps with the same rates are one *kind* of step. A record is a count of the outcomes that are
known, and a *tail*: the steps whose outcomes are not. Records share their tails, so the 42,000
animals of a 42-year recovery matrix come to 43 of them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse

from estimate.arrays import Bools, Floats, Ints
from estimate.families.shared.lives import NEVER

CERTAINLY, NOT_AT_ALL = -2, -1
"""In place of a predictor's index: the two that the likelihood appends, of infinite logit."""


class Known(NamedTuple):
    """The intervals, (n_rows, n_occasions), in which each outcome is known to have happened."""

    lives: Bools
    found: Bools
    seen: Bools
    missed: Bools


class RecoveryTimeline(NamedTuple):
    """What is known of each row.

    Attributes
    ----------
    found_in
        The interval of its recovery, or `NEVER`.
    is_lost
        Whether it was lost on capture at its last sighting.
    """

    seen: Bools
    found_in: Ints
    is_lost: Bools

    @property
    def released(self) -> Bools:
        """The intervals from its marking on, unless it has been lost on capture by then."""
        return np.logical_or.accumulate(self.seen, axis=1) & ~(
            self.is_lost[:, None] & ~self._is_seen_later
        )

    @property
    def at_risk(self) -> Bools:
        """Those of them that it may have begun alive."""
        return self.released & ((self._t <= self.found_in[:, None]) | ~self._is_found)

    @property
    def known(self) -> Known:
        stays, seen_next = self.released & self._is_seen_later, next_occasion(self.seen, False)
        return Known(
            lives=stays | (self.released & (self._t < self.found_in[:, None])),
            found=self._t == self.found_in[:, None],
            seen=stays & seen_next,
            missed=stays & ~seen_next,
        )

    @property
    def unknown_fate(self) -> Bools:
        return self.released & ~self._is_seen_later & ~self._is_found

    @property
    def unknown_whereabouts(self) -> Bools:
        return next_occasion(self.at_risk, False) & self.released & ~self._is_seen_later

    @property
    def _t(self) -> Ints:
        return np.arange(self.seen.shape[1])

    @property
    def _is_found(self) -> Bools:
        return (self.found_in != NEVER)[:, None]

    @property
    def _is_seen_later(self) -> Bools:
        return next_occasion(np.logical_or.accumulate(self.seen[:, ::-1], axis=1)[:, ::-1], False)


def next_occasion(values: np.ndarray, after_last: int) -> np.ndarray:
    """Return at each occasion the value of the next one."""
    return np.pad(values[:, 1:], ((0, 0), (0, 1)), constant_values=after_last)


@dataclass(frozen=True, eq=False)
class StepKinds:
    """The distinct steps of fate, or of whereabouts. In the first, nothing happens.

    Attributes
    ----------
    keep, notice : (n_kinds,)
        The predictors of survival and recovery, or of fidelity and detection.
    power : (n_kinds, 1)
        That to which the first of the two rates is raised.
    """

    keep: Ints
    notice: Ints
    power: Floats

    @classmethod
    def of(cls, keep: Ints, notice: Ints, powers: Floats, used: Bools) -> tuple["StepKinds", Ints]:
        """Return the kinds, and that of each row and interval."""
        levels, level = np.unique(powers, return_inverse=True)
        columns = np.stack([keep[used], notice[used], level[np.nonzero(used)[1]]])
        distinct, which = np.unique(columns, axis=1, return_inverse=True)
        kind = np.zeros(used.shape, dtype=np.int64)
        kind[used] = 1 + which.ravel()
        kinds = cls(
            keep=np.append(CERTAINLY, distinct[0]),
            notice=np.append(NOT_AT_ALL, distinct[1]),
            power=np.append(1.0, levels[distinct[2]])[:, None],
        )
        return kinds, kind

    def __len__(self) -> int:
        return len(self.keep)


@dataclass(frozen=True, kw_only=True, eq=False)
class RecoverySteps:
    """All that the likelihood knows of the rows.

    Attributes
    ----------
    counts : (n_rows, 2 * n_fates + 2 * n_whereabouts)
        How often each kind of step has each of the `Known` outcomes.
    tail_fates, tail_whereabouts : (n_tails, n_occasions)
        The kinds of step in each tail.
    tail : (n_rows,)
    """

    fates: StepKinds
    whereabouts: StepKinds
    counts: scipy.sparse.csr_array
    tail_fates: Ints
    tail_whereabouts: Ints
    tail: Ints


def lay_out(
    timeline: RecoveryTimeline,
    predictor: Mapping[str, Ints],
    powers: Mapping[str, Floats],
    *,
    with_futures: bool,
) -> RecoverySteps:
    """Return the steps, given the index of each rate's predictor at each row and occasion.

    ``with_futures`` adds the tail that each recovered animal would have had, had it never been
    found, so that the likelihood can see to it that this is a probability.
    """
    followed = timeline.released if with_futures else timeline.at_risk
    fates, fate = StepKinds.of(
        predictor["survival"], predictor["recovery"], powers["survival"], followed
    )
    known, unknown = timeline.known, timeline.unknown_whereabouts
    nowhere = np.full(fate.shape, NOT_AT_ALL)
    whereabouts, where = StepKinds.of(
        predictor.get("fidelity", nowhere),
        next_occasion(predictor.get("detection", nowhere), NOT_AT_ALL),
        powers["fidelity"],
        (known.seen | known.missed | unknown) & ("detection" in predictor),
    )
    kinds = [(fate, len(fates))] * 2 + [(where, len(whereabouts))] * 2
    counts = [
        scipy.sparse.csr_array(
            (np.ones(happens.sum()), (np.nonzero(happens)[0], kind[happens])), (len(kind), size)
        )
        for happens, (kind, size) in zip(known, kinds, strict=True)
    ]
    tails = np.hstack([fate * timeline.unknown_fate, where * unknown])
    if with_futures:
        tails = np.vstack([tails, np.hstack([fate, where])])
    distinct, tail = np.unique(tails, axis=0, return_inverse=True)
    tail_fates, tail_whereabouts = np.hsplit(distinct, 2)
    return RecoverySteps(
        fates=fates,
        whereabouts=whereabouts,
        counts=scipy.sparse.hstack(counts, format="csr"),
        tail_fates=tail_fates,
        tail_whereabouts=tail_whereabouts,
        tail=tail.ravel()[: len(fate)],
    )
