"""What a flow does to a wall: the stresses at its points, and the surface that they stand for."""

import numpy as np
from scipy.spatial import KDTree

from rbfp._basis.revolved import Axis, Revolved
from rbfp._basis.smooth import Smooth
from rbfp._basis.splines import Splines
from rbfp._problem.boundaries import Wall
from rbfp._problem.surface import point_areas
from rbfp._types import Floats

# The velocity at the nearest vectors over that at five times their distance: 0.2 while it rises linearly.
_FURTHER, _MOST_RISEN = 5.0, 0.55


def viscous_stress(gradient: Floats, normals: Floats, viscosity: float) -> Floats:
    """The force per area (m, d, …) on a wall, from velocity gradients (m, d, d, …) and normals out of the fluid."""
    return -viscosity * np.einsum("mij...,mj->mi...", gradient + gradient.swapaxes(1, 2), normals)


def tangential(stress: Floats, normals: Floats) -> Floats:
    """stress: (m, d, …)."""
    return stress - np.einsum("mi,mj,mj...->mi...", normals, normals, stress)


def force_weights(flow: Smooth, wall: Wall) -> tuple[Floats, Floats]:
    """The weights in the force of the pressures at the wall, (m, d), and of the stresses, (m, d, d)."""
    areas = point_areas(wall.points, wall.normals) if wall.areas is None else wall.areas
    kept = np.eye(flow.dimension)
    if isinstance(flow, Revolved):  # On a body of revolution, the radial forces cancel.
        areas = areas * _ring_lengths(flow.axis, wall.points, areas)
        kept = np.outer(flow.axis.direction, flow.axis.direction)
    elements = wall.normals @ kept * areas[:, None]
    # A uniform pressure exerts no force on a closed body, but would through the quadrature's error.
    if np.linalg.norm(elements.sum(axis=0)) < 0.02 * areas.sum():
        elements = elements - np.outer(areas / (areas.sum() or 1.0), elements.sum(axis=0))
    return elements, areas[:, None, None] * kept


def friction_doubt(flow: Smooth, wall: Wall, particles: Floats) -> str | None:
    """A warning if the velocity has mostly risen by the nearest vectors, so that they do not see its slope."""
    nearest = KDTree(particles, balanced_tree=False).query(wall.points, k=3)[1]
    offsets = wall.points - particles[nearest.T]
    depths = np.abs(np.sum(offsets * wall.normals, axis=2))
    depth = float(np.median(np.where(depths > 1e-9 * np.ptp(particles), depths, depths.max(axis=0)).min(axis=0)))
    depth = max(depth, flow.lattice.step / 2 if isinstance(flow, Splines) else 0.0)
    far = min(_FURTHER * depth, 0.25 * float(np.ptp(particles, axis=0).max()))
    near, outer = (flow.jet(wall.points - step * wall.normals)[0][:, :-1] - wall.velocity for step in (depth, far))
    if np.linalg.norm(tangential(near, wall.normals)) <= _MOST_RISEN * np.linalg.norm(tangential(outer, wall.normals)):
        return None
    return (
        f"The nearest vectors are {depth:.2g} from the wall, too far to determine its friction: the velocity has "
        "mostly risen by then. Measure closer to it."
    )


def _ring_lengths(axis: Axis, points: Floats, areas: Floats) -> Floats:
    """The circumference (m,) at each point, or half of it where the wall is also given on the other side."""
    offsets = axis.offsets(points)
    mirrored = points - 2 * np.outer(offsets, axis.turn[1])
    twice = np.zeros(len(points), dtype=bool)
    for side in (offsets > 0, offsets < 0):
        if (other := (offsets * offsets[side][:1].sum()) < 0).any():
            twice[side] = KDTree(points[other]).query(mirrored[side])[0] < 1.5 * areas[side]
    return np.pi * np.abs(offsets) * np.where(twice, 1, 2)
