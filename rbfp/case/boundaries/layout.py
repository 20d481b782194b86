"""A case's walls, openings, masks and taps, made to suit a set of particles."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rbfp.arrays import Floats, Mask
from rbfp.case.boundaries import bodies, taps
from rbfp.case.boundaries.bodies import Body, MovingBody
from rbfp.case.boundaries.placing import vector
from rbfp.case.boundaries.surfaces import Surface, sample_shape
from rbfp.case.frames import Frames
from rbfp.case.model import Case
from rbfp.case.shapes import Shape, WallShape
from rbfp.errors import InputError
from rbfp.fields.control_volume import require_within
from rbfp.geometry.boundaries import Boundary, Opening, Taps
from rbfp.geometry.boundary_checks import check_walls
from rbfp.geometry.contact import dry_points
from rbfp.geometry.field_of_view import FieldOfView
from rbfp.geometry.surface_mesh import SurfaceMesh
from rbfp.numerics.statistics import sample_rows


class Geometry:
    """Walls keep only their parts near the particles. What changes in time needs the `frames` of a series.

    notes: what was repaired, assumed or left out. Those that are a `Diagnosis` are warnings.
    """

    def __init__(self, case: Case, particles: Floats, frames: Frames | None = None) -> None:
        self.view = FieldOfView(particles)
        self.dimension = self.view.dimension
        self.notes: list[str] = []
        self._case = case
        self._first_index = frames.indices[0] if frames else 0
        self._solids: list[tuple[Callable[[Floats], Mask], bool]] = []
        for index, mask in enumerate(case.masks):
            if not mask.moves:
                self._add_mask(f"masks.{index}", mask)
        self._bodies = {name: self._body(name, shape, frames) for name, shape in case.bodies.items()}
        self._openings = [self._opening(f"openings.{index}", shape) for index, shape in enumerate(case.openings)]
        self.taps = self._taps_in_view("taps", frames)
        self.check_taps = self._taps_in_view("check_taps", frames)
        self.boxes = [self._box(f"boxes.{index}", corners) for index, corners in enumerate(case.boxes or [])]
        self.probes = self._probes()
        self._check_bodies(frames)

    def bodies(self, index: int | None, vectors: Floats) -> list[Body]:
        """The walls in the frame with this index, whose vectors are at (n, d). None stands for the first."""
        placed = self._placed(index, vectors)
        return list(map(Body.without, placed, dry_points([body.wall for body in placed], vectors)))

    def surface_meshes(self) -> list[SurfaceMesh]:
        """Those of the walls, in a volume."""
        return [body.surface_mesh() for body in self._bodies.values()] if self.dimension == 3 else []

    def boundaries(self, index: int | None, vectors: Floats) -> tuple[Boundary, ...]:
        readings = (Taps(tap.point, tap.at(self._frame(index))) for tap in self.taps)
        return (*(body.wall for body in self._placed(index, vectors)), *self._openings, *readings)

    def checks(self, index: int | None) -> tuple[Floats, Floats]:
        """The points (m, d) and the pressures (m,) of the taps that are not fitted."""
        pressures = [tap.at(self._frame(index)) for tap in self.check_taps]
        return np.array([tap.point for tap in self.check_taps]), np.array(pressures)

    def swept(self, index: int | None, points: Floats, vectors: Floats, cut_only: bool = False) -> Mask:
        """Which points (n, d) lie in a body that moves; with `cut_only`, in one that a fit sees only a part of."""
        result = np.zeros(len(points), dtype=bool)
        for body in self._bodies.values():
            if isinstance(body, MovingBody) and not (cut_only and body.near.all()):
                result |= body.covers(self._frame(index), points, vectors)
        return result

    def solid(self, points: Floats) -> Mask:
        """Which points (n, d) lie in a body at rest or a mask. Those on its surface do not."""
        result = np.zeros(len(points), dtype=bool)
        nudges = 1e-3 * self.view.reach * np.vstack([np.eye(self.dimension), -np.eye(self.dimension)])
        for contains, is_body in self._solids:
            rows = np.arange(len(points))
            for nudge in nudges:
                rows = rows[contains(points[rows] + nudge) == is_body]
            result[rows] = True
        return result

    def position(self, name: str, point: list[float]) -> Floats:
        """A point of the case file, in metres. It must be where the data can tell the pressure."""
        result = self._in_metres(name, point)
        if not self.view.is_near(result[None])[0]:
            raise InputError(f"{name} {self._is_far(result)}. {self.view.advice}.")
        return result

    def _placed(self, index: int | None, vectors: Floats) -> list[Body]:
        frame = self._frame(index)
        return [
            body if isinstance(body, Body) else body.at(frame, vectors, self.view) for body in self._bodies.values()
        ]

    def _in_metres(self, name: str, point: list[float]) -> Floats:
        with self._about(name):
            return self._case.metres_per_unit * vector("it", point, self.dimension)

    def _box(self, name: str, corners: tuple[list[float], list[float]]) -> Floats:
        box = np.sort([self._in_metres(name, corner) for corner in corners], axis=0)
        with self._about(name):
            if self._case.symmetry_axis is not None:
                raise InputError("a box does not enclose a body of revolution. Declare its wall")
            require_within(box, self.view.tree.data)
        return box

    def _probes(self) -> tuple[Floats, Floats]:
        """Their points (m, d), and the number of the line (m,) that each lies on, or -1."""
        points = [self.position(f"probes.{index}", point) for index, point in enumerate(self._case.probes)]
        owners = [-1] * len(points)
        for index, line in enumerate(self._case.lines):
            start, end = (self._in_metres(f"lines.{index}", point) for point in (line.start, line.end))
            along = np.linspace(start, end, line.points)
            if not self.view.is_near(along).any():
                raise InputError(f"lines.{index} {self._is_far(along[len(along) // 2])}. {self.view.advice}.")
            points += list(along)
            owners += [index] * line.points
        return np.reshape(points, (-1, self.dimension)), np.array(owners, dtype=float)

    def _frame(self, index: int | None) -> int:
        return 0 if index is None else index - self._first_index

    @contextmanager
    def _about(self, name: str) -> Iterator[list[str]]:
        """Errors get this name, and so do the notes that are added to the list."""
        notes: list[str] = []
        try:
            yield notes
        except InputError as error:
            raise InputError(f"{name} cannot be used: {str(error).rstrip('.')}.") from None
        self.notes += [type(note)(f"{name}: {note}") for note in dict.fromkeys(notes)]

    def _surface(self, shape: Shape, notes: list[str]) -> Surface:
        surface = sample_shape(shape, self._case, self.view.reach / 2, self.dimension)
        notes += surface.notes
        if surface.contains is not None:
            self._solids.append((surface.contains, shape.fluid == "outside"))
        return surface

    def _add_mask(self, name: str, shape: Shape) -> None:
        with self._about(name) as notes:
            if self._surface(shape, notes).contains is None:
                raise InputError("it is not a closed shape. Use a polygon, circle, box, sphere, image or closed STL")

    def _body(self, name: str, shape: Shape, frames: Frames | None) -> Body | MovingBody:
        with self._about(name) as notes:
            if isinstance(shape, WallShape) and not shape.moves:
                return bodies.at_rest(self._surface(shape, notes), shape, self._case, self.view, notes)
            masked = [other for other, given in self._case.bodies.items() if given.outlines == "mask"]
            rank = masked.index(name) if name in masked else 0
            return bodies.moving(shape, rank, self._case, frames, self.view, notes)

    def _opening(self, name: str, shape: Shape) -> Opening:
        with self._about(name) as notes:
            edge, near = bodies.facing_the_fluid(self._surface(shape, notes), shape, self.view)
            return Opening(edge.points[near], edge.normals[near])

    def _taps_in_view(self, key: str, frames: Frames | None) -> list[taps.TapReading]:
        readings = self._readings(key, frames)
        far = {name: tap for name, tap in readings.items() if not self.view.is_near(tap.point[None])[0]}
        for name, tap in far.items():
            if len(far) == len(readings) and not self.view.is_within_reach(tap.point):
                raise InputError(f"{name} {self._is_far(tap.point)}. {self.view.advice}.")
            self.notes.append(f"{name} {self._is_far(tap.point)}, and was left out.")
        return [tap for name, tap in readings.items() if name not in far]

    def _readings(self, key: str, frames: Frames | None) -> dict[str, taps.TapReading]:
        case, given = self._case, getattr(self._case, key)
        if isinstance(given, Path):
            with self._about(key) as notes:
                found = taps.tabled(given, case, frames, self.dimension, notes)
            return {f"{key}.{index}": reading for index, reading in enumerate(found)}
        readings = {}
        for index, tap in enumerate(given):
            with self._about(name := f"{key}.{index}") as notes:
                readings[name] = taps.listed(tap, case, frames, self.dimension, notes)
        return readings

    def _is_far(self, point: Floats) -> str:
        return f"is {self.view.tree.query(point)[0]:.3g} m from the nearest vector"

    def _check_bodies(self, frames: Frames | None) -> None:
        indices = frames.indices if frames and self._case.moves else [self._first_index]
        particles = self.view.tree.data
        for row in sample_rows(len(indices), 50 if len(self._bodies) > 1 else 1):
            walls = [body.whole for body in self._placed(indices[row], particles)]
            check_walls(dict(zip(self._bodies, walls, strict=True)), particles)


def symmetry_axis_of(case: Case) -> Floats | None:
    """Two points (2, 2) on it, m."""
    if case.symmetry_axis is None:
        return None
    return np.multiply(case.symmetry_axis, 1.0 if case.symmetry_axis_in_metres else case.metres_per_unit)
