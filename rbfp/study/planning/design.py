"""Sobol designs: intervals that are sampled together, along the one axis `sample`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from rbfp.arrays import Floats

AXIS = "sample"
# An optimum within this fraction of an end of its interval may lie beyond it.
EDGE = 0.05


@dataclass(frozen=True)
class Interval:
    """A range of values of one key, on a linear or a logarithmic scale. They may be `whole` numbers."""

    low: float
    high: float
    logarithmic: bool
    whole: bool = False

    def at(self, fraction: float) -> float:
        """The value so far along it, to six digits."""
        if self.logarithmic:
            value = self.low * (self.high / self.low) ** fraction
        else:
            value = self.low + fraction * (self.high - self.low)
        return round(value) if self.whole else Drawn(f"{value:.6g}")

    @property
    def scale(self) -> str:
        return "log" if self.logarithmic else "linear"


class Drawn(float):
    """A value from an interval. A key that counts something takes the nearest whole number."""


def sobol(dimension: int, count: int) -> Floats:
    """Points (count, dimension) of Sobol (1967) in the unit cube. A longer design starts with every shorter one."""
    from scipy.stats import qmc

    return qmc.Sobol(dimension, seed=0).random_base2(math.ceil(math.log2(count)))[:count]


def values_at(intervals: Mapping[str, Interval], fractions: Iterable[float]) -> dict[str, float]:
    """The value of each key at a point of the unit cube, whose axes are the keys in alphabetical order."""
    return {key: intervals[key].at(fraction) for key, fraction in zip(sorted(intervals), fractions, strict=True)}
