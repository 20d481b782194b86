"""Array aliases."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Progress = Callable[[int, int], None]
# A precision, as NumPy's type of number.
Kind = Any


Packed = dict[str, tuple[tuple[str, ...], Any]]
