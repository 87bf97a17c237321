"""Places to run replicates. Each takes them in order, and yields outcomes as they finish."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

import joblib

from studies.replicate import Outcome, Replicate
from studies.running.pool import Pool, Task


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
    """Run replicates through joblib, each of whose ``jobs`` threads minds one worker process.

    joblib's own processes would not do: it cannot tell which fit killed one, or stop a single fit.
    """
    pool, under_way = Pool(time_limit), ExitStack()

    def run(replicates: Iterable[Replicate]) -> Iterator[Outcome]:
        parallel = joblib.Parallel(jobs, backend="threading", return_as="generator_unordered")
        outcomes = parallel(joblib.delayed(pool.run)(Task.of(each)) for each in replicates)
        return under_way.enter_context(closing(outcomes))

    try:
        yield Venue(run, f"{jobs} at a time")
    finally:
        pool.close()
        # On an early end joblib warns of the work that it cancels, which is no news.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            under_way.close()
