"""Compiled kernels and the threads that run them."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import numba
from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# False under NUMBA_DISABLE_JIT=1, where kernels run as Python.
COMPILING = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]

_worker = threading.local()


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with numba, releasing the GIL.

    numba's own ``parallel=True`` can abort the process when two dashboard sessions enter it at
    once, so kernels are serial and :func:`thread_map` spreads them.
    """
    if "<locals>" in function.__qualname__:
        # Closures of one function share its name. Compiled in different processes and then loaded
        # together, they take each other's constants and crash.
        raise TypeError(f"The kernel {function.__qualname__} must stand at the top of its module.")
    if not COMPILING:
        return function
    compiled: Any = numba.njit(
        function, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"}
    )
    # No folder may be writable, or a later numba may have rebuilt its cache. Then do without.
    with suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError, KeyError):
        from cdfpca_core.parallel.kernel_cache import KernelCache

        compiled._cache = KernelCache(function)
    return compiled


@cache
def use_serial_blas() -> None:
    """Keep BLAS on one thread: the matrices are tiny, and its idle threads starve ours."""
    threadpool_limits(limits=1, user_api="blas")


def thread_map(
    function: Callable[[Item], Outcome], items: Iterable[Item], *, most_threads: int = 8
) -> list[Outcome]:
    """``map`` over the machine's cores, in order. Nested calls run serially."""
    work = list(items)
    threads = min(len(work), os.cpu_count() or 1, most_threads)
    if threads < 2 or getattr(_worker, "busy", False):
        return [function(item) for item in work]
    with ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "busy", True)) as pool:
        return list(pool.map(function, work))
