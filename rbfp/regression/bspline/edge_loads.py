"""The load on the free edges of plates, from the momentum balance of the fluid round them.

The stresses grow as the inverse root of the distance to an edge, which no spline follows. With a weight φ that is 1 at
the edge and 0 a few cells from it, the divergence theorem gives the load without them:

    ∮ φ t dS = −∫ (σ − ρuu)·∇φ dV − ∫ φ ρa dV − ∮ φ ρu (u·n) dS

where t is the force per area on the wall, a the known acceleration and n the normal out of the fluid. This is the
variationally consistent force of the finite element method.
"""

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.bases.smooth import Smooth
from rbfp.geometry.outlines import Outline
from rbfp.physics.momentum import Momentum
from rbfp.regression.bspline.enrichment import Enrichment

# In widths of the cells at an edge: the radius of φ. It is 1 within half of that.
_RADIUS = 6.0
# By dimension: the nodes of the quadrature along that radius.
_NODES = {2: 24, 3: 6}


def edge_loads(
    flow: Smooth, momentum: Momentum, enrichment: Enrichment, wall: Outline, areas: Floats, may_slip: Mask, width: float
) -> Floats:
    """What the stresses at the points of the `wall` miss, (m, d), N. They have these `areas` (m,), and some `may_slip`.

    `width` is that of the cells at the edges, m.
    """
    edges = enrichment.plates.surface.points[enrichment.edges]
    points, normals = wall.points[0], wall.normals[0]
    radius = max(_RADIUS * (width + enrichment.bluntness), 4 * np.median(areas) ** (1 / (points.shape[1] - 1)))
    tree = KDTree(edges)
    weights = areas * _weight(tree, points, radius)[0] * wall.wetted(0)
    loads = np.zeros(points.shape)
    rows = np.flatnonzero(weights)
    nodes, volume = _quadrature(tree, radius)
    nodes = nodes[enrichment.depth_in_the_fluid(nodes) > 0]
    if not len(rows) or not len(nodes):
        return loads
    # A uniform pressure has no load, but would have through the quadrature's error.
    level = float(np.median(flow.derivatives(nodes)[0][:, -1]))
    stress, velocity = _stress(flow, momentum, points[rows] - enrichment.domain.clearance * normals[rows], level)
    leaving = momentum.density * velocity * np.sum(wall.velocity[0, rows] * normals[rows], axis=1, keepdims=True)
    missed = weights[rows, None] * (np.einsum("mij,mj->mi", stress, normals[rows]) - leaving)
    balance = volume * _balance(flow, momentum, tree, nodes, radius, level)
    loads[rows] = _gathered(
        tree, np.vstack([points[rows], nodes]), np.vstack([missed, balance]), points[rows], weights[rows], radius
    )
    # Along a wall with slip, that is the suction of the edge, which no pressure on the faces holds.
    across = normals * np.sum(loads * normals, axis=1, keepdims=True)
    return np.where(may_slip[:, None], across, loads)


def _gathered(
    edges: KDTree, positions: Floats, forces: Floats, points: Floats, weights: Floats, radius: float
) -> Floats:
    """Forces (n, d) at these positions, as loads (m, d) on wall points with these `weights` (m,).

    Single forces are large and cancel, so each point of an edge shares its own among all the wall points near it.
    """
    by_edge = np.zeros(edges.data.shape)
    np.add.at(by_edge, edges.query(positions)[1], forces)
    pairs = KDTree(points).sparse_distance_matrix(edges, 2 * radius, output_type="ndarray")
    fractions = weights[pairs["i"]] / np.bincount(pairs["j"], weights[pairs["i"]])[pairs["j"]]
    loads = np.zeros(points.shape)
    np.add.at(loads, pairs["i"], fractions[:, None] * by_edge[pairs["j"]])
    return loads


def _balance(flow: Smooth, momentum: Momentum, edges: KDTree, nodes: Floats, radius: float, level: float) -> Floats:
    """The integrand (n, d) of the two volume integrals, N/m³."""
    weight, gradient = _weight(edges, nodes, radius)
    stress, velocity = _stress(flow, momentum, nodes, level)
    flux = stress - momentum.density * velocity[:, :, None] * momentum.carrier(velocity)[:, None]
    source = momentum.density * momentum.known_acceleration(nodes)
    return -np.einsum("mij,mj->mi", flux, gradient) - weight[:, None] * source


def _stress(flow: Smooth, momentum: Momentum, points: Floats, level: float) -> tuple[Floats, Floats]:
    """σ (m, d, d), Pa, for the pressure above a `level`, and the velocity (m, d)."""
    values, slopes = flow.derivatives(points, 1)
    strain = slopes[:, :-1] + slopes[:, :-1].swapaxes(1, 2)
    return momentum.viscosity * strain - (values[:, -1, None, None] - level) * np.eye(points.shape[1]), values[:, :-1]


def _weight(edges: KDTree, points: Floats, radius: float) -> tuple[Floats, Floats]:
    """φ (m,) and its gradient (m, d), 1/m."""
    distance, nearest = edges.query(points)
    phase = np.pi * np.clip(2 * distance / radius - 1, 0, 1)
    outward = (points - edges.data[nearest]) / np.maximum(distance, radius / 2)[:, None]
    return (1 + np.cos(phase)) / 2 * (distance < radius), -np.pi / radius * np.sin(phase)[:, None] * outward


def _quadrature(edges: KDTree, radius: float) -> tuple[Floats, float]:
    """The nodes (n, d) of the midpoint rule within a `radius` of the edges, and the volume of each."""
    count = _NODES[edges.m]
    step = radius / count
    blocks = np.unique(np.floor(edges.data / radius)[:, None] + _lattice(3, edges.m) - 1, axis=0).reshape(-1, edges.m)
    nodes = (radius * np.unique(blocks, axis=0)[:, None] + step * (_lattice(count, edges.m) + 0.5)).reshape(-1, edges.m)
    return nodes[edges.query(nodes)[0] < radius], step**edges.m


def _lattice(count: int, dimension: int) -> Floats:
    return np.indices([count] * dimension, dtype=float).reshape(dimension, -1).T
