"""``resight study``."""

from pathlib import Path

from resight.commands.options import Count, Seed
from resight.output import choose_folder, staged


def study(
    design: str,
    /,
    *,
    replicates: Count | None = None,
    jobs: Count | None = None,
    seed: Seed | None = None,
    out: Path | None = None,
) -> None:
    """Run a simulation study, or resume one, and report how wrong its estimators are.

    Parameters
    ----------
    design
        A built-in study, such as terminal-year, or a Python script that defines a design.
    replicates
        Populations to simulate in each scenario. By default, the design's own number.
    jobs
        Worker processes. By default, one for each core. The numbers do not depend on it.
    seed
        The root of every random stream. By default, the design's own.
    out
        The folder for the results. By default, out/ and the study's name.
    """
    from resight.reports import summarise_study, write_study_report
    from studies import load_study, run_study

    loaded = load_study(design)
    folder = choose_folder(out, loaded.name)
    try:
        results = run_study(loaded, folder, replicates=replicates, seed=seed, jobs=jobs)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("the same command resumes from here") from None
    with staged(folder) as scratch:
        results.save(scratch)
        report = write_study_report(results, scratch)
    print(f"{summarise_study(results)}\n\nReport: {folder / report.name}")
