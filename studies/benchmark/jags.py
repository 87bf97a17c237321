"""Fit noaa-standard with the command line of JAGS, which only the benchmark needs."""

import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estimate import Catalog
from studies.benchmark.timing import seconds_of_children

MAIN_PARAMETERS = (
    "survival_intercept",
    "survival_age",
    "survival_adult_female",
    "survival_regime",
    "detection_intercept",
    "detection_female",
    "sd_survival_year",
    "sd_detection_year",
    "sd_detection_animal",
    "female_share",
)


@dataclass(frozen=True, eq=False)
class JagsRun:
    """The draws after warm-up, and the CPU seconds of the whole process, compilation included."""

    draws: pd.DataFrame
    seconds: float


def jags_is_installed() -> bool:
    return shutil.which("jags") is not None


def run_jags(
    catalog: Catalog, *, warm_up: int, iterations: int, augmentation: int = 300, seed: int = 1
) -> JagsRun:
    """Run one chain, and keep the main parameters and terminal abundance."""
    data, initial = _inputs(catalog, augmentation)
    commands = [
        'model in "standard.jags"',
        'data in "data.R"',
        "compile, nchains(1)",
        'parameters in "initial.R"',
        "initialize",
        f"adapt {warm_up}",
        *(f"monitor {name}" for name in (*MAIN_PARAMETERS, "terminal_abundance")),
        f"update {iterations}",
        "coda *",
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(Path(__file__).with_name("standard.jags"), folder)
        (folder / "data.R").write_text(_as_r(data))
        stream = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed}\n'
        (folder / "initial.R").write_text(_as_r(initial) + stream)
        (folder / "script").write_text("\n".join([*commands, "exit\n"]))
        start = seconds_of_children()
        done = subprocess.run(["jags", "script"], cwd=folder, capture_output=True, text=True)
        seconds = seconds_of_children() - start
        if done.returncode or not (folder / "CODAindex.txt").exists():
            raise RuntimeError(f"JAGS failed:\n{done.stdout}\n{done.stderr}")
        names = np.loadtxt(folder / "CODAindex.txt", dtype=str, usecols=0)
        values = np.loadtxt(folder / "CODAchain1.txt", usecols=1).reshape(len(names), -1)
    return JagsRun(pd.DataFrame(values.T, columns=names), seconds)


def _inputs(catalog: Catalog, augmentation: int) -> tuple[dict[str, ArrayLike], ...]:
    """Return the data and the initial values. A state is in one, and NaN in the other."""
    n_occasions = len(catalog.years)
    t = np.arange(n_occasions)

    def augmented(values: ArrayLike, fill: float) -> np.ndarray:
        return np.concatenate([values, np.full((augmentation, *np.shape(values)[1:]), fill)])

    entered = augmented(t >= catalog.first_alive[:, None], 0)
    entry_is_open = (entered == 0) & augmented(t >= catalog.earliest_entry[:, None], 1).astype(bool)
    not_dead = augmented(t <= catalog.last_alive[:, None], 1)
    fate_is_open = augmented(
        (t > catalog.last_alive[:, None]) & (t < catalog.dead_from[:, None]), 1
    )
    fate_is_open[:, 0] = 0
    age = catalog.years - catalog.animals["birth_year"].to_numpy()[:, None]
    female = augmented(catalog.animals["female"], np.nan)
    last_is_derived = np.append(np.zeros(n_occasions - 1), np.nan)
    data: dict[str, ArrayLike] = {
        "M": len(entered),
        "T": n_occasions,
        "regime": catalog.years >= 2010,
        "age": 1 + augmented(np.where((age >= 0) & (age < 5), age, 5), 5),
        "female": female,
        "seen": augmented(catalog.seen, 0),
        "entered": np.where(entry_is_open, np.nan, entered),
        "not_dead": np.where(fate_is_open, np.nan, not_dead),
    }
    initial: dict[str, ArrayLike] = {
        "entered": np.where(entry_is_open, entered, np.nan),
        "not_dead": np.where(fate_is_open, not_dead, np.nan),
        "e_survival": last_is_derived,
        "e_detection": last_is_derived,
        "gamma": np.full(n_occasions, 1 / n_occasions),
        "mean_survival": 0.95,
        "mean_detection": 0.9,
        "sd_survival_year": 0.5,
        "sd_detection_year": 1,
        "sd_detection_animal": 1,
    }
    return data, initial


def _as_r(variables: dict[str, ArrayLike]) -> str:
    """Return the variables in the format of R's ``dump``, which JAGS reads."""
    lines = []
    for name, value in variables.items():
        array = np.asarray(value, dtype=float)
        text = ",".join("NA" if np.isnan(x) else f"{x:.10g}" for x in array.ravel(order="F"))
        shaped = f"structure(c({text}), .Dim = c{array.shape})" if array.ndim > 1 else f"c({text})"
        lines.append(f'"{name}" <- {shaped}\n')
    return "".join(lines)
