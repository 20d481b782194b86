"""A turbulent mean whose boundary layers the vectors do not resolve. Wall conditions would spoil its velocity."""

from dataclasses import replace

import numpy as np

from rbfp.arrays import Floats, Progress
from rbfp.bases.splines import Lattice, Splines
from rbfp.estimation.diagnostics import assess
from rbfp.estimation.observations import Observations
from rbfp.estimation.solution import Solution
from rbfp.geometry.conditions import Conditions
from rbfp.geometry.fitted_walls import FittedWalls
from rbfp.geometry.outlines import Outline
from rbfp.measurement.problem import Problem
from rbfp.numerics.neighbours import interpolate
from rbfp.numerics.partition import cell_labels, cell_means
from rbfp.regression.spectral import solver as lattice
from rbfp.regression.spectral.pilot import PilotFit
from rbfp.regression.stresses import StressDivergence, pairs
from rbfp.settings import CoupledSettings


def solve(problem: Problem, settings: CoupledSettings, progress: Progress) -> Solution:
    """Assessed, and with the positions of its walls."""
    assert problem.stress is not None
    free = Conditions.gather([], problem.points.shape[1])
    bare = replace(problem, walls=(), conditions=replace(problem.conditions, velocity=free.velocity, edge=free.edge))
    pilot = PilotFit(replace(Observations.flow_of(bare), layers=()), windows=settings.thin)
    stresses = _smoothed(pilot.placed(pilot.waves.lattice), problem.points, problem.stress)
    bare = replace(bare, momentum=bare.momentum.plus(StressDivergence([stresses], None)))
    pilot.observed = replace(pilot.observed, momentum=bare.momentum)
    return replace(assess(bare, lattice.fit(pilot, progress)), walls=_positions(problem))


def _smoothed(grid: Lattice, points: Floats, stress: Floats) -> Splines:
    """The `pairs` of a stress (n, d, d). The integral of the forces averages what is left of its noise."""
    cells = cell_labels((points - points.min(axis=0)) / grid.step)
    values = np.column_stack([stress[:, i, j] for i, j in pairs(points.shape[1])])
    positions, means = (cell_means(cells, columns, cells.max() + 1) for columns in (points, values))
    return Splines.through(grid, interpolate(positions, means, grid.inner_nodes()))


def _positions(problem: Problem) -> FittedWalls | None:
    if not problem.walls:
        return None
    outline = Outline.of([problem.walls])
    points, normals, velocity = outline.points[0], outline.normals[0], outline.velocity[0]
    return FittedWalls(points, 0 * points, normals, np.zeros(len(points), dtype=bool), velocity)
