"""Loops that are compiled on their first use, and kept for later runs."""

import hashlib
import inspect
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache


def compiled(function: Any) -> Any:
    """Other threads may run meanwhile."""
    dispatcher: Any = numba.njit(nogil=True, fastmath={"contract"})(function)
    with suppress(RuntimeError):  # No folder can be written to.
        dispatcher._cache = _Cache(function)
    return dispatcher


class _Cache(FunctionCache):
    """Numba's own looks only at the function's file, and lets a damaged or unwritable entry end the program."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = self._cache_file._source_stamp, _inlined_sources(function)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a truncated file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def _inlined_sources(function: Any) -> str:
    """A digest of the modules of the function's own package that it can take code from."""
    package = function.__module__.partition(".")[0]
    modules = filter(None, map(inspect.getmodule, function.__globals__.values()))
    files = {module.__file__ for module in modules if module.__name__.partition(".")[0] == package}
    others = sorted(filter(None, files - {function.__globals__["__file__"]}))
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in others)).hexdigest()
