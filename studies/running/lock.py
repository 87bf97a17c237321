"""One run at a time in a folder.

The lock is the operating system's, and ends with its process. Some file systems of clusters have
no such locks. There the holder keeps rewriting the lock's file, and a file that has stopped
changing is a dead job's. No two clocks are compared, so those of the nodes need not agree.
"""

import errno
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from tempfile import TemporaryFile
from uuid import uuid4

from filelock import FileLock, Timeout

from studies.errors import StudyError

BEAT = 0.5  # seconds between rewrites
SILENT_BEATS = 20  # after which the holder is taken for dead

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)

# A process and not a thread, as a fit in compiled code may keep the interpreter's lock for long.
# It ends when its pipe closes, however the run ends.
_HEART = """# resight heartbeat
import itertools, os, select, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
path, token, beat = sys.argv[1], sys.argv[2].encode(), float(sys.argv[3])
for count in itertools.count():
    if select.select([sys.stdin], [], [], beat)[0]:
        break
    try:
        with open(path, "r+b", buffering=0) as file:
            if file.read(len(token)) == token:
                file.write(b" %d" % count)
                os.fsync(file.fileno())
    except OSError:
        pass
"""


@contextmanager
def sole_use(folder: Path, say: Callable[[str], None]) -> Iterator[Callable[[], None]]:
    """Hold ``folder``, or refuse if another run does.

    Yield a check to make before each write, which raises if the hold has been lost.
    """
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "study.lock"
    if not _has_locks(folder):
        with _by_heartbeat(path, say) as confirm:
            yield confirm
        return
    try:
        held = FileLock(path).acquire(blocking=False)
    except Timeout:
        raise _in_use(folder) from None
    with held:
        yield lambda: None


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in _NO_LOCKS:
                return False
            raise
    return True


@contextmanager
def _by_heartbeat(path: Path, say: Callable[[str], None]) -> Iterator[Callable[[], None]]:
    token = uuid4().hex
    _clear_if_dead(path, say)
    try:
        with path.open("x", encoding="ascii") as file:
            file.write(token)
    except FileExistsError:
        raise _in_use(path.parent) from None

    def is_held() -> bool:
        return (_read(path) or b"").startswith(token.encode())

    def confirm() -> None:
        if not is_held():  # as after this job was suspended
            raise StudyError(
                f"{path.parent} has been taken over by another run; the finished replicates are "
                "kept, and the same command resumes once that has ended"
            )

    heart = [sys.executable, "-I", "-S", "-c", _HEART, str(path), token, str(BEAT)]
    try:
        with Popen(heart, stdin=PIPE, stdout=DEVNULL) as process:
            try:
                yield confirm
            finally:
                process.kill()
    finally:
        if is_held():
            path.unlink()


def _clear_if_dead(path: Path, say: Callable[[str], None]) -> None:
    """Watch a lock that is there. Refuse if it changes, and remove it if it does not."""
    if (first := _read(path)) is None:
        return
    say(f"Waiting up to {BEAT * SILENT_BEATS:g} s to see whether the run that left {path} is alive")
    for _ in range(SILENT_BEATS):
        time.sleep(BEAT)
        if (latest := _read(path)) is None:
            return
        if latest != first:
            raise _in_use(path.parent)
    path.unlink(missing_ok=True)


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def _in_use(folder: Path) -> StudyError:
    return StudyError(
        f"{folder} is in use by another run; wait for it, choose another folder, "
        "or see its results so far with --summarise"
    )
