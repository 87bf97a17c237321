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
    """Yield the results that ``folder`` holds at this moment, without hindering a run.

    They are read from a temporary copy, so all their tables agree however many replicates arrive
    meanwhile. By default they count towards as many ``replicates`` as the latest run set out to do.
    """
    with TemporaryDirectory(prefix="resight-") as copy:
        with open_store(Path(folder), design.settings(), design.replicates) as store:
            store.copy_to(Path(copy))
            planned = store.plan().replicates or design.replicates
        yield Results(
            replace(design, replicates=planned if replicates is None else replicates), copy
        )
