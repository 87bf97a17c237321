"""What can only be measured in fresh processes: workers, memory, start-up and compilation."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from tempfile import TemporaryDirectory

from studies import load_study, run_study
from studies.benchmark.overhead import overhead_seconds
from studies.benchmark.timing import Measurement

# On Linux a process starts with its parent's peak, so a small parent is put between.
_PEAK = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-c", {script!r}], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_BYTES_PER_UNIT = 1 if sys.platform == "darwin" else 1024
_LARGE_FIT = """
from estimate import fit
from studies.benchmark.kernel import catalog_of
result = fit(catalog_of("10 times the animals"), "noaa-births", seed=1, draws=DRAWS)
result.abundance, result.parameters, result.rates
"""
_CHEAP_STUDY = """
from dataclasses import replace
from tempfile import TemporaryDirectory
from studies import load_study, run_study
design = replace(load_study("terminal-year"), estimators={"count": "minimum-alive"}, comparisons=())
with TemporaryDirectory() as folder:
    run_study(design, folder, replicates=REPLICATES, jobs=1, progress=False).save()
"""
_HELP = """
import sys
from resight.cli import main
main(["--help"])
print(len({"numpy", "scipy", "pandas", "numba", "matplotlib"} & set(sys.modules)))
"""
_COMPILE = """
import time
from estimate import compile_kernel
start = time.process_time()
compile_kernel()
print(time.process_time() - start)
"""


def process_costs(replicates: int, draws: int) -> Iterator[Measurement]:
    one, two = (_study_seconds(replicates, jobs) for jobs in (1, 2))
    yield Measurement(f"two workers: times one, on {4 * replicates} fits", one / two, "ratio")
    yield Measurement("runner: overhead of a replicate", overhead_seconds() * 1e3, "ms")

    large = megabytes(_LARGE_FIT.replace("DRAWS", str(draws)))
    yield Measurement("10 times the animals: peak memory of mcmc", large, "MB")
    few, many = (megabytes(_CHEAP_STUDY.replace("REPLICATES", str(n))) for n in (100, 1000))
    yield Measurement("10 times the replicates: times the peak memory", many / few, "ratio")

    yield Measurement("resight --help: numerical libraries imported", _answer(_HELP), "count")
    with TemporaryDirectory() as cache:
        yield Measurement(
            "compilation, on first use", _answer(_COMPILE, NUMBA_CACHE_DIR=cache), "s"
        )
        yield Measurement("loading it afterwards", _answer(_COMPILE, NUMBA_CACHE_DIR=cache), "s")


def _study_seconds(replicates: int, jobs: int) -> float:
    """Return the time on the clock for both NOAA models, the workers' start included."""
    models = {name: name for name in ("noaa-standard", "noaa-births")}
    design = replace(load_study("terminal-year"), estimators=models, comparisons=())  # type: ignore[arg-type]
    with TemporaryDirectory() as folder:
        start = time.perf_counter()
        run_study(design, folder, replicates=replicates, jobs=jobs, isolate=True, progress=False)
        return time.perf_counter() - start


def megabytes(script: str) -> float:
    """Return the peak memory of a new process that runs a script."""
    return _answer(_PEAK.format(script=script)) * _BYTES_PER_UNIT / 1e6


def _answer(script: str, **environment: str) -> float:
    """Run a script, and return the number that it prints last."""
    command = [sys.executable, "-c", script]
    output = subprocess.check_output(command, env=os.environ | environment, text=True)
    return float(output.split()[-1])
