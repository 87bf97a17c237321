"""Run the benchmark, on an otherwise idle machine, and write its table."""

import platform
from itertools import chain
from pathlib import Path

import cyclopts
import joblib
from threadpoolctl import threadpool_limits

from estimate import Catalog, compile_kernel, fit, read_catalog
from simulate import load_scenario, simulate
from studies.benchmark.jags import jags_is_installed
from studies.benchmark.kernel import catalog_of, kernel_costs
from studies.benchmark.processes import process_costs
from studies.benchmark.samplers import Lengths, agreement, quick_costs, race
from studies.benchmark.timing import report, save

_FULL = Lengths(warm_up=500, iterations=5500, timed_iterations=40, stretch_steps=2000, catalogs=50)
_SMALL = Lengths(warm_up=200, iterations=1000, timed_iterations=200, stretch_steps=500, catalogs=10)


def main(
    *,
    data: Path | None = None,
    small: bool = False,
    jags: bool = True,
    out: Path = Path("out/benchmark"),
) -> None:
    """Time resight beside JAGS. Needs the command jags, and Linux or macOS.

    Parameters
    ----------
    data
        The catalog, such as NOAA's NARW_JS_inputs_2022.Rdata. By default, a simulated one.
    small
        Use 14 years and a fifth of the whales, and short runs: five minutes, and not an hour.
    jags
        Whether to race JAGS and emcee's stretch move, which takes most of the time.
    out
        The folder for the tables, and for the long JAGS chains, which a second run reuses.
    """
    if jags and not jags_is_installed():
        raise SystemExit("The benchmark needs JAGS. On Debian: apt-get install jags")
    catalog = read_catalog(data) if data else _small_catalog() if small else catalog_of("usual")
    compile_kernel()
    fit(catalog, "noaa-standard", method="quick", seed=0)  # so that no timing includes an import
    machine = f"{joblib.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}"
    print(f"{catalog!r}; {machine}")

    lengths = _SMALL if small else _FULL
    measurements = chain(
        race(catalog, lengths, out) if jags else (),
        quick_costs(catalog, lengths.catalogs),
        kernel_costs(catalog),
        process_costs(replicates=10 if small else 100, draws=1000 if small else 8000),
    )
    with threadpool_limits(1):
        report(measurements, out / "summary.csv")
    if jags and not small:
        table = agreement(out)
        save(table, out / "agreement.csv")
        print(table.round(3).to_string(index=False))


def _small_catalog() -> Catalog:
    scenario = load_scenario("right-whale").with_values(
        {"first_year": 2003, "last_year": 2016, "population.founders": 100}
    )
    return Catalog.from_tables(simulate(scenario, 1).records().histories)


if __name__ == "__main__":
    cyclopts.run(main)
