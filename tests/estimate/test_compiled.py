import errno
import os
import pickle
import shutil
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

from estimate.compiled import chosen_part, compiled, compiled_part, pin


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def as_in_a_new_process():
    def double(x):
        return 2 * x

    return compiled(double).function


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


class Numbers(NamedTuple):
    flag: bool
    small: np.int32
    whole: int
    real: float


class Bundle(NamedTuple):
    strided: np.ndarray
    numbers: Numbers
    written: np.ndarray


def bundle():
    strided = np.arange(24, dtype=np.int32).reshape(4, 6)[::-1, ::2]
    return Bundle(strided, Numbers(True, np.int32(-3), -(2**40), -0.1), np.zeros(2))


@numba.njit
def read(b):
    b.written[1] += 1
    n = b.numbers
    return b.strided.shape, b.strided[1, 2], n.flag, n.small, n.whole, n.real, b.written[1]


def test_compiled_code_reads_and_writes_a_pinned_tuple_as_python_does():
    original = bundle()

    assert read(pin(original)) == read.py_func(bundle())
    assert original.written.tolist() == [0, 1]


@pytest.mark.parametrize("kind", [np.int32, np.int64, np.float64])
@pytest.mark.parametrize("order", ["C", "F"])
def test_tuples_that_differ_only_in_an_arrays_type_are_not_confused(kind, order):
    def changed():
        return bundle()._replace(strided=np.array(bundle().strided, dtype=kind, order=order))

    assert read(pin(changed())) == read.py_func(changed())


def test_a_copy_of_a_pinned_tuple_has_arrays_of_its_own():
    original = bundle()
    copy = pickle.loads(pickle.dumps(pin(original)))

    assert read(copy) == read.py_func(bundle())
    assert not original.written.any()


@pytest.mark.parametrize("field", ["text", [1.0], (1, 2), None, 1j, np.complex128(1j)])
def test_what_has_no_place_in_the_table_is_not_pinned(field):
    with pytest.raises(TypeError, match="can be pinned"):
        pin(bundle()._replace(numbers=field))


def test_a_part_has_machine_code_only_within_its_caller():
    part = compiled_part(lambda x: x + 1)

    assert numba.njit(lambda x: 2 * part(x))(20) == 42
    (result,) = part.function.overloads.values()
    assert not result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def test_only_the_chosen_part_is_compiled():
    parts = {Numbers: compiled_part(lambda n: n.real), Bundle: compiled_part(lambda b: b.absent)}
    chosen = chosen_part(parts.get)

    assert numba.njit(lambda b: chosen(b.numbers))(pin(bundle())) == -0.1
