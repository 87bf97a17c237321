"""Seeing a replicate through, whatever becomes of the workers that run it."""

import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from threading import Lock, Timer
from typing import NamedTuple, Self

from studies.errors import StudyError
from studies.replicate import Attempt, Outcome, Replicate
from studies.running.messages import pack
from studies.running.serve import Order
from studies.running.worker import OverranError, Worker, WorkerLostError

TRIES = 3  # One death may be bad luck. So many in the same fit are that fit's doing.


class Task(NamedTuple):
    """A replicate in a form that can be passed on without loading the user's code."""

    scenario: str
    number: int
    estimators: tuple[str, ...]
    packed: bytes

    @classmethod
    def of(cls, replicate: Replicate) -> Self:
        """Return the task of running ``replicate``."""
        names = tuple(replicate.estimators)
        return cls(replicate.scenario_name, replicate.number, names, pack(replicate))


class Pool:
    """Workers, started on demand: one for each thread that is inside `run` at the same time.

    Parameters
    ----------
    time_limit
        The seconds that one fit may take.
    longest_rest
        The seconds after which an idle worker is dismissed, for a pool that may never be closed.
    """

    def __init__(self, time_limit: float | None, longest_rest: float | None = None) -> None:
        self._time_limit = time_limit
        self._longest_rest = longest_rest
        self._lock = Lock()
        self._busy: set[Worker] = set()
        self._idle: dict[Worker, Timer | None] = {}
        self._closed = False

    def run(self, task: Task) -> Outcome:
        """Return the outcome of ``task``. A new worker takes up where a lost one left off."""
        attempts: dict[str, Attempt] = {}
        deaths: Counter[str | None] = Counter()
        while left := tuple(name for name in task.estimators if name not in attempts):
            fitting, started = None, time.perf_counter()
            try:
                with self._borrow() as worker:
                    worker.give(Order(task.packed, left, self._to_prepare(worker, left)))
                    targets = worker.report()
                    for fitting in left:
                        started = time.perf_counter()
                        attempts[fitting] = worker.report(self._time_limit)
            except WorkerLostError as loss:
                if fitting is None and not worker.is_new:
                    continue  # It may have died while idle.
                deaths[fitting] += 1
                if isinstance(loss, OverranError):
                    error = f"TimeLimit: stopped after {self._time_limit:g} s"
                elif deaths[fitting] == TRIES:
                    error = f"WorkerDied: {TRIES} times, the last with {loss}"
                else:
                    continue
                if fitting is None:
                    raise StudyError(
                        f"{TRIES} workers died ({loss}) before they could fit replicate "
                        f"{task.number} of {task.scenario}, perhaps for want of memory; "
                        "the finished replicates are kept, and the same command resumes"
                    ) from None
                seconds = time.perf_counter() - started
                attempts[fitting] = Attempt(estimates={}, seconds=seconds, error=error)
        return Outcome(
            scenario=task.scenario, number=task.number, targets=targets, attempts=attempts
        )

    def close(self) -> None:
        """Kill every worker. Calls of `run` that are under way raise `CancelledError`."""
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
            idle = list(self._idle)
        for worker in idle:
            self._dismiss(worker)

    def _to_prepare(self, worker: Worker, names: tuple[str, ...]) -> tuple[str, ...]:
        """Keep a new worker's loading off the clock, or no first fit might ever beat the limit."""
        if self._time_limit is None:
            return ()
        return tuple(name for name in names if name not in worker.prepared)

    @contextmanager
    def _borrow(self) -> Iterator[Worker]:
        """Lend a worker, which is used again only if the block ends well."""
        with self._lock:
            if self._closed:
                raise CancelledError
            worker, dismissal = self._idle.popitem() if self._idle else (Worker(), None)
            self._busy.add(worker)
        if dismissal:
            dismissal.cancel()
        is_sound = False
        try:
            yield worker
            is_sound = True
        finally:
            with self._lock:
                self._busy.remove(worker)
                if is_kept := is_sound and not self._closed:
                    self._idle[worker] = self._schedule_dismissal(worker)
            if not is_kept:
                worker.close()

    def _schedule_dismissal(self, worker: Worker) -> Timer | None:
        if self._longest_rest is None:
            return None
        dismissal = Timer(self._longest_rest, self._dismiss, [worker])
        dismissal.daemon = True
        dismissal.start()
        return dismissal

    def _dismiss(self, worker: Worker) -> None:
        with self._lock:
            if worker not in self._idle:
                return
            del self._idle[worker]
        worker.close()
