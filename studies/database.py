"""Opening the file of a study's store: without writing to read, and never if it is not ours.

While a run adds to it, the store has a write-ahead log, in two more files beside it. At rest it is
one file, which can be copied, or read from a folder that cannot be written.
"""

import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from studies.errors import StudyError

APPLICATION_ID = int.from_bytes(b"rsgt")
_PATIENCE = 60.0  # seconds to wait for another connection, such as one that is taking a copy


def is_writable(path: Path) -> bool:
    """Return whether an existing database can be changed, which takes files beside it too."""
    return os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)


def refuse_foreign(path: Path) -> None:
    """Refuse a file that resight did not write, and leave it and its logs exactly as they are."""
    if not path.exists() or (path.is_file() and path.stat().st_size == 0):
        return
    # An ordinary connection would fold a log into the file, even if it only read.
    with closing(_connect(path, "immutable=1")) as connection:
        is_ours = _is_ours(connection)
    if not is_ours and _logs(path):  # Its first transaction may still be in the log.
        with _copied(path) as connection:
            is_ours = _is_ours(connection)
    if not is_ours:
        raise StudyError(f"{path}: not a study's store; move it away or choose another folder")


@contextmanager
def reading(
    path: Path, prepare: Callable[[sqlite3.Connection], None]
) -> Iterator[sqlite3.Connection]:
    """Yield a connection, after ``prepare``, that sees every commit, whoever may write the file."""
    if is_writable(path):
        access = "mode=rw"  # Only such a connection clears away the log's files as it closes.
    elif not _logs(path):
        access = "immutable=1"  # Otherwise a store left in write-ahead mode would need a new log.
    else:
        access = "mode=ro"
    with ExitStack() as stack:
        connection = stack.enter_context(closing(_connect(path, access)))
        if access == "mode=ro" and not _can_read(connection):
            # The log of a killed run needs a recovery, which writes.
            connection = stack.enter_context(_copied(path))
        prepare(connection)
        yield connection


@contextmanager
def writing(
    path: Path, prepare: Callable[[sqlite3.Connection], None]
) -> Iterator[sqlite3.Connection]:
    """Yield a connection that keeps a write-ahead log, unless ``prepare`` refuses the database."""
    with closing(_connect(path, "mode=rwc")) as connection:
        prepare(connection)
        # With the log, a commit need not wait for the disk or for a reader. A power cut may cost
        # the last replicates, which are rerun, but cannot damage the rest.
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = NORMAL")
        try:
            yield connection
        finally:
            # A reader or a full disk may prevent this. The last to close then folds the log in.
            with suppress(sqlite3.OperationalError):
                connection.execute("PRAGMA busy_timeout = 2000")
                connection.execute("PRAGMA journal_mode = DELETE")


def _connect(path: Path, access: str) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.absolute().as_uri()}?{access}", uri=True, timeout=_PATIENCE)


def _is_ours(connection: sqlite3.Connection) -> bool:
    # A run may be extending the file, and this lets the header be read though its size is off.
    connection.execute("PRAGMA writable_schema = ON")
    return bool(connection.execute("PRAGMA application_id").fetchone() == (APPLICATION_ID,))


def _can_read(connection: sqlite3.Connection) -> bool:
    try:
        connection.execute("SELECT 1 FROM sqlite_master").fetchall()
    except sqlite3.OperationalError:
        return False
    return True


def _logs(path: Path) -> list[Path]:
    beside = (Path(f"{path.resolve()}-{suffix}") for suffix in ("wal", "journal"))
    return [log for log in beside if log.exists()]


@contextmanager
def _copied(path: Path) -> Iterator[sqlite3.Connection]:
    with TemporaryDirectory(prefix="resight-") as folder:
        for file in (path.resolve(), *_logs(path)):
            shutil.copyfile(file, Path(folder, file.name))
        with closing(_connect(Path(folder, path.resolve().name), "mode=rw")) as connection:
            yield connection
