"""A long run of tasks on all cores, in order and in constant memory."""

import os
import pickle
import shutil
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread
from typing import Any, Self, TypeVar

import psutil

from rbfp.errors import TooLargeError
from rbfp.numerics.memory import GIB, workers_that_fit
from rbfp.numerics.threads import serial, thread_count

Result = TypeVar("Result")
# Starting processes takes about a second, so they are started only once the tasks have taken this long.
PATIENCE = 1.0
# Items are sent in groups that take this long, to pay for the transfer. The limit bounds the memory.
_TASK_SECONDS, _MOST_PER_TASK = 0.25, 8
_shared: Any = None


@contextmanager
def _surviving() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor:
        raise TooLargeError(
            "A worker process was killed, most likely for lack of memory. Set OMP_NUM_THREADS lower, so that there are "
            "fewer of them, or give the job more memory."
        ) from None


class Workers:
    """Calls functions of one `shared` object and an item. That object is sent to each process once.

    Every call has one thread, so its result does not depend on where it ran. With `apart` false there are no
    processes, and calls keep all threads. With no `patience`, processes start at once. There are no more of them
    than can each have `bytes_each` of memory.
    """

    def __init__(
        self, shared: Any, apart: bool = True, patience: float = PATIENCE, bytes_each: float = GIB / 2
    ) -> None:
        self._shared, self._apart = shared, apart
        self._count = workers_that_fit(thread_count(), bytes_each)
        self._pool: Any = None
        self._patience = patience

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._folder.cleanup()

    def map(self, function: Callable[[Any, Any], Result], items: Iterable[Any]) -> Iterator[Result]:
        remaining, size = iter(items), 1
        for item in remaining if self._patience or not self._apart or self._count == 1 else ():
            start = time.perf_counter()
            with serial(self._apart):
                result = function(self._shared, item)
            seconds = time.perf_counter() - start
            self._patience -= seconds
            yield result
            if self._apart and self._count > 1 and self._patience < 0:
                size = min(_MOST_PER_TASK, 1 + int(_TASK_SECONDS / seconds))
                break
        pending: deque[Future[list[Result]]] = deque()
        with _surviving():
            while (batch := list(islice(remaining, size))) or pending:
                if batch:
                    pending.append(self._started().submit(_run, function, batch))
                if not batch or len(pending) > self._count:
                    yield from pending.popleft().result()

    def _started(self) -> Any:
        if self._pool is None:
            from joblib.externals.loky import ProcessPoolExecutor
            from joblib.externals.loky.backend.reduction import dumps

            # The pool replaces a worker whose memory has grown, which loses no work.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
            # Through a pipe, each process would have to finish starting before the next could.
            self._folder = TemporaryDirectory()
            (path := Path(self._folder.name, "shared")).write_bytes(dumps(self._shared))
            threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
            self._pool = ProcessPoolExecutor(self._count, initializer=_share, initargs=(path, os.getpid()), env=threads)
        return self._pool


def _end_with(parent: int, folder: Path) -> None:
    """A parent that is killed cannot end its workers, or clear up."""
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def _share(path: Path, parent: int) -> None:
    global _shared
    Thread(target=_end_with, args=(parent, path.parent), daemon=True).start()
    _shared = pickle.loads(path.read_bytes())


def _run(function: Callable[[Any, Any], Result], batch: list[Any]) -> list[Result]:
    return [function(_shared, item) for item in batch]
