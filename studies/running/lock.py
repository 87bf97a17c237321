"""One run at a time in a folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from studies.errors import StudyError


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Hold ``folder``, or refuse if another run does.

    The lock is the operating system's, and ends with its process. The file alone means nothing.
    """
    folder.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(folder / "study.lock").acquire(blocking=False)
    except Timeout:
        raise StudyError(
            f"{folder} is in use by another run; wait for it, choose another folder, "
            "or see its results so far with --summarise"
        ) from None
    with held:
        yield
