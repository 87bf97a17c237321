"""``resight compare``."""

from pathlib import Path

from resight.errors import CommandError
from resight.output import choose_folder


def compare(*fits: Path, c_hat: float | None = None, out: Path | None = None) -> None:
    """Rank saved fits to the same data, by AICc or PSIS-LOO, and average them.

    Parameters
    ----------
    fits
        Two or more folders that `resight fit` wrote.
    c_hat
        The overdispersion from `resight check`, to rank by QAICc.
    out
        The folder for the results. By default, out/comparison.
    """
    from estimate import compare, load_fit
    from estimate.files import staged
    from resight.reports import summarise_comparison, write_comparison_report

    folder = choose_folder(out, "comparison")
    for fit in (fit for fit in fits if fit.resolve() == folder.resolve()):
        raise CommandError(f"--out {fit} would overwrite that fit's tables; choose another folder")
    comparison = compare([load_fit(fit) for fit in fits], c_hat=c_hat)
    with staged(folder) as scratch:
        comparison.save(scratch)
        report = write_comparison_report(comparison, scratch)
    print(f"{summarise_comparison(comparison)}\n\nReport: {folder / report.name}")
