"""Loops that are compiled on their first use, and kept for later runs."""

from typing import Any

import numba


def compiled(function: Any) -> Any:
    """Other threads may run meanwhile."""
    try:
        return numba.njit(cache=True, nogil=True, fastmath={"contract"})(function)
    except RuntimeError:  # No folder can be written to.
        return numba.njit(nogil=True, fastmath={"contract"})(function)
