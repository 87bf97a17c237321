"""How functions are compiled with numba, which is not imported until one of them is called.

`cache` keeps the machine code between runs. `linking` and `pinned` make it quick to compile.
"""

import functools  # The name `cache` is this package's own module.
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

Arrays = TypeVar("Arrays")
Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets loops over nodes vectorise. Infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}
_PART_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}


class Deferred:
    """A stand-in for a function of numba's, which is made when Python or compiled code calls it."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = functools.cache(make)

    @property
    def function(self) -> Any:
        return self._make()

    @property
    def _numba_type_(self) -> Any:
        """What numba asks of an object that it meets in code that it is compiling."""
        from estimate.compiled.linking import type_of

        return type_of(self.function)

    def __call__(self, *arguments: Any) -> Any:
        return self._make()(*arguments)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk."""

    def make() -> Any:
        from estimate.compiled.cache import cached

        return cached(function, _OPTIONS)

    return cast(Function, Deferred(make))


def compiled_part(function: Function) -> Function:
    """Compile a function that only compiled code may call, and that allocates nothing.

    It gets no Python wrapper and no machine code of its own, and counts no references to arrays.
    """

    def make() -> Any:
        from estimate.compiled.linking import linked

        return linked(function, _PART_OPTIONS)

    return cast(Function, Deferred(make))


def chosen_part(choose: Callable[[type], Any]) -> Callable[..., Any]:
    """Return a function that stands for one of several `compiled_part`s, and compiles no other.

    ``choose`` picks it from the class of the first argument, which is a named tuple.
    """

    def make() -> Any:
        from estimate.compiled.linking import linked_choice

        return linked_choice(lambda kind: choose(kind).function.py_func, _PART_OPTIONS)

    return Deferred(make)


def pin(arrays: Arrays) -> Arrays:
    """Return a named tuple of arrays, numbers and more such tuples, as an argument to pass cheaply.

    Compiled code reads its fields by name, and cannot unpack it. Python cannot read it at all.
    """
    from estimate.compiled.pinned import Pinned

    return cast(Arrays, Pinned(arrays))


@compiled_part
def is_finite(x: float) -> bool:
    """numba's ``math.isfinite`` tests ``x - x``, which may be lost when sums are reordered."""
    return abs(x) < math.inf
