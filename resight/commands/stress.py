"""``resight stress``."""

from pathlib import Path

from resight import filenames
from resight.commands.options import Count, Figures, Overwrite, Seed
from resight.output import choose_folder, reserve, resumable


def stress(
    fit: Path,
    /,
    *,
    replicates: Count = 200,
    seed: Seed = 1,
    jobs: Count | None = None,
    out: Path | None = None,
    overwrite: Overwrite = False,
    figures: Figures = None,
) -> None:
    """Break a saved fit's assumptions one at a time, and report the bias that could go unnoticed.

    Parameters
    ----------
    fit
        A folder that `resight fit` wrote.
    replicates
        Catalogs to simulate, fit and check for each violation.
    seed
        The root of every random stream.
    jobs
        Worker processes. By default, one for each core. The numbers do not depend on it.
    out
        The folder for the results. By default, out/stress- and the name of the fit's folder.
    """
    from studies import run_stress

    folder = choose_folder(out, f"stress-{fit.resolve().name}")
    output = reserve(folder, filenames.STRESS, overwrite=overwrite, figures=figures)
    with resumable():
        output.deliver(run_stress(fit, folder, replicates=replicates, seed=seed, jobs=jobs))
