"""Places to run replicates. Each takes them in order, and yields outcomes as they finish."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple

from studies.replicate import Outcome, Replicate
from studies.running.pool import Pool, Task

_QUEUED_PER_SLOT = 2  # so that a worker need not wait for the store


class Venue(NamedTuple):
    """A way to ``run`` replicates, and the words for it, as in "Running 8 replicates, ..."."""

    run: Callable[[Iterable[Replicate]], Iterator[Outcome]]
    manner: str


@contextmanager
def in_this_process() -> Iterator[Venue]:
    """Run one replicate after another, where a debugger or a profiler can see them."""
    yield Venue(lambda replicates: map(Replicate.run, replicates), "1 at a time")


@contextmanager
def on_this_machine(jobs: int, time_limit: float | None) -> Iterator[Venue]:
    """Run replicates in up to ``jobs`` worker processes, each minded by a thread."""
    pool, threads = Pool(time_limit), ThreadPoolExecutor(jobs)

    def run(replicates: Iterable[Replicate]) -> Iterator[Outcome]:
        return as_finished(replicates, lambda task: threads.submit(pool.run, task), lambda: jobs)

    try:
        yield Venue(run, f"{jobs} at a time")
    finally:
        pool.close()
        threads.shutdown(cancel_futures=True)


def as_finished(
    replicates: Iterable[Replicate],
    submit: Callable[[Task], Future[Outcome]],
    slots: Callable[[], int],
) -> Iterator[Outcome]:
    """Yield outcomes as they finish, with only a few replicates in flight for each slot."""
    tasks = map(Task.of, replicates)
    finished: SimpleQueue[Future[Outcome]] = SimpleQueue()
    in_flight = 0
    while True:
        while in_flight < _QUEUED_PER_SLOT * slots() and (task := next(tasks, None)):
            submit(task).add_done_callback(finished.put)
            in_flight += 1
        if not in_flight:
            return
        # Waking now and then lets in new slots, and on Windows Ctrl-C.
        with suppress(Empty):
            future = finished.get(timeout=0.5)
            in_flight -= 1
            yield future.result()
