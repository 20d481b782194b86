"""A flow that is a file, or a series of files."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from omegaconf import MISSING
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.case.boundaries.layout import Geometry
from rbfp.case.frames import Frames
from rbfp.case.model import Case, load_case
from rbfp.errors import InputError
from rbfp.fields.walls import areas_of, tangential
from rbfp.flows.flow import Flow, Truth, subsample
from rbfp.flows.snapshots import ListedFrames, Snapshots
from rbfp.geometry.boundaries import Boundary, Taps, Wall
from rbfp.io.collections import Collection, open_collection
from rbfp.io.measurement import Measurement, select
from rbfp.io.read_options import ReadOptions
from rbfp.numerics.statistics import sample_rows

# The step of the difference that gives ∂u/∂t, as a fraction of the stored one.
_RATE_STEP = 0.05


@dataclass
class _FileData(Flow):
    path: str = MISSING
    case: str | None = None
    dt: float | None = None
    time: float | None = None
    crop: list[list[float]] | None = None


@dataclass
class File(ReadOptions, _FileData):
    """A file or a time series as a flow. Its pressure, if it has one, is the truth.

    A file with a pressure is interpolated in space, and a series in time too. It also takes the options of `rbfp.read`.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    path : str
        Any file that `rbfp.read` reads, a pattern of such files, a ParaView .pvd file, or an OpenFOAM case.
    case : str, optional
        A case file whose walls, openings, masks and taps apply. The loads on its first wall are judged.
    dt : float, optional
        The seconds between the stored frames, where the files do not say.
    time : float, optional
        The instant that is judged, in seconds after the first frame. By default it is the middle frame.
    crop : array_like, shape (2, d), optional
        Two opposite corners of the field of view, m.

    Examples
    --------
    >>> np.savetxt("cfd.txt", [[x, y, x, -y, 0.5] for x in range(5) for y in range(4)], header="x y u v p")
    >>> flow = rbfp.flows.File(path="cfd.txt")
    >>> flow.capacity(), flow.velocity(np.array([[1.5, 2.25]])).round(3)
    (20, array([[ 1.5 , -2.25]]))
    """

    def inputs(self) -> list[str]:
        data = self._collection.files if self._collection else self._case.files
        return list(map(str, [*data, *filter(None, [self.case]), *self._case.geometry_files]))

    def defines(self, name: str) -> bool:
        has_pressure, is_series = self._snapshots.judged.pressure is not None, self._snapshots.is_series
        known = {
            **dict.fromkeys(("velocity", "pressure"), has_pressure),
            **dict.fromkeys(("velocity_at", "contains_at"), is_series),
            **dict.fromkeys(("force_at", "wall_shear"), has_pressure and bool(self._case.bodies)),
            "acceleration": is_series or self._visible.acceleration is not None,
            "reynolds_stress": self._visible.reynolds_stress is not None,
        }
        return known.get(name, super().defines(name))

    def dimension(self) -> int:
        return self._snapshots.judged.points.shape[1]

    def capacity(self) -> int:
        return len(self._visible.points)

    def time_step(self) -> float | None:
        return float(np.median(np.diff(self._snapshots.times))) if self._snapshots.is_series else None

    def check_recording(self, particles: int, times: Sequence[float]) -> list[str]:
        if not self.defines("velocity"):
            return super().check_recording(particles, times)
        for time in (times[0], times[-1]):
            self._snapshots.weights(time)
        step = self.time_step()
        if len(times) < 2 or step is None or (interval := times[1] - times[0]) > 0.999 * step:
            return []
        error = self._snapshots.rate_error(self._visible.points[sample_rows(self.capacity(), 500)], interval)
        return [
            f"The stored time step, {step:.4g} s, is too coarse for frame_interval={interval:g}: the frames between "
            f"are interpolated, which may change ∂u/∂t by {error:.1%} and hides any faster motion. Store more frames, "
            "or raise frame_interval."
        ]

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        return self._visible.points.min(axis=0), self._visible.points.max(axis=0)

    def sample(self, count: int, rng: np.random.Generator) -> Truth:
        """One frame gives its own points, as far as they go. A series is seeded evenly."""
        if self._snapshots.is_series or (count > self.capacity() and self.defines("velocity")):
            return self.truth_at(count, rng, 0.0)
        return subsample(Truth(self._visible.points, self._visible.velocity, self._visible.pressure), count, rng)

    def velocity(self, points: Floats) -> Floats:
        return self.velocity_at(points, 0.0)

    def velocity_at(self, points: Floats, time: float) -> Floats:
        return self._values(points, time)[:, :-1]

    def pressure(self, points: Floats) -> Floats:
        return self.pressure_at(points, 0.0)

    def pressure_at(self, points: Floats, time: float) -> Floats:
        return self._values(points, time)[:, -1]

    def acceleration(self, points: Floats) -> Floats | None:
        if (step := self.time_step()) is None or self._visible.acceleration is not None:
            return self._nearest(points, self._visible.acceleration)
        dt = _RATE_STEP * step
        shift = dt * self.velocity(points)
        return (self.velocity_at(points + shift, dt) - self.velocity_at(points - shift, -dt)) / (2 * dt)

    def reynolds_stress(self, points: Floats) -> Floats | None:
        return self._nearest(points, self._visible.reynolds_stress)

    def contains(self, points: Floats) -> Mask:
        return self.contains_at(points, 0.0)

    def contains_at(self, points: Floats, time: float) -> Mask:
        in_fluid = self._snapshots.mesh(time).contains(points) if self.defines("velocity") else super().contains(points)
        if self._geometry is None:
            return in_fluid
        frame = self._snapshots.frames.indices[self._snapshots.nearest(time)]
        return in_fluid & ~self._geometry.solid(points) & ~self._geometry.swept(frame, points, self._in_view.points)

    def boundaries(self) -> list[Boundary]:
        return self.boundaries_at(0.0)

    def boundaries_at(self, time: float) -> list[Boundary]:
        if self._geometry is None:
            return []
        weights, indices = self._snapshots.weights(time), self._snapshots.frames.indices
        stored = [self._geometry.boundaries(indices[row], self._in_view.points) for row in weights]
        return [_between(history, list(weights.values())) for history in zip(*stored, strict=True)]

    def wall_shear(self, points: Floats) -> Floats | None:
        if not self.defines("wall_shear") or not (wall := self._first_wall(0.0)) or wall.slip or not self.viscosity:
            return None
        return self._shear(wall, 0.0)[KDTree(wall.points).query(points)[1]]

    def force_at(self, time: float) -> Floats | None:
        if not self.defines("force_at") or not (wall := self._first_wall(time)):
            return None
        traction = self.pressure_at(wall.points, time)[:, None] * wall.normals
        return areas_of(wall) @ (traction if wall.slip else traction + self._shear(wall, time))

    def _shear(self, wall: Wall, time: float) -> Floats:
        """(m, d), Pa, by a one-sided difference of second order, over the spacing of the nearest nodes."""
        mesh = self._snapshots.mesh(time)
        step = mesh.spacing[mesh.nearest(wall.points), None]
        near, far = (self.velocity_at(wall.points - count * step * wall.normals, time) for count in (1, 2))
        return self.viscosity * tangential(4 * near - far - 3 * wall.velocity, wall.normals) / (2 * step)

    def _first_wall(self, time: float) -> Wall | None:
        return next((boundary for boundary in self.boundaries_at(time) if isinstance(boundary, Wall)), None)

    def _values(self, points: Floats, time: float) -> Floats:
        if not self.defines("velocity"):
            raise NotImplementedError("A file without a pressure is known only at its own points")
        return self._snapshots.values(points, time)

    def _nearest(self, points: Floats, values: Floats | None) -> Floats | None:
        return None if values is None else values[KDTree(self._visible.points).query(points)[1]]

    @cached_property
    def _case(self) -> Case:
        if not Path(self.case or ".").exists():
            raise InputError(f"flow.case: the file {self.case} does not exist.")
        names = ["dt", *(option.name for option in fields(ReadOptions))]
        given = {name: value for name in names if (value := getattr(self, name)) is not None and value is not False}
        given |= {"files": [self.path], "density": self.density, "viscosity": self.viscosity}
        return load_case(Path(self.case) if self.case else None, given)

    @cached_property
    def _collection(self) -> Collection | None:
        return open_collection(Path(self.path), self.density)

    @cached_property
    def _snapshots(self) -> Snapshots:
        frames = ListedFrames(self._case, self._collection) if self._collection else Frames(self._case, strict=False)
        frames.dt = frames.dt or frames.first._unitless_step  # A simulation without units has consistent ones.
        return Snapshots(frames, self.time)

    @cached_property
    def _in_view(self) -> Measurement:
        data = self._snapshots.judged
        if self.crop is None:
            return data
        if [len(corner) for corner in self.crop] != [self.dimension()] * 2:
            raise InputError(f"flow.crop needs two corners of {self.dimension()} coordinates each, as the data have.")
        low, high = np.sort(self.crop, axis=0)
        if not (inside := np.all((data.points >= low) & (data.points <= high), axis=1)).any():
            raise InputError("flow.crop holds none of the file's points. Give its corners in metres.")
        return select(data, inside)

    @cached_property
    def _geometry(self) -> Geometry | None:
        frames = self._snapshots.frames if self._snapshots.is_series else None
        return Geometry(self._case, self._in_view.points, frames) if self.case else None

    @cached_property
    def _visible(self) -> Measurement:
        """The stored points of the judged frame that are in view, and in no body at rest."""
        data = self._in_view
        return select(data, ~self._geometry.solid(data.points)) if self._geometry else data


def _between(history: Sequence[Boundary], weights: Sequence[float]) -> Boundary:
    """A boundary at a time between those of some frames."""
    first = history[0]

    def interpolated(name: str) -> Floats:
        values = np.array([getattr(boundary, name) for boundary in history])
        return values[0] + np.tensordot(weights, values - values[0], axes=1)

    if isinstance(first, Wall):
        points, normals, velocity, areas = map(interpolated, ("points", "normals", "velocity", "areas"))
        return Wall(points, normals, velocity, areas, first.slip)
    return Taps(first.points, interpolated("pressure")) if isinstance(first, Taps) else first
