"""Clocks, and the form of a result."""

import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple, TypeVar

import pandas as pd

from estimate.files import staged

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


def seconds_of_children() -> float:
    """Return the CPU seconds of finished subprocesses, which Windows does not count."""
    times = os.times()
    return times.children_user + times.children_system


def report(measurements: Iterable[Measurement], path: Path) -> None:
    """Print each measurement as it is made, and then save them all."""
    rows = []
    for row in measurements:
        print(f"{row.measure:64}{row.value:14,.4g} {row.unit}", flush=True)
        rows.append(row)
    save(pd.DataFrame(rows), path)


def save(table: pd.DataFrame, path: Path) -> None:
    with staged(path.parent) as scratch:
        table.to_csv(scratch / path.name, index=False, float_format="%.4g")
