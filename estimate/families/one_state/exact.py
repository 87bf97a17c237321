"""The plain Cormack-Jolly-Seber likelihood, with exact second derivatives and nothing to compile.

A history is made of *events*: surviving an interval, being seen, and being missed. Each has the
probability ``expit(x) ** power``, where x is a linear predictor or its negative. Up to the last
sighting they are simply counted. What follows it is a *tail*, with the chance of never being seen
again,

    chi[t] = 1 - phi[t] + phi[t] q[t + 1] chi[t + 1].

With all tails laid end to end, that is one bidiagonal system, whose transpose gives the gradient.

A tail's chi is linear in the probability of each event, and a later event matters only if the
earlier ones happened. So if m is the slope of log chi by an event's x, and a is that of the event's
own log probability, the second derivative by an earlier event i and a later one j is
(a[i] - m[i]) m[j], and that by one event twice is (a - m - expit(x)) m.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy.sparse
from scipy.linalg.blas import dtbsv

from estimate.arrays import Bools, Floats, Ints
from estimate.families.protocol import Count
from estimate.inference.density import Integral
from estimate.solvers import NO_CELL

if TYPE_CHECKING:
    from estimate.families.one_state.family import OneStateProblem

_CERTAIN, _IMPOSSIBLE = -2, -1
"""Two more events, after all the others: being missed with no survey, and once known to be dead."""


class _Point(NamedTuple):
    """What follows from one set of predictors.

    Attributes
    ----------
    log_event, slope, complement : (n_events,)
        Its log probability, the slope a of that, and ``1 - expit(x)``.
    log_tail : (n_tails,)
    tail_slope : (2, n_links)
        The slope m by each link's survival, and by its being missed.
    """

    log_event: Floats
    slope: Floats
    complement: Floats
    log_tail: Floats
    tail_slope: Floats


class _Step(NamedTuple):
    """One of the two events of one interval, in each of the first so many tails.

    Attributes
    ----------
    places
        In the flattened `_Point.tail_slope`.
    columns, design
        The coefficients that those events depend on, and by how much: (n_columns, n_places).
    """

    places: Ints
    columns: Ints
    design: Floats


class ExactLikelihood:
    """For animals that differ only in what is known of them, with no carcasses or absences."""

    integral: Integral | None = None
    n_nodes = 1

    def __init__(self, problem: "OneStateProblem") -> None:
        (histories, cells), predictors = problem.arrays, problem.predictors
        detection = np.arange(len(predictors.offset))[predictors.sections["detection"]]
        seen, missed = len(cells.survival), len(cells.survival) + len(detection)
        self._matrix = predictors.matrix
        self._predictor = np.concatenate([cells.survival, detection, detection, [0, 0]])
        self._sign = np.repeat([1.0, -1.0, 0.0], [missed, len(detection), 2])
        self._power = np.concatenate([cells.interval, np.ones(2 * len(detection) + 2)])
        self._is_uneven = bool((cells.interval != 1).any())
        n_events = len(self._predictor)

        # Each interval goes with the occasion that ends it.
        ends, cell = np.arange(1, histories.seen.shape[1]), histories.detection_cell[:, 1:]
        sighting = np.where(histories.seen[:, 1:], seen, missed) + cell
        sighting[cell == NO_CELL] = n_events + _CERTAIN
        sighting[ends == histories.dead_from[:, None]] = n_events + _IMPOSSIBLE
        events = np.stack([histories.survival_cell, sighting], axis=-1)

        is_later = ends > histories.last_alive[:, None]
        self._known = _rows_of(
            events, (ends > histories.first_alive[:, None]) & ~is_later, n_events
        )
        self._animals = problem.roster.census.animals
        self._tally = self._animals @ self._known

        in_tail = is_later & (ends <= histories.dead_from[:, None]) & ~histories.censored[:, None]
        self._lay_out_tails(events, in_tail)
        self._latest: tuple[Floats, _Point] | None = None

    def _lay_out_tails(self, events: Ints, in_tail: Bools) -> None:
        """Keep each distinct tail once, the earliest first. A *link* is one interval of a tail."""
        has_tail = np.flatnonzero(in_tail.any(axis=1))
        has_tail = has_tail[np.argsort(in_tail[has_tail].argmax(axis=1), kind="stable")]
        keys = np.where(in_tail[has_tail, :, None], events[has_tail], NO_CELL)
        distinct: dict[bytes, int] = {}
        tail = np.array([distinct.setdefault(x.tobytes(), len(distinct)) for x in keys], dtype=int)
        examples = has_tail[np.unique(tail, return_index=True)[1]]

        self._has_tail, self._tail_of_record = has_tail, tail
        self._in_tail = in_tail[examples]
        self._links = np.ascontiguousarray(events[examples][self._in_tail].T)
        lengths = self._in_tail.sum(axis=1)
        self._last = np.cumsum(lengths) - 1
        self._first = self._last - lengths + 1
        self._weight = np.bincount(tail, self._animals[has_tail])
        self._link_weight = np.repeat(self._weight, lengths)

    def __call__(self, predictors: Floats) -> tuple[Floats, Floats]:
        values, gradients = np.empty(len(predictors)), np.empty(predictors.shape)
        for i, point in enumerate(map(self._at, predictors)):
            values[i] = self._tally @ point.log_event + self._weight @ point.log_tail
            slope = self._tally * point.slope + self._by_event(point.tail_slope)
            gradients[i] = np.bincount(self._predictor, self._sign * slope, predictors.shape[1])
        return values, gradients

    def information(self, predictor: Floats) -> Floats:
        """Return minus the second derivatives by the coefficients."""
        point, n_columns = self._at(predictor), self._matrix.shape[1]
        slope, chance = point.tail_slope, 1 - point.complement
        forgone = point.slope[self._links] - slope
        own = self._by_event((forgone - chance[self._links]) * slope)
        own -= self._tally * point.slope * chance

        forgone, later = forgone.ravel(), (slope * self._link_weight).ravel()
        earlier, pairs = np.zeros((n_columns, len(self._weight))), np.zeros((n_columns, n_columns))
        for places, columns, design in self._steps:
            pairs[columns] += design * later[places] @ earlier[:, : len(places)].T
            earlier[columns, : len(places)] += design * forgone[places]
        singles = self._design.T @ _scaled(self._design, own)
        return -(singles.toarray() + pairs + pairs.T)

    def observables(self, predictor: Floats) -> Floats:
        point = self._at(predictor)
        log_record = self._known @ point.log_event
        log_record[self._has_tail] += point.log_tail[self._tail_of_record]
        return log_record

    def observable_slopes(self, predictor: Floats) -> Floats:
        """Return the derivatives of `observables` by the coefficients."""
        point = self._at(predictor)
        slopes = (self._known @ _scaled(self._design, point.slope)).toarray()
        of_tails, slope = np.zeros((slopes.shape[1], len(self._weight))), point.tail_slope.ravel()
        for places, columns, design in self._steps:
            of_tails[columns, : len(places)] += design * slope[places]
        slopes[self._has_tail] += of_tails.T[self._tail_of_record]
        return slopes

    def use_grid(self, n_nodes: int, reach: float) -> None:
        """There is no integral."""

    def expected(self, count: Count) -> str:
        return ""

    def derived(self) -> None:
        return None

    def _at(self, predictor: Floats) -> _Point:
        """A search asks for the value and then the curvature at one point."""
        if self._latest is None or not np.array_equal(self._latest[0], predictor):
            with np.errstate(all="ignore"):  # A trial step may go anywhere.
                self._latest = predictor.copy(), self._evaluate(predictor)
        return self._latest[1]

    def _evaluate(self, predictor: Floats) -> _Point:
        odds_against = np.exp(-self._sign * predictor[self._predictor])
        probability = 1 / (1 + odds_against)
        log_event, complement = np.log(probability), odds_against * probability
        slope = failure = complement
        if self._is_uneven:
            log_event, slope = -self._power * np.log1p(odds_against), self._power * complement
            probability, failure = np.exp(log_event), -np.expm1(log_event)
        log_event[_CERTAIN:] = slope[_CERTAIN:] = 0.0
        probability[_CERTAIN:] = 1.0, 0.0
        if not len(self._weight):
            return _Point(log_event, slope, complement, np.zeros(0), np.zeros((2, 0)))

        survives, is_missed = probability.take(self._links)
        onward, ending = survives * is_missed, failure[self._links[0]]
        ending[self._last] += onward[self._last]
        band = np.empty((2, len(onward)), order="F")
        band[1] = -onward
        band[1, self._last] = 0.0
        chi = dtbsv(1, band, ending, lower=1, trans=1, diag=1)
        starts = np.zeros(len(chi))
        starts[self._first] = 1 / chi[self._first]
        reached = dtbsv(1, band, starts, lower=1, diag=1)

        next_chi = np.append(chi[1:], 1.0)
        next_chi[self._last] = 1.0
        tail_slope, unseen = slope.take(self._links), onward * next_chi
        tail_slope[0] *= reached * (unseen - survives)
        tail_slope[1] *= reached * unseen
        return _Point(log_event, slope, complement, np.log(chi[self._first]), tail_slope)

    def _by_event(self, of_links: Floats) -> Floats:
        """Return the sum over all animals' tails."""
        weighted = (of_links * self._link_weight).ravel()
        return np.bincount(self._links.ravel(), weighted, len(self._sign)).astype(float, copy=False)

    @cached_property
    def _design(self) -> scipy.sparse.csr_array:
        """The derivatives of each event's x by the coefficients."""
        return _scaled(self._matrix[self._predictor], self._sign)

    @cached_property
    def _steps(self) -> list[_Step]:
        return [*self._make_steps()]

    def _make_steps(self) -> Iterator[_Step]:
        """Yield them in the order of time. A tail that has ended gets a design of zeros."""
        link = np.cumsum(self._in_tail).reshape(self._in_tail.shape) - 1
        t, tail = np.nonzero(self._in_tail.T)
        sides = [self._design[events] for events in self._links[:, link[tail, t]]]
        for start, stop in pairwise([*np.unique(t, return_index=True)[1], len(t)]):
            links = link[: tail[stop - 1] + 1, t[start]]
            for side, rows in enumerate(sides):
                ends = rows.indptr[start : stop + 1]
                terms = slice(ends[0], ends[-1])
                is_used = np.bincount(rows.indices[terms]) > 0
                column = (np.cumsum(is_used) - 1)[rows.indices[terms]]
                design = np.zeros((is_used.sum(), len(links)))
                design[column, np.repeat(tail[start:stop], np.diff(ends))] = rows.data[terms]
                yield _Step(links + side * len(t), np.flatnonzero(is_used), design)


def _rows_of(events: Ints, chosen: Bools, n_events: int) -> scipy.sparse.csr_array:
    """Return how often each record has each event, in its chosen intervals."""
    which, starts = events[chosen].ravel(), np.append(0, 2 * np.cumsum(chosen.sum(axis=1)))
    return scipy.sparse.csr_array((np.ones(len(which)), which, starts), (len(events), n_events))


def _scaled(matrix: scipy.sparse.csr_array, factors: Floats) -> scipy.sparse.csr_array:
    """Return the matrix with each row multiplied by its factor."""
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return scipy.sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)
