"""Studies in real processes, held at a known point so that no test depends on a clock."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import psutil
import pytest

from studies import run_study
from tests.studies.support import POND, count_seen, count_with_noise, small_design

ROOT = Path(__file__).parents[3]
QUANTITY = "terminal_abundance"
BEFORE_GATE = 3  # replicates

run = partial(run_study, jobs=1, progress=False)
needs_posix = pytest.mark.skipif(os.name != "posix", reason="the test itself uses POSIX calls")


def number_of(seed):
    return seed.spawn_key[1]


def keep_the_interpreter_lock():
    sum(range(10**18))  # one call into C, which no thread and no signal handler can interrupt


def wait_at_gate(records, seed, folder):
    """Give a noisy count; but after the first few, wait while the folder has a file named gate."""
    gate = Path(folder, "gate")
    if number_of(seed) > BEFORE_GATE and gate.exists():
        is_stuck = gate.read_text() == "stuck"
        Path(folder, f"{os.getpid()}.waiting").touch()
        if is_stuck:
            keep_the_interpreter_lock()
        while gate.exists():
            time.sleep(0.02)
    return count_with_noise(records, seed)


def gated_design(folder):
    estimators = {"seen": count_seen, "gated": partial(wait_at_gate, folder=str(folder))}
    return small_design(scenarios={"pond": POND}, estimators=estimators, replicates=12)


class GatedStudy:
    """`gated_design` as a script in ``folder``, with its gate shut."""

    def __init__(self, folder):
        self.folder, self.out, self.gate = folder, folder / "out", folder / "gate"
        self.design, self.script = gated_design(folder), folder / "gated.py"
        self.script.write_text(
            f"from {__name__} import gated_design\ndesign = gated_design({str(folder)!r})\n"
        )
        self.gate.touch()

    def arguments(self, *options):
        return ["study", str(self.script), "--out", str(self.out), *options]

    def waiting(self, count):
        """Return the processes at the gate, once there are that many."""
        wait_until(lambda: len(list(self.folder.glob("*.waiting"))) >= count)
        return [psutil.Process(int(path.stem)) for path in self.folder.glob("*.waiting")]

    def unbroken(self):
        self.gate.unlink(missing_ok=True)
        return saved(run(self.design, self.folder / "unbroken"))

    def resumed(self):
        self.gate.unlink(missing_ok=True)
        return saved(run(self.design, self.out))


def saved(results):
    results.save()
    return tables(results.folder)


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def wait_until(condition):
    give_up = time.monotonic() + 300  # only so that a broken test ends
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.02)


def have_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


@contextmanager
def launched(module, *arguments, stderr=subprocess.PIPE, **options):
    """Run ``python -m module`` as a terminal would, in a process group of its own."""
    with subprocess.Popen(
        [sys.executable, "-m", module, *arguments],
        cwd=ROOT,
        stdout=subprocess.DEVNULL,
        stderr=stderr,
        text=True,
        start_new_session=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()
