"""However a run ends, the same command gives the numbers of an unbroken one."""

import errno
import os
import signal
from functools import partial

import pandas as pd
import psutil
import pytest

from resight.cli import main
from studies import Results, StudyError, snapshot
from tests.studies.running.support import (
    BEFORE_GATE,
    have_ended,
    launched,
    needs_posix,
    run,
    saved,
    tables,
    wait_until,
)
from tests.studies.support import count_seen, small_design


def stored(study):
    return Results(study.design, study.out).tally["fits"].min()


@needs_posix
def test_ctrl_c_stops_quietly_and_leaves_no_worker(study):
    def heed():  # A shell's background job ignores Ctrl-C, and so would its children.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with launched("resight", *study.arguments("--jobs", "2"), preexec_fn=heed) as command:
        study.waiting(2)
        wait_until(lambda: stored(study) == BEFORE_GATE)
        children = psutil.Process(command.pid).children()
        os.killpg(command.pid, signal.SIGINT)
        _, said = command.communicate()

    assert command.returncode == 130
    assert said.endswith("stopped; the same command resumes from here\n")
    assert "Traceback" not in said
    assert have_ended(children)
    assert study.resumed() == study.unbroken()


def test_kill_9_frees_the_folder_and_ends_even_a_worker_stuck_in_compiled_code(study):
    study.gate.write_text("stuck")
    with launched("resight", *study.arguments("--jobs", "1")) as command:
        study.waiting(1)
        wait_until(lambda: stored(study) == BEFORE_GATE)
        children = psutil.Process(command.pid).children(recursive=True)
        command.kill()
        command.wait()

        wait_until(lambda: have_ended(children))
    assert study.resumed() == study.unbroken()


def test_running_study_bars_a_second_run_can_be_summarised_and_outlives_a_worker(study, capsys):
    with launched("resight", *study.arguments("--jobs", "1")) as command:
        (worker,) = study.waiting(1)
        wait_until(lambda: stored(study) == BEFORE_GATE)

        with pytest.raises(StudyError, match="in use by another run"):
            run(study.design, study.out)
        assert main(study.arguments("--summarise")) == 0
        assert "unfinished" in capsys.readouterr().out
        biases = pd.read_csv(study.out / "summary.csv").query("measure == 'bias'")
        assert set(biases["n"]) == {BEFORE_GATE}

        worker.kill()
        study.gate.unlink()
        assert command.wait() == 0

    assert tables(study.out) == study.unbroken()


@needs_posix
def test_full_disk_ends_the_run_with_its_work_kept(study):
    import resource

    study.gate.unlink()
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (100_000, 100_000))
    with launched("resight", *study.arguments("--jobs", "1"), preexec_fn=limit) as command:
        _, said = command.communicate()

    assert command.returncode == 2
    assert said.endswith("see that the disk has room, and the same command resumes\n")
    assert 0 < stored(study) < study.design.replicates
    assert study.resumed() == study.unbroken()


def test_full_disk_inside_a_fit_is_not_counted_against_the_estimator(tmp_path):
    def needs_room(records):
        if (tmp_path / "full").exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        return count_seen(records)

    design = small_design(estimators={"e": needs_room})
    (tmp_path / "full").touch()
    with pytest.raises(OSError, match="No space"):
        run(design, tmp_path / "out")
    (tmp_path / "full").unlink()

    assert saved(run(design, tmp_path / "out")) == saved(run(design, tmp_path / "unbroken"))


def test_snapshot_holds_still_and_counts_towards_the_latest_run(tmp_path):
    run(small_design(), tmp_path, replicates=8)

    with snapshot(small_design(), tmp_path) as results:
        run(small_design(), tmp_path, replicates=9)
        assert results.design.replicates == 8
    with snapshot(small_design(), tmp_path, replicates=10) as results:
        run(small_design(), tmp_path, replicates=10)
        assert set(results.tally["fits"]) == {9}
