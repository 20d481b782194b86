"""Work that the frames of a recording need not repeat while their points stay the same."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")


def keeping_the_latest(function: Callable[..., Result]) -> Callable[..., Result]:
    """A function of arrays that returns its latest result again if they are equal. Callers must not change that."""
    latest: tuple[list[np.ndarray], Result] | None = None

    @wraps(function)
    def keeping(*arrays: np.ndarray) -> Result:
        nonlocal latest
        kept = latest  # Another thread may replace it meanwhile.
        if kept is None or not all(map(np.array_equal, kept[0], arrays)):
            latest = kept = [array.copy() for array in arrays], function(*arrays)
        return kept[1]

    return keeping
