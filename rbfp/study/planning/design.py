"""Sobol designs: intervals that are sampled together, along the one axis `sample`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

AXIS = "sample"


@dataclass(frozen=True)
class Interval:
    """A range of values of one key, on a linear or a logarithmic scale."""

    low: float
    high: float
    logarithmic: bool

    def at(self, fraction: float) -> float:
        if self.logarithmic:
            return self.low * (self.high / self.low) ** fraction
        return self.low + fraction * (self.high - self.low)


class Drawn(float):
    """A value from an interval. A key that counts something takes the nearest whole number."""


def draw(intervals: Mapping[str, Interval], count: int) -> dict[str, list[Drawn]]:
    """`count` values for each key. A longer design starts with every shorter one, whatever the order of the keys."""
    from scipy.stats import qmc

    fractions = qmc.Sobol(len(intervals), seed=0).random_base2(math.ceil(math.log2(count)))[:count]
    return {
        key: [Drawn(f"{intervals[key].at(fraction):.6g}") for fraction in column]
        for key, column in zip(sorted(intervals), fractions.T, strict=True)
    }
