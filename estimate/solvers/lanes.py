"""Eight numbers handled as one, for the kernel's loops over nodes.

Those loops are short, so the version that the compiler vectorises by itself spends much of its
time on checks for overlapping arrays and on leftovers. Stating the vectors outright avoids both,
and LLVM maps them to whatever registers the processor has. In compiled code, and only there:

    get(table, row, k)          table[row, k : k + WIDTH]; a 1-D table has the one row 0
    put(table, row, k, value)   assigns to that
    add(table, row, k, value)   adds to it
    spread(number)              the number in every lane
    total(value)                the sum over lanes
    + - * /                     lane by lane, also with a plain float on either side

Tables must be C-contiguous, and as wide as a multiple of `WIDTH`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from estimate.arrays import Floats
from estimate.compiled import Deferred

WIDTH = 8
_CACHE_LINE = 64


def aligned_zeros(shape: tuple[int, int]) -> Floats:
    """Return zeros that start on a cache line, so that no vector load straddles two."""
    size, itemsize = math.prod(shape), np.dtype(float).itemsize
    memory = np.zeros(size + _CACHE_LINE // itemsize)
    skip = -memory.ctypes.data % _CACHE_LINE // itemsize
    return memory[skip : skip + size].reshape(shape)


def _instruction(name: str) -> Callable[..., Any]:
    def make() -> Any:
        from estimate.solvers.vectors import INSTRUCTIONS

        return INSTRUCTIONS[name]

    return Deferred(make)


get, put, add, spread, total = map(_instruction, ("get", "put", "add", "spread", "total"))
