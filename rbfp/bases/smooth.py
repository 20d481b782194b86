"""What the layers above need to know about a fitted function, whatever its basis."""

from typing import Protocol, Self

from rbfp.arrays import Floats
from rbfp.bases.expansion import Derivatives


class Smooth(Protocol):
    """k smooth functions of physical position."""

    @property
    def dimension(self) -> int: ...

    @property
    def basis_size(self) -> int: ...

    @property
    def patches(self) -> int: ...

    def derivatives(self, points: Floats, order: int = 0) -> Derivatives:
        """Derivatives up to `order` (at most 2) at points (m, d)."""

    def plus_linear(self, constant: float, slope: Floats | float = 0.0) -> Self:
        """Add constant + slope·x to the last function."""
