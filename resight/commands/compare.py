"""``resight compare``."""

from pathlib import Path

from resight.output import choose_folder, deliver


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

    folder = choose_folder(out, "comparison")
    comparison = compare([load_fit(fit) for fit in fits], c_hat=c_hat)
    deliver(comparison, folder)
