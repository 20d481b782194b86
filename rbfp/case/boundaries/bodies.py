"""A declared shape as a wall in each frame."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.case.boundaries import traces
from rbfp.case.boundaries.motion import rigid
from rbfp.case.boundaries.placing import vector
from rbfp.case.boundaries.surfaces import Surface, area_contains, sample_shape
from rbfp.case.boundaries.timeline import Timeline
from rbfp.case.frames import Frames
from rbfp.case.model import Case
from rbfp.case.shapes import Shape, WallShape
from rbfp.errors import InputError
from rbfp.geometry.boundaries import Wall, WallCondition
from rbfp.geometry.field_of_view import FieldOfView
from rbfp.geometry.moving_wall import MovingWall
from rbfp.geometry.outlines import Outline
from rbfp.geometry.plates import has_fluid_on_both_sides
from rbfp.geometry.surface_mesh import SurfaceMesh
from rbfp.geometry.tracing import Tracing

_TAKEN_AS_A_PLATE = "It has vectors on both sides, and is taken as a plate of no thickness."


@dataclass(frozen=True, eq=False)
class Body:
    """A wall in one frame: which of its points are `seen` (m,), their `fraction` of its area, and its pivot (d,), m.

    `whole` also has the part that is too far from the vectors to take part. In a volume, `triangles` show it.
    """

    wall: Wall
    whole: Wall
    seen: Mask
    fraction: float
    pivot: Floats
    triangles: Floats | None = None

    @classmethod
    def of(cls, whole: Wall, near: Mask, view: FieldOfView, pivot: Floats | None) -> "Body":
        wall = whole._part(near)
        assert whole.areas is not None and wall.areas is not None
        seen = view.shows(wall.points, wall.normals)
        pivot = np.average(wall.points, axis=0, weights=wall.areas) if pivot is None else pivot
        return cls(wall, whole, seen, float(wall.areas[seen].sum() / whole.areas.sum()), pivot)

    def without(self, dry: Mask) -> "Body":
        """With the `dry` points (m,) of its wall, which lie against or within another, as neither seen nor missed."""
        assert self.whole.areas is not None and self.wall.areas is not None
        seen = self.seen & ~dry
        wetted_area = self.whole.areas.sum() - self.wall.areas[dry].sum()
        return replace(self, seen=seen, fraction=float(self.wall.areas[seen].sum() / (wetted_area or np.inf)))

    @property
    def seen_wall(self) -> Wall:
        return self.wall._part(self.seen)

    def surface_mesh(self) -> SurfaceMesh:
        assert self.triangles is not None
        return SurfaceMesh.of(self.triangles, self.wall)


@dataclass(frozen=True, eq=False)
class MovingBody:
    """near: (m,), the points that are never far from the field. pivots: (frames, d), m.

    In a volume, `triangles` show it in the first frame.
    """

    wall: MovingWall
    near: Mask
    pivots: Floats
    triangles: Floats | None

    def surface_mesh(self) -> SurfaceMesh:
        assert self.triangles is not None
        return SurfaceMesh.of(self.triangles, self.wall[0]._part(self.near))

    def at(self, frame: int, vectors: Floats, view: FieldOfView) -> Body:
        return Body.of(self.wall._facing(frame, vectors), self.near, view, self.pivots[frame])

    def covers(self, frame: int, points: Floats, vectors: Floats) -> Mask:
        """Which points (n, d) lie on its solid side, in the frame that has these vectors."""
        wall = self.wall._facing(frame, vectors)
        outline = Outline.of([[wall]])
        if points.shape[1] == 2 and outline.is_body:
            return area_contains(shapely.make_valid(shapely.Polygon(wall.points)), points)
        return outline.behind(0, points, KDTree(vectors))


def shape_condition(shape: Shape) -> WallCondition:
    """A mask only cuts its body out."""
    if not isinstance(shape, WallShape):
        return WallCondition.CUTOUT
    return WallCondition.SLIP if shape.slip else WallCondition.NO_SLIP


def facing_the_fluid(surface: Surface, shape: Shape, view: FieldOfView) -> tuple[Wall, Mask]:
    """A whole surface at rest, and which of its points are near the vectors."""
    areas = np.linalg.norm(surface.elements, axis=1)
    points, elements = surface.points[areas > 0], surface.elements[areas > 0]
    near = view.bounds_the_fluid(points)
    if not near.any():
        raise InputError(f"it is nowhere near the vectors. {view.advice}")
    fluid_ahead = shape.fluid == "outside" if surface.contains else view.fluid_lies_ahead(points[near], elements[near])
    return Wall(points, -elements if fluid_ahead else elements, 0.0, areas[areas > 0]), near


def at_rest(surface: Surface, shape: WallShape, case: Case, view: FieldOfView, notes: list[str]) -> Body:
    """The wall of a shape that keeps its position, though it may slide along itself."""
    wall, near = facing_the_fluid(surface, shape, view)
    velocity = 0.0 if shape.velocity is None else vector("its velocity", shape.velocity, view.dimension)
    wall = Wall(wall.points, wall.normals, velocity, wall.areas, shape.slip)
    if surface.contains is None and has_fluid_on_both_sides(wall.points[near], wall.normals[near], view.tree.data):
        wall, near = wall._with_both_faces(), np.tile(near, 2)
        notes.append(_TAKEN_AS_A_PLATE)
    elif surface.contains is None and view.dimension == 3:
        notes.append("Its STL file is not closed, so its force depends on the reference pressure.")
    return replace(Body.of(wall, near, view, _pivot(shape, case, view)), triangles=surface.triangles)


def moving(
    shape: Shape, rank: int, case: Case, frames: Frames | None, view: FieldOfView, notes: list[str]
) -> MovingBody:
    """`rank` counts the shapes before it that come from the vectors' masks."""
    timeline = Timeline.of(frames)
    assert frames is not None
    if shape.outlines is None:
        surface = sample_shape(shape, case, view.reach / 3, view.dimension)
        notes += surface.notes
        wall, pivots, triangles = rigid(shape, surface, case, timeline, notes)
    else:
        triangles = None
        if view.dimension == 3:
            raise InputError("outlines are 2D, but the data are 3D. Give an STL file and its motion")
        is_masked = shape.outlines == "mask"
        tracing = traces.masked(frames, rank, timeline) if is_masked else traces.traced(shape, case, timeline, notes)
        wall = _traced_wall(tracing, notes)
        pivot = _pivot(shape, case, view)
        pivots = wall.points.mean(axis=1) if pivot is None else np.tile(pivot, (len(wall), 1))
    one_face = wall
    wall = wall._as_seen_by(frames.first.points, int(frames.first_index - frames.indices[0]))
    notes += [_TAKEN_AS_A_PLATE] * (wall is not one_face)
    near = np.logical_and.reduce(view.is_within_reach(wall.points))
    if near.sum() < 3 or not view.is_near(wall.points[:, near][:, ::8].reshape(-1, view.dimension)).any():
        raise InputError(f"it is nowhere near the vectors, or leaves them far behind (see --frames). {view.advice}")
    normals = -wall.normals if shape.fluid == "inside" else wall.normals
    return MovingBody(
        wall._with(normals=normals, _condition=shape_condition(shape))._timed(timeline.dt), near, pivots, triangles
    )


def _pivot(shape: Shape, case: Case, view: FieldOfView) -> Floats | None:
    return None if shape.pivot is None else case.metres_per_unit * vector("its pivot", shape.pivot, view.dimension)


def _traced_wall(tracing: Tracing, notes: list[str]) -> MovingWall:
    if tracing.left_out:
        listed = ", ".join(f"{count} in frame {stamp:g}" for stamp, count in list(tracing.left_out.items())[:6])
        more = f", and others in {len(tracing.left_out) - 6} more frames" * (len(tracing.left_out) > 6)
        notes.append(f"Points that were lost, or that strayed from its outline, were left out: {listed}{more}.")
    return MovingWall(tracing.points)
