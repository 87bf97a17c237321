"""Linear algebra on one thread.

The matrices of a fit are small. Threads make their products several times slower, go on spinning
afterwards, and would make the last digits of a result depend on the number of cores.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be found.
from threadpoolctl import ThreadpoolController


@contextmanager
def single_threaded() -> Iterator[None]:
    """Hold BLAS to one thread, within a block or as a function's decorator."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    """Look for the loaded libraries only once: it takes milliseconds."""
    return ThreadpoolController()
