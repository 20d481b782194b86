"""Tile-level parallelism.

Threads over tiles, each with serial BLAS, also spread the exponentials and the scattering that
threaded BLAS would leave on one core. They follow the BLAS thread count, so OMP_NUM_THREADS rules both.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  Loads SciPy's own BLAS, so that the controller finds it.
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")
Map = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    """The number of cores that this process may use."""
    if counts := [library.num_threads for library in _blas().lib_controllers]:
        return 1 if max(counts) == 1 else min(max(counts), _cores())
    # Apple's BLAS cannot be asked.
    wanted = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(int(wanted), _cores()) if wanted.isdecimal() and int(wanted) else _cores()


@cache
def _cores() -> int:
    """Within the affinity and a container's quota. BLAS does not know of the quota."""
    from joblib import cpu_count

    return cpu_count()


def serial(wanted: bool = True) -> AbstractContextManager[Any]:
    """One thread within this block, if that is `wanted`."""
    return _blas().limit(limits=1) if wanted else nullcontext()


@contextmanager
def team() -> Iterator[Map]:
    """A `parallel_map` whose threads stay, for many short rounds. BLAS is serial meanwhile."""
    workers = thread_count()
    if workers == 1:
        yield lambda function, items: [function(item) for item in items]
        return
    with _blas().limit(limits=1), ThreadPoolExecutor(workers) as pool:
        yield lambda function, items: list(pool.map(function, items) if len(items) > 1 else map(function, items))


def parallel_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply `function` to every item; the results keep the items' order."""
    with team() as run:
        return run(function, items)
