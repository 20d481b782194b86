"""What a flow does to a wall: the stresses at its points, and the surface that they stand for."""

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.bases.axisymmetric import Axis, Axisymmetric
from rbfp.bases.smooth import Smooth
from rbfp.bases.splines import Splines
from rbfp.geometry.boundaries import Wall
from rbfp.geometry.fitted_walls import FittedWalls
from rbfp.geometry.plates import point_spacing
from rbfp.geometry.quadrature import point_areas

# The velocity at the nearest vectors over that at five times their distance: 0.2 while it rises linearly.
_FURTHER, _MOST_RISEN = 5.0, 0.55


def viscous_stress(gradient: Floats, normals: Floats, viscosity: float) -> Floats:
    """The force per area (m, d, …) on a wall, from velocity gradients (m, d, d, …) and normals out of the fluid."""
    return -viscosity * np.einsum("mij...,mj->mi...", gradient + gradient.swapaxes(1, 2), normals)


def tangential(stress: Floats, normals: Floats) -> Floats:
    """stress: (m, d, …)."""
    return stress - np.einsum("mi,mj,mj...->mi...", normals, normals, stress)


def as_fitted(wall: Wall, fitted: FittedWalls | None) -> Wall:
    """The wall on its own side of any plate, and with no area where it is dry.

    One that was given to the fit is also put where the flow showed it to be, and turned to face the fluid.
    """
    if fitted is None or not len(wall.points):
        return wall
    placed = _wetted(wall, fitted)
    if (rows := fitted.rows_of(wall.points, wall.normals)) is None:
        return (
            placed if fitted.clearance is None else placed._with(points=wall.points - fitted.clearance * wall.normals)
        )
    areas = placed.areas
    normals = wall.normals * (-1 if np.sum(wall.normals * fitted.normals[rows]) < -0.9 * len(rows) else 1)
    if areas is not None and fitted.shifts[rows].any() and len(rows) > wall.points.shape[1]:
        before, after = (point_areas(wall.points + shifts, normals) for shifts in (0.0, fitted.shifts[rows]))
        areas = areas * np.divide(after, before, out=np.ones(len(rows)), where=before > 0)
    placed = wall._with(points=wall.points + fitted.offsets(rows), normals=normals, areas=areas)
    return placed if fitted.velocity is None else placed._with(velocity=fitted.velocity[rows], _was_fitted=True)


def _wetted(wall: Wall, fitted: FittedWalls) -> Wall:
    if fitted.dry is None:
        return wall
    distance, rows = fitted.nearest(wall.points, wall.normals)
    is_dry = fitted.dry[rows] & (distance <= point_spacing(fitted.points, fitted.normals)[rows])
    return wall._with(areas=areas_of(wall) * ~is_dry)


def areas_of(wall: Wall) -> Floats:
    """(m,), m² (m in 2D): as given, or else estimated."""
    return point_areas(wall.points, wall.normals) if wall.areas is None else wall.areas


def edge_stresses(wall: Wall, fitted: FittedWalls | None) -> tuple[Floats, Floats]:
    """The pressure (m,) and the viscous stress (m, d), Pa, that stand for the singular load on free edges."""
    if fitted is None or fitted.edge_loads is None:
        return np.zeros(len(wall.points)), np.zeros(wall.points.shape)
    areas = areas_of(wall)
    loads = np.zeros(wall.points.shape)
    loads[areas > 0] = fitted.edge_loads_on(wall.points[areas > 0], wall.normals[areas > 0]) / areas[areas > 0, None]
    return np.sum(loads * wall.normals, axis=1), tangential(loads, wall.normals)


def load_weights(flow: Smooth, wall: Wall, about: Floats) -> tuple[Floats, Floats]:
    """The weights (m, L) of the pressures at the wall, and (m, d, L) of the stresses, in its L loads.

    Those are the d components of the force, the one or three of the moment `about` a point (d,), and the power.
    """
    areas = areas_of(wall)
    dimension = flow.dimension
    arms = np.pad(wall.points - about, [(0, 0), (0, 3 - flow.dimension)])
    kept = np.eye(dimension)
    turning = np.cross(arms[:, None], np.eye(3)[:dimension])[..., 2 * (dimension == 2) :]
    if isinstance(flow, Axisymmetric):  # On a body of revolution, the radial forces and the moments cancel.
        areas = areas * _ring_lengths(flow.axis, wall.points, areas)
        kept = np.outer(flow.axis.direction, flow.axis.direction)
        turning = 0 * turning
    velocity = (wall.velocity if wall._was_fitted else flow.derivatives(wall.points)[0][:, :-1])[..., None]
    stresses = areas[:, None, None] * np.dstack([np.broadcast_to(kept, (len(areas), *kept.shape)), turning, velocity])
    pressures = np.einsum("mi,mil->ml", wall.normals, stresses)
    # A uniform pressure has no load on a closed body of fixed volume, but would through the quadrature's error.
    net = np.abs(pressures.sum(axis=0))
    gross = np.linalg.norm(stresses, axis=1).sum(axis=0)
    if np.linalg.norm(net[:dimension]) < 0.02 * areas.sum():
        pressures -= np.outer(
            areas / (areas.sum() or 1.0),
            pressures.sum(axis=0) * (net < 0.02 * np.append(np.full(len(net) - 1, np.inf), gross[-1])),
        )
    return pressures, stresses


def loads(flow: Smooth, wall: Wall, about: Floats, pressure: Floats, stress: Floats) -> Floats:
    """The two parts (2, L, s) of the loads, from s pressures (m, s) and viscous stresses (m, d, s)."""
    pressures, stresses = load_weights(flow, wall, about)
    return np.array([pressures.T @ pressure, np.einsum("mil,mis->ls", stresses, stress)])


def friction_diagnosis(flow: Smooth, wall: Wall, particles: Floats) -> str | None:
    """A warning if the velocity has mostly risen by the nearest vectors, so that they do not see its slope."""
    nearest = KDTree(particles, balanced_tree=False).query(wall.points, k=3)[1]
    offsets = wall.points - particles[nearest.T]
    depths = np.abs(np.sum(offsets * wall.normals, axis=2))
    depth = float(np.median(np.where(depths > 1e-9 * np.ptp(particles), depths, depths.max(axis=0)).min(axis=0)))
    depth = max(depth, flow.lattice.step / 2 if isinstance(flow, Splines) else 0.0)
    far = min(_FURTHER * depth, 0.25 * float(np.ptp(particles, axis=0).max()))
    near, outer = (
        flow.derivatives(wall.points - step * wall.normals)[0][:, :-1] - wall.velocity for step in (depth, far)
    )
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


def with_every_face(wall: Wall, fitted: FittedWalls | None) -> Wall:
    """A line whose normals were not given stands for both faces, if it was fitted as a plate."""
    if fitted is None or not isinstance(wall, Wall) or not wall._two_sided:
        return wall
    front, back = (fitted.rows_of(wall.points, sign * wall.normals) for sign in (1, -1))
    return wall._with_both_faces() if front is not None and np.all(front != back) else wall
