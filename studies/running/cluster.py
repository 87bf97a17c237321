"""Running replicates on a Dask cluster. Only the process that started the study writes to disk.

Dask hands a dead worker's replicates to others. A fit that crashes or overruns never costs a Dask
worker, because it runs in a child of that worker, just as it would on one machine.
"""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from importlib.metadata import version
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from studies.errors import StudyError
from studies.replicate import Outcome, Replicate
from studies.running.pool import Pool, Task
from studies.running.venues import Venue
from studies.store import installed_versions

_LONGEST_REST = 60.0  # seconds; then the children of a study that was killed are dismissed
_QUEUED_PER_SLOT = 2  # so that a worker need not wait for the store
_RECOUNT = 2.0  # seconds between counts of the cluster's threads
_RESUME = "the finished replicates are kept, and the same command resumes"

_pools: dict[str, Pool] = {}  # on a Dask worker: its children, for each run that it serves


@contextmanager
def on_cluster(
    address: str, time_limit: float | None, say: Callable[[str], None]
) -> Iterator[Venue]:
    """Run replicates on the workers of the scheduler at ``address``, as they come and go."""
    client = _connect(address)
    from distributed import KilledWorker
    from distributed.utils import silence_logging_cmgr

    executor, run_id = client.get_executor(pure=False), uuid4().hex

    def submit(task: Task) -> Future[Outcome]:
        return executor.submit(_run_task, task, run_id, time_limit, installed_versions())

    @lru_cache(maxsize=1)
    def count_threads(period: float) -> int:
        threads = sum(client.nthreads().values())
        if not threads:
            say(f"Waiting for workers to join {address}")
        return max(threads, 1)

    def run(replicates: Iterable[Replicate]) -> Iterator[Outcome]:
        try:
            client.run_on_scheduler(version, "resight")  # It unpickles tasks, so needs us too.
            yield from _as_finished(
                replicates, submit, lambda: count_threads(time.monotonic() // _RECOUNT)
            )
        except ImportError as error:
            raise StudyError(
                f"the cluster at {address} lacks a package ({error}); "
                "install resight for its scheduler and its workers"
            ) from error
        except KilledWorker as error:
            raise StudyError(f"the workers of {address} keep dying; {_RESUME}") from error
        except Exception as error:
            if isinstance(error, CancelledError) or not _answers(client):
                raise StudyError(f"lost the scheduler at {address}; {_RESUME}") from error
            raise

    try:
        # Dask logs a traceback, as mere information, if the scheduler dies with a message unsent.
        with silence_logging_cmgr(logging.WARNING):
            yield Venue(run, f"on the cluster at {address}")
    finally:
        _leave(client, run_id)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise StudyError(
            'a scheduler needs Dask; in the checkout, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, set_as_default=False)
    except OSError as error:
        raise StudyError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`, "
            "and give the address that it prints"
        ) from error
    except (ValueError, TypeError) as error:
        raise StudyError(
            f"cannot use the scheduler {address!r} ({error}); "
            "give an address such as tcp://127.0.0.1:8786"
        ) from error


def _leave(client: Any, run_id: str) -> None:
    """Stop the fits that are under way, which cancelling their tasks would not, and disconnect."""
    from distributed.utils import silence_logging_cmgr

    # A client that has lost its scheduler logs a traceback as it gives up trying to reconnect.
    with silence_logging_cmgr(logging.CRITICAL), closing(client), suppress(OSError):
        if _answers(client):
            client.run(_close_pool, run_id, on_error="ignore")


def _answers(client: Any) -> bool:
    return bool(client.status == "running" and not client.scheduler_comm.comm.closed())


def _run_task(
    task: Task, run_id: str, time_limit: float | None, versions: Mapping[str, str]
) -> Outcome:
    for package, here in installed_versions().items():
        if here != versions.get(package):
            raise StudyError(
                f"a worker has {package} {here} and this machine {versions.get(package)}, so their "
                "numbers could differ; install the same versions, and the same command resumes"
            )
    return _pools.setdefault(run_id, Pool(time_limit, _LONGEST_REST)).run(task)


def _close_pool(run_id: str) -> None:
    """Close a run's pool, and leave it in place to turn away the tasks still queued."""
    _pools.setdefault(run_id, Pool(None)).close()


def _as_finished(
    replicates: Iterable[Replicate],
    submit: Callable[[Task], Future[Outcome]],
    slots: Callable[[], int],
) -> Iterator[Outcome]:
    """Yield outcomes as they finish, with only a few replicates in flight for each slot."""
    tasks = map(Task.of, replicates)
    finished: SimpleQueue[Future[Outcome]] = SimpleQueue()
    in_flight = 0
    while True:
        while in_flight < _QUEUED_PER_SLOT * slots() and (task := next(tasks, None)):
            submit(task).add_done_callback(finished.put)
            in_flight += 1
        if not in_flight:
            return
        # Waking now and then lets in new slots, and on Windows Ctrl-C.
        with suppress(Empty):
            future = finished.get(timeout=0.5)
            in_flight -= 1
            yield future.result()
