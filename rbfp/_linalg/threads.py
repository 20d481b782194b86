"""Tile-level parallelism.

Threads over tiles, each with serial BLAS, also spread the exponentials and the scattering that
threaded BLAS would leave on one core. They follow the BLAS thread count, so OMP_NUM_THREADS rules both.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401  Loads SciPy's own BLAS, so that the controller finds it.
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    """The number of cores that this process may use."""
    counts = [library.num_threads for library in _blas().lib_controllers]
    if counts:
        return max(counts)
    from joblib import cpu_count

    return cpu_count()


def parallel_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply `function` to every item; the results keep the items' order."""
    workers = min(thread_count(), len(items))
    with _blas().limit(limits=1):
        if workers <= 1:
            return [function(item) for item in items]
        with ThreadPoolExecutor(workers) as pool:
            return list(pool.map(function, items))
