"""Clocks, and the form of a result."""

import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")


class Measurement(NamedTuple):
    """One line of the benchmark's table."""

    measure: str
    value: float
    unit: str


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """Return the result of some work, and the CPU seconds that it took."""
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def seconds_each(work: Callable[[], object], calls: int, batches: int = 9) -> float:
    """Return the CPU seconds of one call, in the median of several batches."""
    times = sorted(timed(lambda: [work() for _ in range(calls)])[1] for _ in range(batches))
    return times[batches // 2] / calls
