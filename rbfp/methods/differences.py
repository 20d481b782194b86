"""The finite-difference baseline: onto a grid by a smoothing spline, then differences and a least-squares integral."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.bases.splines import Lattice, Splines
from rbfp.estimation.solution import Solution
from rbfp.fields.field import Field
from rbfp.fields.reference import make_field
from rbfp.measurement.problem import Problem
from rbfp.numerics import finite_differences as differences
from rbfp.numerics.grid import grid_lines
from rbfp.numerics.smoothing_spline import interpolated, smoothed
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.physics.momentum import Balance
from rbfp.settings import DifferencesSettings

# A node that is this many spacings from every vector has no data.
_REACH = 2.0
# In spacings: the usual filter for vectors that lie on a grid, and so need no smoothing spline.
_GRID_SMOOTHING = 0.5


def solve_problem(
    problem: Problem, settings: DifferencesSettings, neighbours: Sequence[tuple[float, Problem]] = ()
) -> Field:
    """`neighbours` are the frames before and after, each with its time from this one, s."""
    nodes, momentum = _Nodes(problem, settings), problem.momentum
    measured = [vectors for vectors in (problem.velocity, problem.acceleration) if vectors is not None]
    velocity, *acceleration = (nodes.of(problem, vectors) for vectors in measured)
    step = nodes.lattice.step
    if acceleration:
        # Tracks give the whole inertia. The friction's noise would outweigh the friction, so the baseline leaves it
        # out.
        gradient = -momentum.density * acceleration[0]
    else:
        carrier = np.moveaxis(momentum.carrier(np.moveaxis(velocity, 0, -1)), -1, 0)
        gradient = differences.forces(velocity, momentum.density * carrier, step, momentum.viscosity)
        if neighbours:
            (earlier, before), (later, after) = ((time, nodes.of(frame, frame.velocity)) for time, frame in neighbours)
            gradient -= momentum.density * differences.rate([before, velocity, after], [earlier, 0.0, later])
        if problem.stress is not None:
            for axis in range(len(velocity)):
                stress = nodes.of(problem, momentum.density * problem.stress[:, :, axis])
                gradient -= differences.slope(stress, step, axis + 1)
    if problem.body_force is not None:
        gradient += momentum.density * nodes.of(problem, problem.body_force)
    values = [*nodes.with_walls(velocity), differences.potential(gradient, step)]
    flow = Splines.through(nodes.lattice, np.reshape(values, (len(values), -1)).T)
    if len(taps := problem.conditions.taps):
        flow = flow.plus_linear(float(np.mean(taps.values[:, 0] - flow.derivatives(taps.points)[0][:, -1])))
    rows = sample_rows(len(problem.points), 5000)
    noise = rms(flow.derivatives(problem.points[rows])[0][:, :-1] - problem.velocity[rows])
    solution = Solution(flow, momentum, vars(settings), noise, np.zeros(0, bool), True, method="differences")
    field = make_field(problem, replace(solution, balance=Balance.of(flow, momentum, problem.points[rows])))
    # The baseline neither judges itself, nor knows what its known terms leave of the balance.
    return replace(field, diagnostics=replace(field.diagnostics, warnings=(), momentum_residual=np.nan))


class _Nodes:
    """The vectors' own grid, or nodes half a spacing apart for scattered ones."""

    def __init__(self, problem: Problem, settings: DifferencesSettings) -> None:
        points, lines = problem.points, grid_lines(problem.points)
        count, dimension = points.shape
        self._spacing = (np.prod(np.ptp(points, axis=0)) / count) ** (1 / dimension)
        step = self._spacing / 2 if lines is None else min(np.diff(line).min() for line in lines)
        self._spacing = self._spacing if lines is None else step
        lattice = Lattice.around(points, np.eye(dimension), step)
        # Its inner nodes then span the data exactly.
        self.lattice = replace(lattice, origin=lattice.origin + step / 2, shape=tuple(n - 1 for n in lattice.shape))
        self._positions = self.lattice.nodes()[(slice(1, -1),) * dimension]
        self._problem, self._is_grid, self._spline_smoothing = problem, lines is not None, settings.spline_smoothing
        usual = _GRID_SMOOTHING if self._is_grid else 0.0
        self._width = (usual if settings.smoothing is None else settings.smoothing) * self._spacing / step

    def of(self, problem: Problem, values: Floats) -> Floats:
        """Smoothed values (k, *shape) from a frame's (n, k), NaN outside its fluid."""
        fluid, gridded = self._fluid(problem), self._at_nodes(problem.points, values)
        if self._width:
            # Mirrored through its edge values, a field keeps its slope there. The splines do the same into a body.
            pad = int(np.ceil(3 * self._width))
            padded = np.pad(gridded, [(0, 0)] + [(pad, pad)] * fluid.ndim, "reflect", reflect_type="odd")
            smooth = ndimage.gaussian_filter(padded, (0, *[self._width] * fluid.ndim), truncate=3)
            gridded = smooth[(slice(None), *[slice(pad, -pad)] * fluid.ndim)]
        return np.where(fluid, gridded, np.nan)

    def with_walls(self, velocity: Floats) -> Floats:
        """A body moves as its wall, and any other node without data as the nearest with some."""
        walls, whole = (
            self._problem.conditions.velocity,
            np.array([differences.filled(component) for component in velocity]),
        )
        if len(walls):
            solid, nearest = self._solid(self._problem), KDTree(walls.points).query(self._positions)[1]
            whole = np.where(solid, np.moveaxis(walls.values[nearest], -1, 0), whole)
        return whole

    def _at_nodes(self, points: Floats, values: Floats) -> Floats:
        points, nodes = points / self._spacing, self._positions.reshape(-1, points.shape[1]) / self._spacing
        if self._is_grid:
            gridded = interpolated(points, values, nodes)
        else:
            gridded = smoothed(points, values, nodes, self._spline_smoothing)
        return gridded.T.reshape(-1, *self._positions.shape[:-1])

    def _fluid(self, problem: Problem) -> Mask:
        return (KDTree(problem.points).query(self._positions)[0] < _REACH * self._spacing) & ~self._solid(problem)

    def _solid(self, problem: Problem) -> Mask:
        edge = problem.conditions.edge
        if not len(problem.conditions.velocity):
            return np.zeros(self._positions.shape[:-1], dtype=bool)
        nearest = KDTree(edge.points).query(self._positions)[1]
        return np.sum((self._positions - edge.points[nearest]) * np.asarray(edge.normals)[nearest], axis=-1) > 0
