"""A worker process, as its parent sees it.

It is a fresh interpreter at the end of two pipes. Unlike a child of `multiprocessing`, it does not
run the user's main script again, and may be started by a daemon, which a Dask worker is.
"""

import os
import sys
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired
from threading import Event, Timer
from typing import IO, Any, cast

from studies.running.messages import receive, send
from studies.running.serve import Order

# Ctrl-C reaches every process on a terminal, and is the parent's to act on. The pipes are moved
# out of the way before anything is imported, so that what a fit prints goes to standard error.
_WORKER = """# resight worker
import os, signal, sys
signal.signal(signal.SIGINT, lambda *_: None)
orders, reports = open(os.dup(0), "rb"), open(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.path[:] = sys.argv[1:]
from studies.running.serve import serve
serve(orders, reports)
os._exit(0)
"""

# However the parent ends, its pipes close. No thread of the worker could be relied on to notice,
# as compiled code may keep the interpreter's lock for ever, so a tiny process does.
_GUARD = """# resight guard
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.stdin.buffer.read()
os.kill(int(sys.argv[1]), getattr(signal, "SIGKILL", signal.SIGTERM))
"""

_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
} | {"VECLIB_MAXIMUM_THREADS": "1"}


class WorkerLostError(Exception):
    """The process ended before it had answered."""


class OverranError(WorkerLostError):
    """The process was killed for taking too long."""


class Worker:
    """A child process that cannot outlive this one.

    Attributes
    ----------
    prepared
        The names of the estimators that it has been told to prepare.
    is_new
        Whether it has yet to report anything.
    """

    def __init__(self) -> None:
        self.prepared: set[str] = set()
        self.is_new = True
        self._process = Popen(
            [sys.executable, "-P", "-u", "-c", _WORKER, *map(str, sys.path)],
            stdin=PIPE,
            stdout=PIPE,
            env=os.environ | _ONE_THREAD,
        )
        self._guard = Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD, str(self._process.pid)],
            stdin=PIPE,
            stdout=DEVNULL,
            stderr=DEVNULL,
        )
        self._orders = cast(IO[bytes], self._process.stdin)
        self._reports = cast(IO[bytes], self._process.stdout)

    def give(self, order: Order) -> None:
        """Set the worker going. If it is dead, that shows when its report is awaited."""
        self.prepared.update(order.prepare)
        with suppress(OSError):
            send(self._orders, order)

    def report(self, time_limit: float | None = None) -> Any:
        """Return the next report, or raise the error that the worker sent in its place.

        Raises
        ------
        WorkerLostError
            If the worker dies first; `OverranError` if ``time_limit`` seconds pass first.
        """
        if time_limit is None:
            return self._await_report()
        overran = Event()

        def stop() -> None:
            overran.set()
            self.kill()

        timer = Timer(time_limit, stop)
        timer.start()
        try:
            return self._await_report()
        finally:
            timer.cancel()
            timer.join()
            if overran.is_set():
                raise OverranError

    def kill(self) -> None:
        """End the process at once. Any thread may call this."""
        self._guard.kill()  # first, lest it aim at a process number that has been reused
        self._process.kill()

    def close(self) -> None:
        """End the process and release its pipes. Only the thread that uses it may call this."""
        self.kill()
        for process in (self._guard, self._process):
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError):  # An order may be left unsent.
                    pipe.close()
            process.wait()

    def _await_report(self) -> object:
        try:
            report = receive(self._reports)
        except EOFError:
            raise WorkerLostError(self._cause_of_death()) from None
        self.is_new = False
        if isinstance(report, Exception):
            raise report
        return report

    def _cause_of_death(self) -> str:
        with suppress(TimeoutExpired):  # Its pipe closes a moment before it has a status.
            self._process.wait(timeout=5)
        self.close()
        status = self._process.returncode
        return f"signal {-status}" if status < 0 else f"exit status {status}"
