"""A sphere that surges in a stream. Its flow is axisymmetric, and its axis oblique."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RectBivariateSpline

from rbfp.arrays import Floats, Mask
from rbfp.atomic import atomic_path
from rbfp.flows.axisymmetric import RADIUS, Meridian
from rbfp.flows.bodies import PastABody
from rbfp.flows.flow import time_weights
from rbfp.geometry.boundaries import Boundary, Wall
from rbfp.geometry.shapes import ball

_WALL_POINTS = 800
_AXIS = np.array([6.0, 3.0, 2.0]) / 7
# The stored times, s, and how far from the sphere's centre the flow is stored, m.
_TIMES, _STORED_RADIUS = np.linspace(-1.6, 1.6, 65), 3.5


@dataclass
class SurgingSphere(PastABody):
    """A sphere of diameter 1 m that swings by 0.1 m, once in 3 s, along a free stream of 1 m/s.

    The truth is a finite-difference solution, stored for ±1.6 s.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    cells : int
        The grid steps from pole to pole.

    Examples
    --------
    >>> rbfp.flows.SurgingSphere().boundaries()[0].points.shape
    (800, 3)
    """

    cells: int = 96

    stroke: ClassVar[float] = 0.1
    # The flow has settled by this time, s.
    settling: ClassVar[float] = 15.0

    def inputs(self) -> list[str]:
        return [f"results/truth/sphere_{self.viscosity / self.density}_{self.cells}.npz"]

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.2 * _AXIS - 1.1, 0.2 * _AXIS + 1.1

    def surge(self, time: float) -> Floats:
        """Its place along the stream, m, and the first two rates of that."""
        rate = 2 * np.pi / 3
        return self.stroke * rate ** np.arange(3) * np.sin(rate * time + 0.8 + np.pi / 2 * np.arange(3))

    def contains(self, points: Floats) -> Mask:
        return self.contains_at(points, 0.0)

    def contains_at(self, points: Floats, time: float) -> Mask:
        return np.linalg.norm(points - self.surge(time)[0] * _AXIS, axis=1) >= RADIUS

    def boundaries(self) -> list[Boundary]:
        return self.boundaries_at(0.0)

    def boundaries_at(self, time: float) -> list[Boundary]:
        position, speed, _ = self.surge(time)
        points, outward = ball(position * _AXIS, RADIUS, _WALL_POINTS)
        return [Wall(points, -outward, speed * _AXIS, 4 * np.pi * RADIUS**2 / _WALL_POINTS)]

    def velocity(self, points: Floats) -> Floats:
        return self.velocity_at(points, 0.0)

    def velocity_at(self, points: Floats, time: float) -> Floats:
        along, spreading, _ = self._values(points, time)
        offsets = points - self.surge(time)[0] * _AXIS
        return np.outer(along, _AXIS) + spreading[:, None] * (offsets - np.outer(offsets @ _AXIS, _AXIS))

    def pressure(self, points: Floats) -> Floats:
        return self.pressure_at(points, 0.0)

    def pressure_at(self, points: Floats, time: float) -> Floats:
        return self.density * self._values(points, time)[2]

    def force_at(self, time: float) -> Floats:
        rows, weights = time_weights(_TIMES, time)
        return self.density * (weights @ self._stored["drag"][rows]) * _AXIS

    def simulate(self, meridian: Meridian) -> Iterator[tuple[float, Floats, float]]:
        """Each multiple of the stored interval, s, with the values that `_values` lists, and the drag."""
        interval = _TIMES[1] - _TIMES[0]
        substeps = self.cells // 12

        def stream(time: float) -> float:
            return 1 - self.surge(time - self.settling)[1]

        steps = meridian.march(self.viscosity / self.density, stream, interval / substeps)
        for count, flow in enumerate(islice(steps, substeps - 1, None, substeps), 1):
            time = count * interval - self.settling
            _, speed, acceleration = self.surge(time)
            # The sphere's own frame accelerates, which acts like gravity.
            pressure = flow.pressure() - acceleration * meridian.radii * np.cos(meridian.angles)
            along, spreading = flow.along_and_spreading()
            yield time, np.array([along + speed, spreading, pressure]), flow.drag(pressure[0])

    def _values(self, points: Floats, time: float) -> list[Floats]:
        """The velocity along the axis, that away from it over the distance, and the pressure over the density."""
        stored = self._stored
        rows, weights = time_weights(_TIMES, time)
        offsets = points - self.surge(time)[0] * _AXIS
        radii = np.linalg.norm(offsets, axis=1)
        angles = np.arccos(np.clip(offsets @ _AXIS / radii, -1, 1))
        fields = np.tensordot(weights, stored["values"][rows], axes=1)
        return [RectBivariateSpline(stored["radii"], stored["angles"], field).ev(radii, angles) for field in fields]

    @cached_property
    def _stored(self) -> dict[str, Floats]:
        with np.load(self.inputs()[0]) as file:
            return dict(file)


def write_truth(path: str, viscosity: str, cells: str) -> None:
    """Run the simulation, and store the flow near the sphere. The arguments are a workflow rule's wildcards."""
    meridian = Meridian(int(cells))
    moments = SurgingSphere(viscosity=float(viscosity), cells=int(cells)).simulate(meridian)
    _, values, drag = zip(
        *islice((moment for moment in moments if moment[0] > _TIMES[0] - 1e-6), len(_TIMES)), strict=True
    )
    near = meridian.radii[:, 0] < _STORED_RADIUS
    with atomic_path(Path(path)) as temporary:
        kept = np.array(values, dtype=np.float32)[:, :, near]
        np.savez(temporary, radii=meridian.radii[near, 0], angles=meridian.angles, values=kept, drag=drag)
