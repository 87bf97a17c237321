"""How functions are compiled with numba, and kept on disk between runs."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets loops over nodes vectorise. Infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def _digest_of_sources() -> str:
    here = Path(__file__)
    sources = [here, *here.parent.glob("kernel/*.py"), *here.parent.glob("posterior/*.py")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:12]


_DIGEST = _digest_of_sources()


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and cache it wherever numba can write.

    numba renews a cached function when its own file changes, but not when a function that it
    calls does. A digest of all compiled sources in the cache's name closes that gap.
    """
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def compiled_part(function: Function) -> Function:
    """Compile a function that only compiled code may call, and that allocates nothing.

    It gets no Python wrapper, which shortens compilation, and counts no references to its arrays.
    """
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))
