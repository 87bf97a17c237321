"""A real Dask scheduler and real workers, on loopback only."""

import io
import json
import logging
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import psutil
import pytest

from studies import StudyError, run_study
from studies.running.cluster import on_cluster
from tests.studies.running.support import have_ended, launched, saved, wait_until

dask = pytest.importorskip("dask")
pytest.importorskip("distributed")

run_on = partial(run_study, progress=False)


class Cluster:
    def __init__(self, stack, folder):
        self._stack = stack
        card = folder / "scheduler.json"
        self.scheduler = self._start(
            "scheduler", "--port=0", f"--scheduler-file={card}", "--dashboard-address=127.0.0.1:0"
        )
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("\n}"))
        self.address = json.loads(card.read_text())["address"]

    def add_worker(self):
        return self._start(
            "worker", self.address, "--nthreads=1", "--no-nanny", "--dashboard-address=127.0.0.1:0"
        )

    def _start(self, *arguments):
        private = ("--host=127.0.0.1", "--no-dashboard")
        command = launched("dask", *arguments, *private, stderr=subprocess.DEVNULL)
        return self._stack.enter_context(command)


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path)


def test_cluster_gives_the_same_numbers_though_a_worker_is_killed_midway(study, cluster):
    doomed, survivor = cluster.add_worker(), cluster.add_worker()

    with ThreadPoolExecutor(1) as background:
        running = background.submit(run_on, study.design, study.out, scheduler=cluster.address)
        try:
            fitting = study.waiting(2)
            assert set(fitting) & set(psutil.Process(doomed.pid).children(recursive=True))
            doomed.kill()
        finally:
            study.gate.unlink()
        results = running.result()

    assert saved(results) == study.unbroken()
    assert survivor.poll() is None
    wait_until(lambda: have_ended(fitting))


def test_lost_scheduler_is_something_to_resume_from(study, cluster):
    with launched("resight", *study.arguments("--scheduler", cluster.address)) as command:
        assert any("Waiting for workers" in line for line in command.stderr)
        cluster.scheduler.kill()
        said = command.stderr.read()

        assert command.wait() == 2
    assert said.endswith("the same command resumes\n")
    assert "Traceback" not in said


def test_message_that_dask_could_not_send_prints_no_traceback(cluster, monkeypatch, caplog):
    """A scheduler's death can overtake a message, but too seldom for the test above to show it."""
    said, log = io.StringIO(), logging.getLogger("distributed")
    monkeypatch.setattr(log, "handlers", [logging.StreamHandler(said)])
    caplog.set_level(logging.INFO, log.name)

    with on_cluster(cluster.address, None, print):
        log.getChild("batched").info("Batched Comm Closed", exc_info=OSError())
        log.warning("worth knowing")

    assert said.getvalue() == "worth knowing\n"


def test_scheduler_that_does_not_answer_is_named_before_anything_is_written(study):
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))  # ours, and never listening
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"

        with pytest.raises(StudyError, match=f"no Dask scheduler answers at {address}"):
            run_on(study.design, study.out, scheduler=address)

    assert not study.out.exists()


def test_missing_extra_is_named(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)

    with pytest.raises(StudyError, match=r"pip install .*\[cluster\]"):
        run_on(study.design, study.out, scheduler="tcp://127.0.0.1:0")
