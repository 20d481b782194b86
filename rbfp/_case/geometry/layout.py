"""A case's walls, openings, masks and taps, made to suit a set of particles."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from rbfp._basis.neighbours import sampling_reach
from rbfp._case.frames import Frames
from rbfp._case.geometry import motion
from rbfp._case.geometry.surfaces import Surface, sample_shape
from rbfp._case.model import Case, Shape, WallShape
from rbfp._errors import InputError
from rbfp._io.units import parse_unit
from rbfp._problem.boundaries import Boundary, Opening, Taps, Wall
from rbfp._problem.coverage import has_wide_gaps
from rbfp._problem.moving_wall import MovingWall
from rbfp._problem.outlines import Outline
from rbfp._statistics import sample_rows
from rbfp._types import Floats, Mask

# A wall takes part where it is within this many of the sampling's reaches of a particle.
_NEAR_DATA = 4.0


@dataclass(frozen=True, eq=False)
class Body:
    """A wall in one frame: which of its points are `seen` (m,), their `share` of its area, and its pivot (d,), m."""

    wall: Wall
    seen: Mask
    share: float
    pivot: Floats

    @property
    def seen_wall(self) -> Wall:
        wall = self.wall
        areas = None if wall.areas is None else wall.areas[self.seen]
        return Wall(wall.points[self.seen], wall.normals[self.seen], wall.velocity[self.seen], areas)


class Geometry:
    """A wall at rest keeps only its part near the particles. One that moves needs the `frames` of a series."""

    def __init__(self, case: Case, particles: Floats, frames: Frames | None = None) -> None:
        self.dimension = particles.shape[1]
        self._scale = metres_per_unit(case)
        self._tree = KDTree(np.unique(particles[sample_rows(len(particles), 200_000)], axis=0))
        self._reach = float(np.median(sampling_reach(self._tree, self._tree.data[sample_rows(self._tree.n, 500)])))
        # Between profiles, the walls are all that is known.
        self._sparse = self.dimension == 2 and has_wide_gaps(particles, particles[:0], particles[:0])
        self._solids: list[tuple[Surface, bool]] = []
        self._walls: list[Body | tuple[MovingWall, Floats]] = []
        self._first_index = frames.indices[0] if frames else 0
        self.others: list[Boundary] = []

        for index, mask in enumerate(case.masks):
            if self._surface(f"masks.{index}", mask).inside is None:
                raise InputError(
                    f"masks.{index} is not a closed shape. Use a polygon, circle, box, sphere or closed STL."
                )
        for index, shape in enumerate(case.walls):
            name = f"walls.{index}"
            pivot = None if shape.pivot is None else self._scale * self._vector(f"{name}.pivot", shape.pivot)
            if shape.moves:
                rank = sum(earlier.outlines == "mask" for earlier in case.walls[:index])
                self._walls.append(self._moving(name, shape, frames, rank, pivot))
                continue
            points, elements, share = self._near_data(name, self._surface(name, shape), shape)
            velocity = 0.0 if shape.velocity is None else self._vector(f"{name}.velocity", shape.velocity)
            wall = Wall(points, elements, velocity, np.linalg.norm(elements, axis=1))
            pivot = np.average(points, axis=0, weights=wall.areas) if pivot is None else pivot
            self._walls.append(Body(wall, np.ones(len(points), dtype=bool), share, pivot))
        for index, opening in enumerate(case.openings):
            name = f"openings.{index}"
            self.others.append(Opening(*self._near_data(name, self._surface(name, opening), opening)[:2]))
        for index, tap in enumerate(case.taps):
            self.others.append(Taps(self.place(f"taps.{index}.point", tap.point), tap.pressure))

    def bodies(self, index: int | None, vectors: Floats) -> list[Body]:
        """The walls in the frame with this index, whose vectors are at (n, d). None stands for the first."""
        frame, bodies = 0 if index is None else index - self._first_index, []
        for body in self._walls:
            if not isinstance(body, Body):
                wall = body[0]._facing(frame, vectors)
                assert wall.areas is not None
                outside = np.linalg.norm(wall.points - np.clip(wall.points, self._tree.mins, self._tree.maxes), axis=1)
                seen = outside < self._reach
                body = Body(wall, seen, float(wall.areas[seen].sum() / wall.areas.sum()), body[1][frame])
            bodies.append(body)
        return bodies

    def swept(self, bodies: list[Body], points: Floats, vectors: Floats) -> Mask:
        """Which points (n, d) lie behind those of a frame's `bodies` that move."""
        walls = [
            body.wall for body, declared in zip(bodies, self._walls, strict=True) if not isinstance(declared, Body)
        ]
        return Outline.of([walls]).behind(0, points, KDTree(vectors)) if walls else np.zeros(len(points), dtype=bool)

    def solid(self, points: Floats) -> Mask:
        """Which points (n, d) lie in a body at rest or a mask. Those on its surface do not."""
        result, margin = np.zeros(len(points), dtype=bool), 1e-3 * self._reach
        for surface, fluid_outside in self._solids:
            if surface.inside is not None:
                result |= surface.inside(points, margin) if fluid_outside else ~surface.inside(points, -margin)
        return result

    def place(self, name: str, point: list[float]) -> Floats:
        """A point of the case file, in metres. It must be where the data can tell the pressure."""
        result = self._scale * self._vector(name, point)
        if not self._is_near(result[None])[0]:
            raise InputError(f"{name} is {self._tree.query(result)[0]:.3g} m from the nearest vector. {self._advice()}")
        return result

    def _moving(
        self, name: str, shape: WallShape, frames: Frames | None, rank: int, pivot: Floats | None
    ) -> tuple[MovingWall, Floats]:
        """The wall, and its pivot (frames, d). `rank` counts the walls before it that come from masks."""
        if frames is None or not frames.dt:
            raise InputError(f"{name} moves, which needs a series of frames and --dt. Drop its motion or its outlines.")
        if not frames.is_even:
            raise InputError(f"{name} moves, which needs evenly spaced frames. Export those, or leave some out.")
        times = frames.dt * np.arange(frames.indices[-1] - frames.indices[0] + 1)
        try:
            if shape.outlines is None:
                surface = sample_shape(shape, self._scale, self._reach / 3, self.dimension)
                wall, pivots = motion.rigid(shape, surface, self._scale, times)
            else:
                wall = (
                    motion.masked(frames, rank)
                    if shape.outlines == "mask"
                    else motion.traced(shape.tables, self._scale, times, frames.indices)
                )
                pivots = wall.points.mean(axis=1) if pivot is None else np.tile(pivot, (len(wall), 1))
                wall = MovingWall(wall.points, -wall.normals, None, wall.areas) if shape.fluid == "inside" else wall
        except InputError as error:
            raise InputError(f"{name} cannot be used: {str(error).rstrip('.')}.") from None
        if (
            wall.points.shape[2] != self.dimension
            or not self._is_near(wall.points[:, ::8].reshape(-1, self.dimension)).any()
        ):
            raise InputError(f"{name} is nowhere near the vectors. {self._advice()}")
        return wall._timed(frames.dt), pivots

    def _vector(self, name: str, values: list[float]) -> Floats:
        if len(values) != self.dimension:
            raise InputError(f"{name} has {len(values)} components, but the data are {self.dimension}D.")
        return np.array(values)

    def _surface(self, name: str, shape: Shape) -> Surface:
        try:
            surface = sample_shape(shape, self._scale, self._reach / 2, self.dimension)
        except InputError as error:
            raise InputError(f"{name} cannot be used: {error}.") from None
        self._solids.append((surface, shape.fluid == "outside"))
        return surface

    def _near_data(self, name: str, surface: Surface, shape: Shape) -> tuple[Floats, Floats, float]:
        """The points near the particles, their elements out of the fluid, and their share of the area."""
        areas = np.linalg.norm(surface.elements, axis=1)
        near = self._is_near(surface.points)
        if self._sparse:
            low, high = self._tree.mins - self._reach, self._tree.maxes + self._reach
            near |= ((surface.points > low) & (surface.points < high)).all(axis=1)
        near &= areas > 0
        if not near.any():
            raise InputError(f"{name} is nowhere near the vectors. {self._advice()}")
        surface = replace(surface, points=surface.points[near], elements=surface.elements[near])
        outward = shape.fluid == "inside"
        if surface.inside is None:  # The fluid is on the side that has the particles.
            towards = self._tree.data[self._tree.query(surface.points, k=8)[1]].mean(axis=1) - surface.points
            outward = np.sum(towards * surface.elements) < 0
        return surface.points, surface.elements * (1 if outward else -1), float(areas[near].sum() / areas.sum())

    def _is_near(self, points: Floats) -> Mask:
        distance, nearest = self._tree.query(points)
        reach = sampling_reach(self._tree, self._tree.data[nearest])
        return distance <= np.minimum(_NEAR_DATA * reach, 0.4 * (self._tree.maxes - self._tree.mins).max())

    def _advice(self) -> str:
        span = ", ".join(
            f"{low:.3g} to {high:.3g}" for low, high in zip(self._tree.mins, self._tree.maxes, strict=True)
        )
        return f"They span {span} m: check geometry_unit and the direction of y."


def symmetry_axis_of(case: Case) -> Floats | None:
    """Two points (2, 2) on it, m."""
    if case.symmetry_axis is None:
        return None
    return np.multiply(case.symmetry_axis, 1.0 if case.symmetry_axis_in_metres else metres_per_unit(case))


def metres_per_unit(case: Case) -> float:
    try:
        unit = parse_unit(case.geometry_unit)
    except InputError as error:
        raise InputError(f"geometry_unit: {error}. Use m, mm or px.") from None
    if unit.length + unit.pixel != 1 or unit.time or unit.frame or (unit.pixel and case.pixel_size is None):
        raise InputError("geometry_unit must be a length such as mm, or px together with pixel_size.")
    return unit.factor * (case.pixel_size or 1.0) ** unit.pixel
