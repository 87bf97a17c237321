"""Maximum likelihood beside TMB: a CJS with survival ``mass + time`` and detection ``time``."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from estimate import Catalog, fit, load_model
from studies.benchmark.timing import Measurement, timed

_MODEL = load_model("cjs").with_formulas(survival="mass + time", detection="time")
_N_YEARS, _N_DATA_SETS, _ROUNDS = 34, 20, 3


def tmb_is_installed() -> bool:
    if shutil.which("Rscript") is None:
        return False
    return subprocess.run(["Rscript", "-e", "library(TMB)"], capture_output=True).returncode == 0


def race_tmb(sizes: Sequence[int]) -> Iterator[Measurement]:
    """Time both on the same data sets, from the histories to estimates with standard errors.

    An estimate on a boundary makes a search longer, and one in the first year far longer, so each
    size has many data sets. Each is fitted in several rounds and its least time counts, which
    leaves out loading code and most of the machine's passing load.
    """
    tables = {n: [_histories(n, seed) for seed in range(1, _N_DATA_SETS + 1)] for n in sizes}
    peer = _least(_run_tmb([*chain(*tables.values())] * _ROUNDS))
    peer = peer.set_index(np.repeat(sizes, _N_DATA_SETS))
    yield Measurement("TMB: compilation", peer["compilation"].iloc[0], "s")
    for n, of_size in tables.items():
        ours, theirs = (
            _least(pd.DataFrame(map(_fit, of_size * _ROUNDS))),
            peer.loc[[n]].reset_index(),
        )
        seconds, gaps = theirs["seconds"].mean(), ours["neg2loglik"] - theirs["neg2loglik"]
        yield Measurement(f"TMB, {n:,} animals", seconds, "s")
        name = f"mle, {n:,} animals"
        for work, column in ((name, "seconds"), (f"{name}, with profiles", "with_profiles")):
            yield Measurement(work, ours[column].mean(), "s")
            yield Measurement(f"{work}: times TMB's speed", seconds / ours[column].mean(), "ratio")
        yield Measurement(f"{name}: -2lnL less TMB's, at most", gaps.max(), "")
        yield Measurement(f"{name}: -2lnL less TMB's, at least", gaps.min(), "")
        errors = ours["se"] / theirs["se"]
        yield Measurement(f"{name}: SE of mass over TMB's, mean", errors.mean(), "ratio")


def _least(rounds: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each data set. Only the times differ between its rounds."""
    return rounds.groupby(rounds.index % (len(rounds) // _ROUNDS)).min()


def _fit(table: pd.DataFrame) -> dict[str, float]:
    """A fit works out the standard errors. Profile intervals wait until a table is asked for."""
    catalog = Catalog.from_tables(table)
    result, seconds = timed(lambda: fit(catalog, _MODEL, method="mle", seed=1))
    _, for_tables = timed(lambda: (result.parameters, result.rates))
    return {
        "seconds": seconds,
        "with_profiles": seconds + for_tables,
        "neg2loglik": result.diagnostics["neg2loglik"],
        "se": result.parameters.set_index("parameter")["sd"]["survival_mass"],
    }


def _histories(n_animals: int, seed: int) -> pd.DataFrame:
    """Return animals marked evenly through the years, with a mass and then their sightings."""
    rng = np.random.default_rng(seed)
    mass, first = rng.normal(size=n_animals), rng.integers(_N_YEARS - 1, size=n_animals)
    survival, detection = rng.normal(1.8, 0.4, _N_YEARS), expit(rng.normal(0.3, 0.5, _N_YEARS))
    alive, seen = np.zeros(n_animals, dtype=bool), {}
    for t in range(_N_YEARS):
        alive &= rng.random(n_animals) < expit(survival[t - 1] + 0.4 * mass)
        seen[str(1990 + t)] = 1 * (alive & (rng.random(n_animals) < detection[t]) | (first == t))
        alive |= first == t
    return pd.DataFrame({"mass": mass, **seen})


def _run_tmb(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as name:
        folder, files = Path(name), [f"{place}.csv" for place in range(len(tables))]
        for source in ("cjs.cpp", "cjs.R"):
            shutil.copy(Path(__file__).with_name(source), folder)
        for table, file in zip(tables, files, strict=True):
            table.to_csv(folder / file, index=False)
        done = subprocess.run(
            ["Rscript", "cjs.R", *files], cwd=folder, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"TMB failed: {done.stderr[-2000:]}")
        return pd.read_csv(folder / "results.csv")
