"""Compiled code, kept on disk between runs."""

import hashlib
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

_IMPORT = re.compile(r"^ *from (estimate[\w.]*) import", re.MULTILINE)


@cache
def _digest_of_sources(file: str) -> str:
    """Return a digest of a file, and of every file of ours that it imports from, however far."""
    root, sources, unread = Path(__file__).parents[2], dict[Path, bytes](), [Path(file)]
    while unread:
        if (path := unread.pop()) not in sources and path.is_file():
            sources[path] = path.read_bytes()
            for module in _IMPORT.findall(sources[path].decode()):
                stem = root.joinpath(*module.split("."))
                unread += [stem.with_suffix(".py"), stem / "__init__.py"]
    return hashlib.sha256(b"".join(sorted(sources.values()))).hexdigest()[:12]


class _CheckedFiles:
    """A cache's index and data files, with a checksum: damaged machine code would crash Python."""

    def __init__(self, files: IndexDataCacheFile) -> None:
        self._files = files

    def save(self, key: object, code: object) -> None:
        entry = dumps((key, code))
        self._files.save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: object) -> object:
        if (saved := self._files.load(key)) is None:
            return None
        checksum, entry = saved
        if hashlib.sha256(entry).digest() != checksum:
            return None
        # A write that failed halfway can leave the index pointing at another signature's code.
        saved_key, code = pickle.loads(entry)
        return code if saved_key == key else None

    def flush(self) -> None:
        self._files.flush()


class _DispensableCache(FunctionCache):
    """numba's cache, except that what cannot be read is compiled, and saved again if it can be."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:  # Unpickling damaged bytes can raise anything.
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # Saving reads the index too, which may be beyond repair.
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


def cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Return ``numba.njit`` of a function, cached wherever numba can write.

    numba renews a cached function when its own file changes, but not when a function that it
    calls does. A digest of the sources that it draws on in the cache's name closes that gap.
    """
    code = function.__code__
    function.__qualname__ = f"{code.co_qualname}_{_digest_of_sources(code.co_filename)}"
    dispatcher: Any = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):  # There may be no folder that can be written to.
        dispatcher._cache = _DispensableCache(function)  # where cache=True puts numba's own
    return dispatcher
