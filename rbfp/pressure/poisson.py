"""The meshless Poisson solver of Sperotto, Pieraccini and Mendez (2022).

The unknowns are the weights w of the pressure on the velocity's basis Φ. They minimise

    ‖ΔΦw − s‖²,    s = −ρ ∂ⱼuᵢ ∂ᵢuⱼ,

at the particles and the boundary points, subject to the pressure at the taps and to ∂p/∂n = (−ρ u·∇u + μΔu)·n on the
boundary. The Karush–Kuhn–Tucker system is solved as that of the velocity is.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.bases.expansion import Expansion
from rbfp.bases.gaussians import BasisTile
from rbfp.errors import InputError
from rbfp.estimation.constrained import fit_scalars
from rbfp.geometry.conditions import Condition, Conditions
from rbfp.numerics.partition import distinct
from rbfp.numerics.unit_box import UnitBox
from rbfp.physics.momentum import Momentum
from rbfp.settings import PoissonSettings


def require_edge(conditions: Conditions) -> None:
    """Refuse conditions that do not enclose the fluid: the Poisson equation has no unique solution then."""
    if not len(conditions.edge) and len(conditions.taps) < 8:
        raise InputError(
            'method="poisson" needs boundaries all round the fluid, but boundaries holds no Wall or Opening. '
            'Add them, or use method="coupled", which needs none.'
        )


def integrate_pressures(
    points: Floats,
    velocities: Sequence[Expansion],
    conditions: Conditions,
    momenta: Sequence[Momentum],
    settings: PoissonSettings,
) -> list[Expansion]:
    """Solve the Poisson equation for the pressure of each velocity. They share their basis, and so one factorisation.

    Parameters
    ----------
    points : ndarray, shape (n, d)
        The collocation points, m.
    velocities : sequence of Expansion
        From `rbfp.regression.constrained.regress_velocities`.
    conditions : Conditions
        The edge and the taps. Without taps, the pressure is zero at the first point.
    momenta : sequence of Momentum
        The balance of each velocity.
    settings : PoissonSettings
        `pressure_ridge` regularises, and `edge_weight` weighs the equation at the boundary.

    Returns
    -------
    list of Expansion
        The pressures, Pa, without their hydrostatic part.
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
    gradient = joined.derivatives(points, 1)[1]
    at_edge = joined.derivatives(edge.points, 2)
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
