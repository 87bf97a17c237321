"""What the runner itself costs, from a study in which nothing else takes any time.

Run ``python -m studies.benchmark.overhead``. Times are CPU times, which a busy machine disturbs
less than it does the clock.
"""

import time
import tracemalloc
from tempfile import TemporaryDirectory
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from studies import Design, Estimates, Estimator, World, Yearly, run_study
from studies.settings import Settings

_YEAR = 2000
_TRUTH = pd.DataFrame({"year": [_YEAR], "abundance": [1.0]})


class Overhead(NamedTuple):
    """CPU seconds for each replicate, in the one process that all share and in a worker."""

    coordinator: float
    worker: float


class _EmptyWorld(World):
    first_year = last_year = _YEAR
    truth = _TRUTH

    def simulate(self, seed: np.random.SeedSequence) -> Self:
        return self

    def records(self) -> None:
        return None

    def settings(self) -> Settings:
        return {}


class _Clock(Estimator):
    """Its estimate is the CPU time of its process, which is how a worker's time gets back."""

    def estimate(self, records: object, seed: np.random.SeedSequence) -> Estimates:
        row = {"variable": ["abundance"], "year": [_YEAR], "estimate": [time.process_time()]}
        return Estimates(pd.DataFrame(row))

    def settings(self) -> Settings:
        return {}


def overhead_parts(replicates: int = 2000, *, time_limit: float | None = None) -> Overhead:
    """Return the cost of a replicate of one estimator and one quantity, less a worker's start."""
    with TemporaryDirectory() as folder:
        started = time.process_time()
        results = run_study(
            _design(replicates), folder, jobs=1, isolate=True, time_limit=time_limit, progress=False
        )
        coordinator = time.process_time() - started
        clock = results.estimates("empty", "clock", "abundance")["estimate"]
    return Overhead(coordinator / replicates, float(clock.diff().mean()))


def overhead_seconds(replicates: int = 2000) -> float:
    """Return the CPU seconds that the runner adds to each replicate, in all its processes."""
    return sum(overhead_parts(replicates))


def peak_memory(replicates: int) -> int:
    """Return the most bytes that the coordinator allocates to run, summarise and save a study.

    That leaves out the imported libraries and SQLite's page cache, neither of which grows.
    """
    with TemporaryDirectory() as folder:
        tracemalloc.start()
        try:
            run_study(_design(replicates), folder, jobs=1, isolate=True, progress=False).save()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()


def _design(replicates: int) -> Design:
    return Design(
        name="overhead",
        scenarios={"empty": _EmptyWorld()},
        estimators={"clock": _Clock()},
        quantities={"abundance": Yearly("abundance")},
        replicates=replicates,
    )


def main() -> None:
    """Print the overhead without a time limit and with one, and the memory at two sizes."""
    for label, time_limit in {"no time limit": None, "time limit": 60.0}.items():
        coordinator, worker = (1e3 * part for part in overhead_parts(time_limit=time_limit))
        print(f"{label}: {coordinator:.2f} ms in the coordinator, {worker:.2f} ms in a worker")
    for replicates in (1_000, 10_000):
        print(f"{replicates:,} replicates: {peak_memory(replicates) / 1e6:.1f} MB at most")


if __name__ == "__main__":
    # Under its own name its classes are pickled by reference, as those of a real study are.
    from studies.benchmark import overhead

    overhead.main()
