"""Known terms of the momentum balance, each a smooth force per mass (m, d), m/s²."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from rbfp._basis.blend import Blend
from rbfp._basis.expansion import Jet, zero_jet
from rbfp._problem.settings import CoupledSettings
from rbfp._solvers.adaptive.fitting import fit
from rbfp._solvers.adaptive.scaled import Target
from rbfp._types import Floats


@dataclass(frozen=True, eq=False)
class Acceleration:
    """The measured material acceleration, one smooth function for each component."""

    components: tuple[Blend, ...]

    @classmethod
    def fit(cls, points: Floats, acceleration: Floats) -> "Acceleration":
        return cls(tuple(_smooth(points, column, robust=True) for column in acceleration.T))

    def jet(self, points: Floats, order: int = 0) -> Jet:
        jets = [component.jet(points, order) for component in self.components]
        return [np.concatenate(derivatives, axis=1) for derivatives in zip(*jets, strict=True)]


@dataclass(frozen=True, eq=False)
class StressDivergence:
    """∂⟨u′_i u′_j⟩/∂x_j, from one smooth function for each i ≤ j."""

    components: dict[tuple[int, int], Blend]

    @classmethod
    def fit(cls, points: Floats, stress: Floats) -> "StressDivergence":
        pairs = combinations_with_replacement(range(points.shape[1]), 2)
        return cls({(i, j): _smooth(points, stress[:, i, j], robust=False) for i, j in pairs})

    def jet(self, points: Floats, order: int = 0) -> Jet:
        count, dimension = points.shape
        total = zero_jet(count, dimension, dimension, order)
        for (i, j), component in self.components.items():
            for own, higher in zip(total, component.jet(points, order + 1)[1:], strict=True):
                for row, along in {(i, j), (j, i)}:
                    own[:, row] += higher[:, 0, along]
        return total


@dataclass(frozen=True, eq=False)
class TimeDerivative:
    """∂u/∂t as a sum of smooth velocity fields times `weights`, 1/s."""

    weights: Floats
    velocities: Sequence[Blend]

    def jet(self, points: Floats, order: int = 0) -> Jet:
        jets = [velocity.jet(points, order) for velocity in self.velocities]
        return [np.tensordot(self.weights, derivatives, axes=1) for derivatives in zip(*jets, strict=True)]


def _smooth(points: Floats, values: Floats, robust: bool) -> Blend:
    return fit(Target.plain(points, values[:, None], robust), CoupledSettings()).blend
