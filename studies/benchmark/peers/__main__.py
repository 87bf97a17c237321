"""Race TMB and NumPyro, on an otherwise idle machine, and write the table."""

import os
from itertools import chain
from pathlib import Path

import cyclopts
from threadpoolctl import threadpool_limits

from estimate import read_catalog
from studies.benchmark.peers.tmb import race_tmb, tmb_is_installed
from studies.benchmark.timing import report


def main(geese: Path, *, whales: Path | None = None, out: Path = Path("out/benchmark")) -> None:
    """Time resight beside TMB and NumPyro. Needs R with TMB, and the extra "benchmark".

    Parameters
    ----------
    geese
        A multistate catalog without losses on capture, such as the Canada geese's geese.inp.
    whales
        NOAA's right whale catalog, such as NARW_JS_inputs_2022.Rdata. By default, it is left out.
    out
        The folder for peers.csv.
    """
    if not tmb_is_installed():
        raise SystemExit("The benchmark needs R and TMB. On Debian: apt-get install r-cran-tmb")
    if hasattr(os, "sched_setaffinity"):  # JAX's idle threads would be charged to NumPyro.
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    try:
        from studies.benchmark.peers import geese as of_geese
        from studies.benchmark.peers import whales as of_whales
        from studies.benchmark.peers.numpyro_race import race_numpyro
    except ModuleNotFoundError as error:
        raise SystemExit(f'The benchmark needs {error.name}: pip install ".[benchmark]"') from None
    races = [race_tmb(sizes=(800, 8000))]
    for path, peer in ((geese, of_geese.geese), (whales, of_whales.whales)):
        if path is not None:
            catalog = read_catalog(path)
            races.append(race_numpyro(catalog, peer(catalog)))
    with threadpool_limits(1):
        report(chain(*races), out / "peers.csv")


if __name__ == "__main__":
    cyclopts.run(main)
