"""Looking at a study that is unfinished, or still running."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from studies.design import Design
from studies.results import Results
from studies.store import open_store


@contextmanager
def snapshot(
    design: Design, folder: str | os.PathLike[str], *, replicates: int | None = None
) -> Iterator[Results]:
    """Read the results that a study has at this moment, without hindering its run.

    They come from a temporary copy, so their tables agree however many replicates arrive meanwhile.

    Parameters
    ----------
    design, folder
        As they were given to `run_study`.
    replicates
        How many are planned. By default, as many as the latest run set out to do.

    Yields
    ------
    Results
        For use within the ``with`` block.

    Examples
    --------
    >>> import resight
    >>> from studies import snapshot
    >>> design = resight.Design(
    ...     name="count",
    ...     scenarios={"birds": "songbird"},
    ...     estimators={"known alive": "minimum-alive"},
    ...     quantities={"abundance": resight.Yearly("abundance")},
    ...     replicates=5,
    ... )
    >>> results = resight.run_study(design, "out/count", jobs=1, progress=False)
    >>> with snapshot(design, "out/count") as so_far:
    ...     so_far.tally["fits"].tolist()
    [5]
    """
    with TemporaryDirectory(prefix="resight-") as copy:
        with open_store(Path(folder), design.settings(), design.replicates) as store:
            store.copy_to(Path(copy))
            planned = store.plan().replicates or design.replicates
        yield Results(
            replace(design, replicates=planned if replicates is None else replicates), copy
        )
