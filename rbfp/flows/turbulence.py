"""Homogeneous turbulence, from a direct numerical simulation that a workflow rule runs once."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.atomic import atomic_path
from rbfp.errors import InputError
from rbfp.flows.dns import PeriodicBox
from rbfp.flows.flow import Flow, time_weights

_SPIN_UP = 5.0
# The stored instants, s. Six of them give the velocity at a time in between.
_TIMES = np.linspace(-0.6, 0.6, 49)
_ORDER = 5


@dataclass
class Turbulence(Flow):
    """Homogeneous turbulence of period 2π m, with an rms of 1 m/s in each component.

    It is forced at the large scales and then left alone, so only pressure and viscosity act in its frames. A workflow
    rule simulates it.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    dimensions : {2, 3}
    cells : int
        The nodes of the simulation along each side.
    size : float
        The side of the square or cube that is seeded, m.
    realisation : int
        The seed of the simulation.

    Examples
    --------
    >>> rbfp.flows.Turbulence().inputs()
    ['results/truth/turbulence_2_192_0.003_0.npz']
    """

    viscosity: float = 0.003
    dimensions: int = 2
    cells: int = 192
    size: float = np.pi
    realisation: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("flow.dimensions", self.dimensions, 2, 3)
        check.number("flow.cells", self.cells, 16)
        check.number("flow.realisation", self.realisation)
        for name in ("density", "viscosity", "size"):
            check.number(f"flow.{name}", getattr(self, name), strict=True)

    def inputs(self) -> list[str]:
        name = f"{self.dimensions}_{self.cells}_{self.viscosity / self.density}_{self.realisation}"
        return [f"results/truth/turbulence_{name}.npz"]

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        return [0.0] * self.dimensions, [self.size] * self.dimensions

    def velocity(self, points: Floats) -> Floats:
        return self.velocity_at(points, 0.0)

    def velocity_at(self, points: Floats, time: float) -> Floats:
        near, weights = time_weights(_TIMES, time)
        return self._at(np.tensordot(weights, self._stored["velocity"][near], axes=1), points)

    def pressure(self, points: Floats) -> Floats:
        return self.density * self._at(self._stored["pressure"][None], points)[:, 0]

    def acceleration(self, points: Floats) -> Floats:
        return self._at(self._stored["acceleration"], points)

    @cached_property
    def _stored(self) -> dict[str, Floats]:
        with np.load(self.inputs()[0]) as file:
            return dict(file)

    def _at(self, splines: Floats, points: Floats) -> Floats:
        nodes = points.T * self.cells / (2 * np.pi)
        options = {"order": _ORDER, "mode": "grid-wrap", "prefilter": False}
        return np.column_stack([ndimage.map_coordinates(part, nodes, float, **options) for part in splines])


def write_truth(path: str, dimensions: str, cells: str, viscosity: str, realisation: str) -> None:
    """Run the simulation, and store quintic splines of its fields. The arguments are a workflow rule's wildcards."""
    box = PeriodicBox(int(dimensions), int(cells), float(viscosity))
    state = box.stirred(np.random.default_rng(int(realisation)), _SPIN_UP)
    tail = box.dissipation(state * (box.squared > (0.3 * int(cells)) ** 2)) / box.dissipation(state)
    if not tail < 0.05:
        raise InputError(f"{cells} cells do not resolve this turbulence. Raise flow.cells or flow.viscosity.")
    damping = np.prod(np.sinc(box.k / int(cells)) ** (_ORDER + 1), axis=0)
    frames, fields = [], {}
    for index, time in enumerate(_TIMES):
        state = box.advance(state, time - _TIMES[index - 1]) if index else state
        frames.append(box.to_nodes(state / damping).astype(np.float32))
        if index == len(_TIMES) // 2:
            exact = {"pressure": box.pressure(state), "acceleration": box.acceleration(state)}
            fields = {name: box.to_nodes(values / damping) for name, values in exact.items()}
    with atomic_path(Path(path)) as temporary:
        np.savez(temporary, velocity=frames, pressure=fields["pressure"], acceleration=fields["acceleration"])
