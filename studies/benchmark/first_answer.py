"""How long a new process takes to its first answer, and the memory that a large report needs."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import cyclopts

from studies.benchmark.processes import megabytes
from studies.benchmark.timing import Measurement, report, seconds_of_children

_ROUNDS = 7
_UNIT = ["-c", "import pandas, scipy.optimize, seaborn"]
_SITES = "ch,freq\nAAB,9\nA0A,7\nBB0,8\n0BA,6\n0AA,9\nB0B,5\nA00,9\n"
_LONG_FIT = """
import numpy as np, pandas as pd
from estimate import Catalog, fit
rng = np.random.default_rng(1)
first, t = rng.integers(339, size=(800, 1)), np.arange(340)
alive = (t >= first) & (t < first + rng.geometric(0.02, size=(800, 1)))
seen = alive & (rng.random(alive.shape) < 0.3) | (t == first)
catalog = Catalog.from_tables(pd.DataFrame(1 * seen, columns=(t + 1).astype(str)))
fit(catalog, "cjs", method="quick", seed=1).save(FOLDER)
"""
_LONG_REPORT = """
from estimate import load_fit
from resight.reports import write_report
write_report(load_fit(FOLDER), FOLDER)
"""


def first_answers(data: Path) -> Iterator[Measurement]:
    """Time the command with its report, with no compiled code on disk and then with what it left.

    The unit is the time to import pandas, scipy.optimize and seaborn. The two take turns.
    """
    rounds = []
    for _ in range(_ROUNDS):
        with TemporaryDirectory() as folder:
            command = _fit(data, folder, "--model", "cjs", "--method", "mle")
            rounds.append([_seconds(each, folder) for each in (_UNIT, command, command)])
    yield Measurement("the unit: importing three libraries", median(x[0] for x in rounds), "s")
    for place, name in ((1, "the first ever"), (2, "later")):
        units = median(x[place] / x[0] for x in rounds)
        yield Measurement(f"cjs by mle, with its report: {name}", units, "units")

    for model, method in (("popan", "mle"), ("jolly-seber", "quick"), ("multistate", "quick")):
        with TemporaryDirectory() as folder:
            (coded := Path(folder, "sites.csv")).write_text(_SITES, encoding="utf-8")
            file = coded if model == "multistate" else data
            command = _fit(file, folder, "--model", model, "--method", method)
            first, later = (_seconds(command, folder) for _ in range(2))
        yield Measurement(f"{model} by {method}: compiling, on first use", first - later, "s")

    with TemporaryDirectory() as folder:
        for work, script in (("fit", _LONG_FIT), ("report", _LONG_REPORT)):
            peak = megabytes(f"FOLDER = {folder!r}{script}")
            yield Measurement(f"800 animals by 340 occasions: peak memory of {work}", peak, "MB")


def _fit(data: Path, folder: str, *options: str) -> list[str]:
    return ["-m", "resight", "fit", str(data), *options, "--out", str(Path(folder, "out"))]


def _seconds(arguments: list[str], cache: str) -> float:
    start = seconds_of_children()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
    return seconds_of_children() - start


def main(data: Path, *, out: Path = Path("out/benchmark")) -> None:
    """Time resight from a new process. Needs Linux or macOS.

    Parameters
    ----------
    data
        A small catalog, such as the dippers'.
    out
        The folder for first_answer.csv.
    """
    report(first_answers(data), out / "first_answer.csv")


if __name__ == "__main__":
    cyclopts.run(main)
