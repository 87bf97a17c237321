import errno
import os
import shutil
from pathlib import Path

import numba
import pytest

from estimate.compiled import compiled


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def as_in_a_new_process():
    def double(x):
        return 2 * x

    return compiled(double)


def was_cached(argument=21):
    double = as_in_a_new_process()
    assert double(argument) == 2 * argument
    return bool(double.stats.cache_hits)


DAMAGE = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "garbage": lambda data: bytes(reversed(data)),
    "a hole": lambda data: data[:100] + bytes(len(data[100:600])) + data[600:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_compiled_again_and_repaired(cache, pattern, damage):
    was_cached()
    (file,) = cache.rglob(pattern)
    file.write_bytes(DAMAGE[damage](file.read_bytes()))

    assert [was_cached(), was_cached()] == [False, True]


def test_code_for_another_signature_is_not_used(cache):
    was_cached(21), was_cached(0.25)
    shutil.copy(*sorted(cache.rglob("*.nbc")))

    assert [was_cached(0.25), was_cached(0.25)] == [False, True]


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EACCES])
def test_a_damaged_cache_that_cannot_be_written_is_done_without(cache, monkeypatch, code):
    def refuse(*paths):
        raise OSError(code, os.strerror(code))

    was_cached()
    next(cache.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(os, "replace", refuse)

    assert [was_cached(), was_cached()] == [False, False]


def test_a_cache_folder_that_is_lost_after_import_is_done_without(cache):
    double = as_in_a_new_process()
    folder = Path(double.stats.cache_path)
    shutil.rmtree(folder)
    folder.touch()

    assert double(21) == 42
