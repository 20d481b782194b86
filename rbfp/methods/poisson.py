"""The paper's method in its three stages: cluster, fit the velocity, integrate the Poisson equation."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.bases.expansion import Expansion
from rbfp.bases.gaussians import Basis, BasisTile
from rbfp.bases.partition_of_unity import Blend
from rbfp.clustering.multilevel import collocate, level_counts
from rbfp.errors import InputError
from rbfp.estimation.constrained import TOO_LARGE_REMEDY, fit_scalars, fit_velocities
from rbfp.geometry.conditions import Condition, Conditions
from rbfp.measurement.problem import Problem, Solution
from rbfp.numerics.kkt import kkt_bytes
from rbfp.numerics.memory import require_memory
from rbfp.numerics.partition import distinct
from rbfp.numerics.statistics import relative_spread, rms, sample_rows
from rbfp.numerics.unit_box import UnitBox
from rbfp.physics.momentum import Balance, Momentum, SmoothTerm
from rbfp.pressure.consistency import disagreement
from rbfp.settings import PoissonSettings

_MOST_DRIFT = 0.1


def require_edge(conditions: Conditions) -> None:
    if not len(conditions.edge) and len(conditions.taps) < 8:
        raise InputError(
            'method="poisson" needs boundaries all round the fluid, but boundaries holds no Wall or Opening. '
            'Add them, or use method="coupled", which needs none.'
        )


def problem_size(particles: int, conditions: Conditions, settings: PoissonSettings) -> tuple[int, int]:
    """Upper bounds on the unknowns and the constraints of the velocity fit, the larger of the two."""
    dimension = conditions.points.shape[1]
    size = 1 + dimension + sum(level_counts(particles, settings.n_k)) + len(conditions.points)
    return dimension * size, dimension * (len(conditions.velocity) + len(conditions.slope)) + len(conditions.edge)


def cluster(points: Floats, constraint_points: Floats, settings: PoissonSettings) -> Basis:
    """The basis for particles (n, d) and constraint points (m, d), in the particles' unit box."""
    box = UnitBox.around(points)
    return collocate(
        box.to_unit(points),
        box.to_unit(constraint_points),
        settings.n_k,
        settings.epsilon,
        settings.min_radius,
        settings.max_radius,
        settings.collocation,
        compact=settings.kernel == "c4",
    )


def regress_velocities(
    basis: Basis,
    points: Floats,
    velocities: Sequence[Floats],
    conditions: Conditions,
    settings: PoissonSettings,
    uncertainty: Floats | None = None,
) -> list[Expansion]:
    """One smooth field for each set of vectors (n, d) at the same points (n, d), weighed by their `uncertainty`."""
    box = UnitBox.around(points)
    unit = conditions.to_unit(box)
    weights = fit_velocities(
        basis,
        box.to_unit(points),
        np.stack(velocities, axis=1),
        [unit.velocity, unit.slope],
        unit.edge.points,
        settings.alpha,
        settings.ridge,
        None if uncertainty is None else 1 / relative_spread(np.linalg.norm(uncertainty, axis=1)),
    )
    return [Expansion(box, basis, weights[:, index]) for index in range(len(velocities))]


def integrate_pressures(
    points: Floats,
    velocities: Sequence[Expansion],
    conditions: Conditions,
    momenta: Sequence[Momentum],
    settings: PoissonSettings,
) -> list[Expansion]:
    """The pressure, without gravity, of each velocity field under its own balance. The fields share one basis.

    Without taps, the pressure is zero at the first particle.
    """
    box = velocities[0].box
    basis = velocities[0].basis
    dimension = points.shape[1]
    joined = Expansion(box, basis, np.hstack([velocity.weights for velocity in velocities]))
    parts = [slice(index * dimension, (index + 1) * dimension) for index in range(len(velocities))]
    edge = _neumann_edge(conditions, box)
    # The equation must reach the boundary, or narrow bases there could meet the conditions on their own.
    row_weights = np.repeat([1.0, settings.edge_weight], [len(points), len(conditions.edge)])
    points = np.vstack([points, conditions.edge.points])
    gradient = joined.jet(points, 1)[1]
    at_edge = joined.jet(edge.points, 2)
    sources, forces = [], []
    for momentum, part in zip(momenta, parts, strict=True):
        sources.append(momentum.pressure_laplacian(points, gradient[:, part]))
        forces.append(momentum.pressure_gradient(edge.points, [term[:, part] for term in at_edge]))
    neumann = replace(edge, values=np.einsum("kmi,mi->mk", np.array(forces), np.asarray(edge.normals)))

    taps = conditions.taps if len(conditions.taps) else Condition(points[:1], np.zeros((1, 1)))
    # The ridge pulls towards zero, so an ambient pressure must not pass through the solve.
    level = float(taps.values.mean())
    dirichlet = replace(taps, values=np.repeat(taps.values - level, len(parts), axis=1))
    weights = fit_scalars(
        basis,
        BasisTile.laplacian,
        box.to_unit(points),
        np.column_stack(sources) * box.length**2,
        [dirichlet.to_unit(box), neumann.to_unit(box)],
        settings.ridge if settings.pressure_ridge is None else settings.pressure_ridge,
        row_weights,
    )
    return [Expansion(box, basis, weights[:, [index]]).plus_linear(level) for index in range(len(parts))]


def _neumann_edge(conditions: Conditions, box: UnitBox) -> Condition:
    """The edge without the stretches that are lined with taps: both conditions at once are ill-posed."""
    edge, taps = conditions.edge, conditions.taps
    if len(edge) < 2 or len(taps) < 2:
        return edge
    edge = edge.take(distinct(box.to_unit(edge.points)))
    tapped = KDTree(taps.points).query(edge.points)[0] < 1e-6 * box.length
    neighbours = KDTree(edge.points).query(edge.points, k=[2])[1][:, 0]
    return edge.take(~(tapped & tapped[neighbours]))


def with_smooth_acceleration(problem: Problem) -> Problem:
    """The Poisson equation needs the divergence of a measured acceleration, and so a smooth function of it."""
    if problem.acceleration is None:
        return problem
    from rbfp.estimation.observations import Target
    from rbfp.regression.rbf.fitting import smooth

    term = SmoothTerm(smooth(Target.velocity_of(problem), problem.acceleration, True, problem.acceleration_uncertainty))
    return replace(problem, momentum=problem.momentum.plus(term), acceleration=None)


def solve(problem: Problem, settings: PoissonSettings) -> Solution:
    """All three stages, for one data set."""
    points, conditions = problem.points, problem.conditions
    problem = with_smooth_acceleration(problem)
    needed = kkt_bytes(*problem_size(len(points), conditions, settings))
    require_memory(needed, f'method="poisson" with {len(points)} particles', TOO_LARGE_REMEDY)
    basis = cluster(points, conditions.points, settings)
    velocities = regress_velocities(basis, points, [problem.velocity], conditions, settings, problem.uncertainty)
    pressures = integrate_pressures(points, velocities, conditions, [problem.momentum], settings)
    return assess(problem, velocities[0], pressures[0], settings)


def assess(problem: Problem, velocity: Expansion, pressure: Expansion, settings: PoissonSettings) -> Solution:
    """Join the two fields and check them against the data and the momentum equation."""
    flow = Blend((replace(velocity, weights=np.hstack([velocity.weights, pressure.weights])),))
    rows = sample_rows(len(problem.points), 1500)
    balance = Balance.of(flow, problem.momentum, problem.points[rows])

    drift = disagreement(problem, problem.points[rows], balance)
    warnings = []
    if drift > _MOST_DRIFT:
        warnings.append(
            f"The pressure differs by {drift:.0%} from an integral of the momentum equation, so "
            "it is in doubt. Check that boundaries enclose the fluid and that the density and "
            'viscosity are right, raise ridge, or use method="coupled".'
        )
    return Solution(
        flow,
        problem.momentum,
        {**asdict(settings), "n_k": list(settings.n_k)},
        noise=rms(balance.velocity - problem.velocity[rows]),
        outliers=np.zeros(len(problem.points), dtype=bool),
        converged=True,  # Both stages are linear, and solved directly.
        doubts=warnings,
        balance=balance,
        method="poisson",
    )
