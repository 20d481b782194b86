"""From a method's solution to a field with its hydrostatic and reference pressure, checked at the boundaries."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.bases.axisymmetric import Axisymmetric
from rbfp.estimation.solution import Solution
from rbfp.fields.budget import MomentumBudget, free_stream_pressure
from rbfp.fields.diagnostics import Diagnostics
from rbfp.fields.field import Field
from rbfp.geometry.conditions import Condition
from rbfp.geometry.fitted_walls import FittedWalls
from rbfp.geometry.outlines import Outline
from rbfp.geometry.profiles import are_profiles
from rbfp.measurement.problem import Problem
from rbfp.numerics.neighbours import sampling_reach
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.physics.body_forces import forces_of_the_surroundings

ZERO_MEAN = "zero mean over the particles"
FREE_STREAM = "zero in the free stream"
# A few normals seem to be flipped at any corner. This fraction is more.
_FLIPPED = 0.12


def make_field(problem: Problem, solution: Solution) -> Field:
    """Add the hydrostatic pressure and, without taps, remove the mean over the particles."""
    assert solution.balance is not None
    flow = solution.flow
    axis = problem.momentum.axis
    taps = len(problem.conditions.taps)
    points = problem.points if problem.unfolded is None else problem.unfolded
    points = points if solution.in_fluid is None else points[solution.in_fluid]
    flow = flow if axis is None else Axisymmetric(flow, axis, np.zeros(2))
    flow = flow.plus_linear(0.0, problem.momentum.hydrostatic_gradient)
    free_stream = problem.momentum.free_stream
    if free_stream:
        flow = flow.plus_linear(-free_stream_pressure(flow, free_stream, points))
    elif not taps:
        flow = flow.plus_linear(-float(flow.derivatives(points)[0][:, -1].mean()))
    # Between profiles, hierarchical B-splines carry the equations through all the fluid.
    is_spanned = solution.settings.get("solver") == "bspline" and (
        problem.has_wide_gaps or are_profiles(problem.points)
    )
    regions = [] if is_spanned else problem.regions.notes
    diagnostics = Diagnostics(
        method=solution.method,
        settings=solution.settings,
        particles=len(problem.points),
        basis_size=flow.basis_size,
        patches=flow.patches,
        noise=solution.noise,
        held_out_misfit=None if np.isnan(solution.held_out_misfit) else solution.held_out_misfit,
        pressure_noise=solution.pressure_noise,
        divergence=solution.balance.relative_divergence,
        momentum_residual=solution.balance.relative_momentum_residual,
        outliers=int(solution.outliers.sum()),
        converged=solution.converged,
        pressure_reference=f"{taps} tap{'s' * (taps > 1)}" if taps else FREE_STREAM if free_stream else ZERO_MEAN,
        warnings=(*solution.diagnoses, *_boundary_diagnoses(problem, solution), *regions),
    )
    known = problem.conditions.taps.points if taps else points if axis is None else axis.fold(points)
    errors = solution.errors and replace(solution.errors.referred_to(known), axis=axis)
    fluid = problem.momentum.density, problem.momentum.viscosity
    return Field(
        flow, *fluid, diagnostics, points, errors, solution.walls or _as_declared(problem), _budget(problem, solution)
    )


def _as_declared(problem: Problem) -> FittedWalls | None:
    """For a solver that makes nothing of the walls, the field must still know which of their points are dry."""
    if problem.dry is None:
        return None
    outline = Outline.of([problem.walls])
    points, normals = outline.points[0], outline.normals[0]
    return FittedWalls(points, 0 * points, normals, np.ones(len(points), dtype=bool), dry=problem.dry)


def _budget(problem: Problem, solution: Solution) -> MomentumBudget:
    momentum = problem.momentum
    rows = slice(None) if solution.in_fluid is None else solution.in_fluid
    forcing = problem.body_force
    if momentum.drag is not None and momentum.density:
        forcing = (0 if forcing is None else forcing) + forces_of_the_surroundings(
            momentum, problem.points, problem.velocity
        )
    is_steady = not problem.is_a_moment and momentum.convective and not momentum.convection_velocity.any()
    stress, forcing = (None if values is None else values[rows] for values in (problem.stress, forcing))
    return MomentumBudget(
        is_steady, momentum.gravity, stress, forcing, solution.displaced, momentum.free_stream, solution.rate
    )


def _boundary_diagnoses(problem: Problem, solution: Solution) -> list[str]:
    conditions = problem.wetted_conditions
    walls, taps, edge = conditions.velocity, conditions.taps, conditions.edge
    if not len(taps) and not len(edge):
        return []
    notes = []
    particles = problem.points[sample_rows(len(problem.points), 5000)]
    if len(walls):
        slip = rms(solution.flow.derivatives(walls.points)[0][:, :-1] - walls.values)
        if solution.walls is None and slip > max(solution.noise, 0.01 * rms(problem.velocity)):
            notes.append(
                f"The velocity at the walls is off by {slip:.2g} (rms), more than the noise: the data contradict the "
                "walls or do not resolve their layers. Check the walls' position and velocity."
            )
    if len(taps) > 1:
        misfit = np.abs(solution.flow.derivatives(taps.points)[0][:, -1] - taps.values[:, 0]).max()
        if (
            misfit
            > 0.1 * solution.flow.derivatives(particles[:1000])[0][:, -1].std() + 1e-9 * np.abs(taps.values).max()
        ):
            notes.append(
                f"A tap is missed by {misfit:.2g}: the taps contradict the flow. Check their values and units."
            )
    if len(edge) and (flipped := _flipped_fraction(edge, particles)) > _FLIPPED:
        notes.append(f"{flipped:.0%} of the boundary normals point into the fluid. Turn them to point out of it.")
    return notes


def _flipped_fraction(edge: Condition, particles: Floats) -> float:
    """Of the boundary points: those with particles just ahead of their normal, and none just behind it."""
    tree = KDTree(particles)
    reach = sampling_reach(tree, particles[tree.query(edge.points)[1]])
    steps = reach[:, None] * np.asarray(edge.normals)
    ahead, behind = (tree.query(edge.points + sign * steps)[0] / reach for sign in (1, -1))
    return float(np.mean((ahead < 0.6) & (behind > 0.9)))
