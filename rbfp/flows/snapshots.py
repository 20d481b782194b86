"""The stored snapshots of a flow, and its values between them."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from rbfp.arrays import Floats
from rbfp.case.frames import Frames
from rbfp.case.model import Case
from rbfp.errors import InputError
from rbfp.flows.flow import time_weights
from rbfp.io.collections import Collection
from rbfp.io.measurement import Measurement, select
from rbfp.io.planes import in_the_plane
from rbfp.numerics.interpolation import Triangulation
from rbfp.numerics.statistics import rms

# Enough for the stencils in time of neighbouring frames, without holding a long series in memory.
_KEPT = 16


class ListedFrames(Frames):
    """The frames of a case whose one file is a collection."""

    def __init__(self, case: Case, collection: Collection) -> None:
        self._case, self._collection, self._whole, self.notes = case, collection, None, []
        self.recorded = list(range(len(collection.times)))
        if case.frame is not None and not 0 <= case.frame < len(self.recorded):
            raise InputError(f"flow.frame must be from 0 to {len(self.recorded) - 1}, but is {case.frame}.")
        self.indices = self._chosen() if case.frame is None else [case.frame]
        step = float(np.ptp(collection.times)) / max(len(self.recorded) - 1, 1) or 1.0
        steps = (collection.times - collection.times[0]) / step
        # Times are written with few digits.
        steps = steps.round() if np.allclose(steps, self.recorded, rtol=0, atol=0.01) else steps
        self.steps = {index: float(steps[index]) for index in self.indices}
        self.dt = case.dt or step

    def uncropped(self, index: int) -> Measurement:
        return self._collection.readers[index](replace(self._case.reading(), frame=None))


class Snapshots:
    """Frames as a function of space and time. Their `times` (k,), s, count from the instant that is judged.

    That is `instant` seconds after the first frame, or by default the middle one.
    """

    def __init__(self, frames: Frames, instant: float | None) -> None:
        self.frames = frames
        if len(frames.indices) > 1 and not frames.dt:
            raise InputError(
                f"flow.path holds {len(frames.indices)} frames, but not the time between them. Give flow.dt in "
                "seconds, or choose one frame with flow.frame."
            )
        times = (frames.dt or 0.0) * np.array([frames.steps[index] for index in frames.indices])
        times -= times[0]
        if instant is not None and not 0 <= instant <= times[-1]:
            raise InputError(f"flow.time counts from the first frame, and must be from 0 to {times[-1]:g} s.")
        self.times = times - (times[len(times) // 2] if instant is None else instant)
        self.stored = lru_cache(_KEPT)(self._stored)
        self._nodal = lru_cache(_KEPT)(self._nodal_values)
        self._meshes: dict[bytes, Triangulation] = {}

    @property
    def is_series(self) -> bool:
        return len(self.times) > 1

    @cached_property
    def judged(self) -> Measurement:
        """The stored frame that is nearest to the judged instant."""
        return self.stored(self.nearest(0.0))

    def nearest(self, time: float) -> int:
        return int(np.abs(self.times - time).argmin())

    def weights(self, time: float, count: int = 6) -> dict[int, float]:
        """Those of the frames that give this time, s. A single frame is steady."""
        if not self.is_series:
            return {0: 1.0}
        rows, weights = time_weights(self.times, time, count)
        return {row: weight for row, weight in zip(rows.tolist(), weights, strict=True) if abs(weight) > 1e-9}

    def mesh(self, time: float) -> Triangulation:
        return self._nodal(self.nearest(time))[0]

    def values(self, points: Floats, time: float, count: int = 6) -> Floats:
        """The velocity and then the pressure (m, d + 1) at points (m, d), from `count` frames."""
        stencils, total = {}, np.zeros((len(points), points.shape[1] + 1))
        for row, weight in self.weights(time, count).items():
            mesh, values, gradients = self._nodal(row)
            if mesh not in stencils:
                stencils[mesh] = mesh.stencil(points)
            total += weight * stencils[mesh](values, gradients)
        return total

    def rate_error(self, points: Floats, interval: float) -> float:
        """An estimate of the relative error that interpolation adds to the change over an interval, s.

        It is what a stencil of two frames fewer would change.
        """
        count = min(6, len(self.times))
        ends = np.clip([0.0, interval], self.times[0], self.times[-1]) if self.times[-1] else [-interval, 0.0]
        fine, rough = (
            np.subtract(*(self.values(points, end, frames)[:, :-1] for end in ends))
            for frames in (count, max(count - 2, 1))
        )
        return rms(fine - rough) / (rms(fine) or 1.0)

    def _stored(self, row: int) -> Measurement:
        data = self.frames.load(self.frames.indices[row])
        if data.pressure is None or not np.isfinite(data.pressure).any():
            if self.is_series:
                raise InputError("flow.path holds several frames, but no pressure. Choose one with flow.frame.")
            return replace(data, pressure=None)
        data = select(data, np.isfinite(data.pressure))
        # A planar simulation is often exported as a mesh that is one cell thick.
        layers = [len(np.unique(column)) for column in data.points.T]
        if len(layers) == 3 and min(layers) == 2:
            data = in_the_plane(data, np.delete(np.eye(3), np.argmin(layers), axis=0))
            data = select(data, np.sort(np.unique(data.points, axis=0, return_index=True)[1]))
        return data

    def _nodal_values(self, row: int) -> tuple[Triangulation, Floats, Floats]:
        data = self.stored(row)
        assert data.pressure is not None
        nodes, rows = np.unique(data.points, axis=0, return_index=True)
        if (key := nodes.tobytes()) not in self._meshes:
            self._meshes = dict(list(self._meshes.items())[-_KEPT:]) | {key: Triangulation(nodes)}
        values = np.column_stack([data.velocity, data.pressure])[rows]
        return self._meshes[key], values, self._meshes[key].gradients(values)
