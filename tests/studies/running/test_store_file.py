"""study.sqlite as a file: alone, read-only or someone else's; and the lock without flock."""

import errno
import os
import shutil
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from studies import Results, StudyError, snapshot
from studies.running import lock
from tests.studies.running.support import needs_posix, run
from tests.studies.support import count_seen, small_design

pytestmark = needs_posix

NOBODY = 65534


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def journal_mode(folder):
    with closing(sqlite3.connect(folder / "study.sqlite")) as connection:
        return connection.execute("PRAGMA journal_mode").fetchone()[0]


@pytest.fixture
def public():
    """A folder that any user can reach, as pytest's own are not."""
    with TemporaryDirectory() as folder:
        yield Path(folder)


@contextmanager
def read_only(folder):
    """Forbid writing. Root ignores permissions, so it becomes another user meanwhile."""
    for path in folder.iterdir():
        path.chmod(0o444)
    folder.chmod(0o555)
    if is_root := os.geteuid() == 0:
        os.setresuid(NOBODY, NOBODY, 0)
    try:
        with pytest.raises(PermissionError):
            (folder / "probe").touch()
        yield
    finally:
        if is_root:
            os.setresuid(0, 0, 0)
        folder.chmod(0o755)


@pytest.mark.parametrize("ending", ["finished", "interrupted"])
def test_store_at_rest_is_one_file(tmp_path, ending):
    is_stopped = (call == 4 for call in range(100))

    def count(records):
        if next(is_stopped) and ending == "interrupted":
            raise KeyboardInterrupt
        return count_seen(records)

    design = small_design(estimators={"count": count})
    try:
        run(design, tmp_path)
    except KeyboardInterrupt:
        assert ending == "interrupted"

    assert Results(design, tmp_path).tally["fits"].sum() == (12 if ending == "finished" else 4)
    assert set(contents(tmp_path)) <= {"study.sqlite", "study.lock"}
    assert journal_mode(tmp_path) == "delete"


@pytest.mark.parametrize("state", ["at rest", "write-ahead mode", "log", "log and index"])
def test_study_opens_from_a_read_only_folder(tmp_path, public, state):
    design = small_design()
    expected = run(design, tmp_path).summary
    with closing(sqlite3.connect(tmp_path / "study.sqlite", isolation_level=None)) as connection:
        if state != "at rest":
            connection.execute("PRAGMA journal_mode = WAL")
        if state.startswith("log"):  # as a killed run leaves it, with results only in the log
            connection.execute("UPDATE estimates SET estimate = -estimate")
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            connection.execute("UPDATE estimates SET estimate = -estimate")
            shutil.copy(tmp_path / "study.sqlite-wal", public)
        if state == "log and index":
            shutil.copy(tmp_path / "study.sqlite-shm", public)
        shutil.copy(tmp_path / "study.sqlite", public)
    before = contents(public)

    with read_only(public):
        assert Results(design, public).summary.equals(expected)
        assert run(design, public).summary.equals(expected)
        with snapshot(design, public) as results:
            assert results.summary.equals(expected)
        with pytest.raises(StudyError, match="is read-only, and lacks 2 of 14"):
            run(design, public, replicates=7)

    assert contents(public) == before


@pytest.mark.parametrize("mode", ["DELETE", "WAL"])
@pytest.mark.parametrize("statement", ["CREATE TABLE fits (x)", "PRAGMA user_version = 1"])
def test_database_of_another_program_is_never_touched(tmp_path, mode, statement):
    theirs, folder = tmp_path / "theirs", tmp_path / "copy"
    theirs.mkdir()
    with closing(sqlite3.connect(theirs / "study.sqlite")) as connection:
        connection.execute(f"PRAGMA journal_mode = {mode}")
        connection.execute(statement)
        shutil.copytree(theirs, folder)
    before = contents(folder)

    with pytest.raises(StudyError, match="not a study's store"):
        run(small_design(), folder)
    with pytest.raises(StudyError, match="not a study's store"):
        _ = Results(small_design(), folder).summary

    assert contents(folder) == before


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK])
def no_flock(monkeypatch, request):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr("fcntl.flock", flock)
    monkeypatch.setattr(lock, "BEAT", 0.01)


@pytest.mark.parametrize("left", ["", "4321\nnode-17\n", "0123abcd 977"])
def test_lock_of_a_dead_job_does_not_block_a_resume(tmp_path, no_flock, left):
    run(small_design(), tmp_path, replicates=2)
    (tmp_path / "study.lock").write_text(left)

    assert set(run(small_design(), tmp_path).tally["fits"]) == {6}
    assert set(contents(tmp_path)) == {"study.sqlite"}


def test_live_job_blocks_without_flock(tmp_path, no_flock, monkeypatch):
    monkeypatch.setattr(lock, "SILENT_BEATS", 10_000)  # only so that a broken test ends
    with lock.sole_use(tmp_path, print) as confirm:
        with pytest.raises(StudyError, match="in use by another run"):
            run(small_design(), tmp_path)
        confirm()


def test_job_that_lost_its_lock_writes_no_more(tmp_path, no_flock):
    def usurped(records):
        (tmp_path / "theirs").write_text("another run")
        (tmp_path / "theirs").replace(tmp_path / "study.lock")
        return count_seen(records)

    design = small_design(estimators={"count": usurped})
    with pytest.raises(StudyError, match="taken over by another run"):
        run(design, tmp_path)

    assert Results(design, tmp_path).tally["fits"].sum() == 0
    assert (tmp_path / "study.lock").read_text() == "another run"
