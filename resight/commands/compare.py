"""``resight compare``."""

from pathlib import Path

from resight import filenames
from resight.commands.options import Figures, Overwrite, ParameterCount
from resight.output import choose_folder, reserve


def compare(
    *fits: Path,
    c_hat: float | None = None,
    count: ParameterCount = "design",
    out: Path | None = None,
    overwrite: Overwrite = False,
    figures: Figures = None,
) -> None:
    """Rank saved fits to the same data, by AICc or PSIS-LOO, and average them.

    Parameters
    ----------
    fits
        Two or more folders that `resight fit` wrote.
    c_hat
        The overdispersion from `resight check`, to rank by QAICc.
    count
        The count of parameters to rank by. design includes estimates on a boundary, and rank, as
        in MARK, does not. Both are shown.
    out
        The folder for the results. By default, out/comparison.
    """
    from estimate import compare, load_fit

    folder, loaded = choose_folder(out, "comparison"), [load_fit(fit) for fit in fits]
    files = filenames.of_comparison([fit.model for fit in loaded])
    output = reserve(folder, files, overwrite=overwrite, figures=figures)
    output.deliver(compare(loaded, c_hat=c_hat, count=count))
