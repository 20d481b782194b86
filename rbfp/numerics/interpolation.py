"""Interpolation between the nodes of a simulation, in a plane or a volume.

The nodes are joined by a Delaunay triangulation. Within a simplex, with barycentric coordinates λᵢ,

    f(x) = Σᵢ λᵢ [fᵢ + ½ ∇fᵢ·(x − xᵢ)].

This is continuous, and exact for quadratics if the gradients are. Those come from weighted least squares along the
edges, so stretched cells do no harm.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, KDTree

from rbfp.arrays import Floats, Indices, Mask

# A simplex spans a body or a bay if its circumsphere, which holds no node, is so many times as wide as the smallest
# one at each of its corners. Stretched cells have circumspheres of one size, although their edges differ.
_GAP = 3.0
# In spacings. A regular grid has no unique triangulation, and flat simplices would make the search for a point slow.
_JITTER = 1e-5
# Passes that correct the gradients for the curvature. Further ones would amplify a zigzag.
_CORRECTIONS = 2


@dataclass(frozen=True, eq=False)
class Stencil:
    """For m points: their `nodes` (m, d + 1), the `weights` of the values and the `levers` (…, d) of the slopes."""

    nodes: Indices
    weights: Floats
    levers: Floats

    def __call__(self, values: Floats, gradients: Floats) -> Floats:
        """(m, k), from the values (n, k) and the gradients (n, d, k) at all nodes."""
        linear = np.einsum("mv,mvk->mk", self.weights, values[self.nodes])
        return linear + np.einsum("mvi,mvik->mk", self.levers, gradients[self.nodes])


class Triangulation:
    """That of distinct `nodes` (n, d). `spacing` (n,) is the distance from each to its nearest."""

    def __init__(self, nodes: Floats) -> None:
        self.nodes = nodes
        self._tree = KDTree(nodes)
        self.spacing = self._tree.query(nodes, k=[2])[0][:, 0]
        jitter = np.random.default_rng(0).uniform(-1, 1, nodes.shape)
        self._origin = nodes.mean(axis=0)
        self._delaunay = Delaunay(nodes - self._origin + _JITTER * self.spacing[:, None] * jitter)
        simplices = self._delaunay.simplices
        diameters = 2 * _circumradii(self._delaunay)
        self._reach = np.full(len(nodes), np.inf)
        np.minimum.at(self._reach, simplices, diameters[:, None])
        self._is_fluid = diameters < _GAP * self._reach[simplices].max(axis=1)
        self._start, self._end = _edges(simplices[self._is_fluid], len(nodes))

    def gradients(self, values: Floats) -> Floats:
        """(n, d, k), of values (n, k) at the nodes."""
        start, end = self._start, self._end
        edges = self.nodes[end] - self.nodes[start]
        weighted = edges / np.sum(edges**2, axis=1, keepdims=True)
        sums = sparse.csr_array((np.ones(len(start)), (start, np.arange(len(start)))), (len(self.nodes), len(start)))

        def moments(of_edges: Floats) -> Floats:
            return np.stack([sums @ (part[:, None] * of_edges) for part in weighted.T], axis=1)

        inverse = np.linalg.pinv(moments(edges), hermitian=True, rcond=1e-6)
        rises = values[end] - values[start]
        gradients = inverse @ moments(rises)
        for _ in range(_CORRECTIONS):
            curvature = np.einsum("ei,eik->ek", edges, gradients[end] - gradients[start]) / 2
            gradients = inverse @ moments(rises - curvature)
        return gradients

    def contains(self, points: Floats) -> Mask:
        """Which points (m, d) lie among the nodes, and not in a hole or beyond them."""
        return self._simplices(points) >= 0

    def nearest(self, points: Floats) -> Indices:
        """The node (m,) that is nearest to each point (m, d)."""
        return self._tree.query(points)[1]

    def stencil(self, points: Floats) -> Stencil:
        """In a hole or beyond the nodes, values follow the gradient of the nearest node for one cell, and then stay."""
        found = self._simplices(points)
        inside, nodes = found >= 0, self._delaunay.simplices[found]
        transform = self._delaunay.transform[found]
        weights = np.einsum("mij,mj->mi", transform[:, :-1], points - self._origin - transform[:, -1])
        weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
        nodes[~inside], weights[~inside] = self.nearest(points[~inside])[:, None], 1 / nodes.shape[1]
        offsets = points[:, None] - self.nodes[nodes]
        reached = self._reach[nodes] / np.maximum(np.linalg.norm(offsets, axis=2), self._reach[nodes])
        return Stencil(nodes, weights, (weights * np.where(inside[:, None], 0.5, reached))[..., None] * offsets)

    def _simplices(self, points: Floats) -> Indices:
        """The one (m,) that holds each point, or −1."""
        # Each search starts where the last one ended, so neighbours should follow each other.
        order = KDTree(points, balanced_tree=False).indices
        found = np.empty(len(points), dtype=int)
        found[order] = self._delaunay.find_simplex(points[order] - self._origin, tol=1e-9)
        return np.where(self._is_fluid[found], found, -1)


def _edges(simplices: Indices, count: int) -> Indices:
    """The starts and the ends (2, e) of the distinct edges, each in both directions, in the order of their starts."""
    pairs = [(one, other) for one, other in combinations(simplices.T.astype(np.int64), 2)]
    codes = np.concatenate([code for one, other in pairs for code in (one * count + other, other * count + one)])
    return np.array(np.divmod(np.unique(codes), count))


def _circumradii(delaunay: Delaunay) -> Floats:
    """(simplices,), from the planes in which Qhull has found them on its paraboloid."""
    slopes, heights = delaunay.equations[:, :-2], delaunay.equations[:, [-2]]
    centres = slopes / np.maximum(-2 * delaunay.paraboloid_scale * heights, 1e-100)
    return np.linalg.norm(centres - delaunay.points[delaunay.simplices[:, 0]], axis=1)
