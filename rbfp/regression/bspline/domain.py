"""The space–time domain of a fit: its frames, their walls, the region of the fluid, and its scales."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from rbfp.arrays import Floats, Indices, Mask
from rbfp.bases.resolution import CELLS_TO_A_WAVE
from rbfp.geometry.outlines import Outline
from rbfp.geometry.plates import Plates
from rbfp.geometry.profiles import profile_labels
from rbfp.measurement.problem import Problem
from rbfp.measurement.symmetry import on_the_axis
from rbfp.numerics.neighbours import spacing_of
from rbfp.numerics.partition import members
from rbfp.numerics.statistics import rms, typical_size
from rbfp.regression.bspline.coordinates import Coordinates, Modes, Polynomials, Sites

# In spacings of the vectors: how far from them a wall still bounds the fluid.
_WALL_REACH = 8.0
# In the same units, and by dimension: a cell that holds all the detail which noisy vectors show.
_USUAL_WIDTH = {2: 4.0, 3: 3.0}
# In the same units, and by dimension: the finest cell, at a wall. Their number grows far faster in a volume.
_FINEST = {2: 0.24, 3: 0.7}
# However sparse the vectors, it may be this fraction of the field. So few cells can always be afforded.
_AFFORDABLE = 1 / 20
# In thicknesses of a layer: the widest cell that holds it.
_RESOLVED_LAYER = 2.5
# A plate is thinner than so many spacings of the vectors, and than this fraction of its wall's size.
_THICKEST_PLATE, _SLENDER = 3.0, 0.15
# As a fraction of the finest cell: more than the error of a curved plate's tangent planes, and too little to matter.
_CLEARANCE = 0.03


class Domain:
    """Frames at ascending `times` (frames,), s, that share their fluid and their walls' material points.

    points, values: (n, d), all their vectors, and `frame` (n,) the number of each one's frame.
    spacing: between the vectors of a frame, m. speed: the rms speed, m/s. `box` (2, d) bounds the fluid.
    wanted_width: of the finest cells, m, if the user has chosen it.
    Where wide gaps part the vectors of a single frame, `profiles` (n,) numbers their groups.
    """

    def __init__(self, times: Floats, problems: Sequence[Problem], modes: Modes | None = None) -> None:
        self.times = times
        self.problems = problems
        self.modes = modes or Polynomials(times[0], times[-1], 1)
        # Several frames give the inertia themselves, even if it was measured too.
        self.fluid = problems[0].momentum if len(times) == 1 else replace(problems[0].momentum, convective=True)
        self.points = np.vstack([problem.points for problem in problems])
        self.values = np.vstack([problem.velocity for problem in problems])
        self.frame = np.repeat(np.arange(len(times)), [len(problem.points) for problem in problems])
        self.dimension = self.points.shape[1]
        self.speed = typical_size(self.values, 0.99)
        self.vectors = [KDTree(problem.points, balanced_tree=False) for problem in problems]
        fullest = max(self.vectors, key=lambda tree: tree.n)
        self.spacing = spacing_of(fullest.data)
        self.usual_width = _USUAL_WIDTH[self.dimension] * self.spacing
        resolution = problems[0].resolution
        self.wanted_width = resolution and resolution / CELLS_TO_A_WAVE
        self.outline = outline_of(problems)
        self.profiles = profile_labels(self.points) if len(times) == 1 and problems[0].has_wide_gaps else None

        wall_points = self.outline.points.reshape(-1, self.dimension)
        near = fullest.query(wall_points)[0] < _WALL_REACH * self.spacing
        positions = [self.points, wall_points[near], problems[0].conditions.taps.points, on_the_axis(problems[0])]
        hull = ConvexHull(np.vstack(positions), qhull_options="QJ")
        self._faces = np.unique(hull.equations.round(9 - int(np.log10(np.ptp(self.points)))), axis=0)
        self.box = np.array([hull.min_bound, hull.max_bound])
        self.size = float(np.ptp(self.box, axis=0).max())

    @cached_property
    def coordinates(self) -> Coordinates:
        return Coordinates.following(self.outline, self.times, self.box, self.modes)

    @cached_property
    def sites(self) -> Sites:
        """Of the vectors, each at its own time."""
        stamps = [
            np.full(len(problem.points), time) if problem.stamps is None else problem.stamps
            for time, problem in zip(self.times, self.problems, strict=True)
        ]
        return self.coordinates.sites(self.points, np.concatenate(stamps))

    def finest_at_a_wall(self, spacing: float | None = None) -> float:
        """The width of a cell, m, where the vectors have this `spacing` instead of their usual one."""
        return self.wanted_width or min(_FINEST[self.dimension] * (spacing or self.spacing), _AFFORDABLE * self.size)

    @cached_property
    def has_plates(self) -> bool:
        return self._plates_among(self.outline, len(self.times) // 2) is not None

    def plates(self, outline: Outline, frame: int) -> Plates | None:
        """The thin parts of walls in one of their frames, with points as close as the finest cells need."""
        if not self.has_plates:
            return None
        return self._plates_among(outline.at(frame).finer(self.finest_at_a_wall()), 0)

    @property
    def clearance(self) -> float:
        """How far into its fluid a point on a plate is taken to be, m."""
        return _CLEARANCE * self.finest_at_a_wall()

    def _plates_among(self, outline: Outline, frame: int) -> Plates | None:
        rows = outline.wetted(frame)
        sizes = np.array([np.linalg.norm(np.ptp(wall.points, axis=0)) for wall in self.problems[0].walls])
        thickest = np.minimum(_THICKEST_PLATE * self.spacing, _SLENDER * sizes)[outline.owner[rows]]
        return Plates.among(outline.points[frame, rows], outline.normals[frame, rows], thickest)

    @cached_property
    def layers(self) -> Floats:
        """The thickness L/√Re (walls,) that a laminar layer on each would have, m."""
        walls = self.problems[0].walls
        lengths = np.minimum([np.ptp(wall.points, axis=0).max() for wall in walls], self.size)
        speeds = np.maximum([rms(np.linalg.norm(wall.velocity, axis=1)) for wall in walls], self.speed)
        return np.sqrt(self.fluid.viscosity * lengths / (self.fluid.density * speeds + 1e-100))

    @cached_property
    def wall_factors(self) -> Floats:
        """(walls, 2): how strongly each holds the velocity across it, and along it, from 0 to 1.

        In a volume, no slip on cells far wider than the layer would spoil the flow outside it, so that factor fades.
        """
        wall_factors = np.reshape([wall._condition.value for wall in self.problems[0].walls], (-1, 2)).astype(float)
        if self.dimension == 3:
            wall_factors[:, 1] /= (
                1 + (self.finest_at_a_wall() / (_RESOLVED_LAYER * self.layers + 1e-9 * self.spacing)) ** 6
            )
        return wall_factors

    @property
    def is_no_slip(self) -> Mask:
        """(walls,): which hold the fluid along them."""
        return self.wall_factors[:, 1] > 0.3

    @property
    def is_tracked(self) -> bool:
        return any(problem.acceleration is not None for problem in self.problems)

    @property
    def level(self) -> Floats:
        """(d + 1,): the mean velocity, m/s, and the mean pressure of any taps, Pa."""
        taps = self.problems[0].conditions.taps
        return np.append(self.values.mean(axis=0), taps.values.mean() if len(taps) else 0.0)

    def gathered(self, columns: Sequence[Floats | None], missing: float, shape: tuple[int, ...]) -> Floats:
        """One array (n, *shape) from each problem's, with a stand-in for those that are missing."""
        parts = zip(self.by_frame, columns, strict=True)
        return np.concatenate([np.full((len(rows), *shape), missing) if part is None else part for rows, part in parts])

    def in_view(self, points: Floats, margin: Floats | float) -> Mask:
        """Which points (m, d) lie in the hull of the vectors and the walls near them, or a `margin` beyond, m."""
        parts = np.array_split(points, 1 + len(points) * len(self._faces) // 10**7)
        heights = [(part @ self._faces[:, :-1].T + self._faces[:, -1]).max(axis=1) for part in parts]
        return (np.concatenate(heights) < margin) & (self.radii(points) >= 0)

    def radii(self, points: Floats) -> Floats:
        """The distances (m,) from the axis; infinite without one."""
        return np.full(len(points), np.inf) if self.fluid.axis is None else points[:, 1]

    def force_scale(self, widths: Floats | float) -> Any:
        """The force per volume that a velocity error of 1 m/s causes in cells of these widths.

        In wider cells than usual, friction is scaled as inertia is, so that equal areas of a smooth flow weigh alike.
        """
        return (
            self.fluid.density * (self.speed / widths + self.modes.rate)
            + self.fluid.viscosity / (widths * np.minimum(widths, self.usual_width))
            + self.fluid.resistance
        )

    def pressure_scale(self, widths: Floats | float) -> Any:
        """The pressure that such an error causes."""
        return widths * self.force_scale(widths)

    @cached_property
    def by_frame(self) -> list[Indices]:
        return members(self.frame)


def outline_of(problems: Sequence[Problem]) -> Outline:
    """Their walls, folded if there is an axis."""
    walls = [problem.conditions.velocity for problem in problems]
    dry = [np.zeros(len(walls[0]), dtype=bool) if problem.dry is None else problem.dry for problem in problems]
    return Outline(
        np.array([wall.points for wall in walls]),
        np.array([problem.wall_normals for problem in problems]),
        np.array([wall.values for wall in walls]),
        np.repeat(np.arange(len(problems[0].walls)), [len(wall.points) for wall in problems[0].walls]),
        np.array(dry) if np.any(dry) else None,
    )
