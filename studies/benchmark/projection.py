"""What the trend models cost: every truncated fit of a series, with its projections.

python -m studies.benchmark.projection abundance.csv covariates.csv enp_calves.csv
"""

from pathlib import Path

import cyclopts

from estimate import hindcast, project
from studies.benchmark.timing import timed


def main(abundance: Path, /, *covariates: Path) -> None:
    """Print the CPU seconds of a projection, and of its retrospective evaluation."""
    result, seconds = timed(lambda: project(abundance, covariates=covariates, seed=1))
    print(f"{len(result.plan.models)} models fitted and projected: {seconds:.2f} s")

    past, seconds = timed(lambda: hindcast(result))
    rows = past.table[(past.table["fit"] == "truncated") & (past.table["horizon"] == 1)]
    n_fits = rows["model"].isin(result.plan.models).sum()
    print(f"{n_fits} truncated fits, with projections and the full evaluation: {seconds:.2f} s")


if __name__ == "__main__":
    cyclopts.run(main)
