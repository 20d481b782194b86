"""Quadrature on a surface that is known only by points and normals."""

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.numerics.partition import distinct
from rbfp.numerics.unit_box import UnitBox

# The directions in which a point's Voronoi cell is measured, and the neighbours that may bound it.
_RAYS = 120
_NEIGHBOURS = 16


def point_areas(points: Floats, normals: Floats) -> Floats:
    """The area (n,) that each point (n, d) stands for: its Voronoi cell in its tangent plane.

    The cell is traced by rays, and ends at the outermost points of an open surface.
    """
    dimension = points.shape[1]
    if len(points) < dimension or not np.ptp(points, axis=0).any():
        raise InputError(f"A force needs at least {dimension} distinct Wall points, or their areas.")
    kept = distinct(np.hstack([UnitBox.around(points).to_unit(points), normals]))
    areas = np.zeros(len(points))
    points = points[kept]
    normals = normals[kept]
    near = KDTree(points).query(points, k=min(_NEIGHBOURS, len(points)))[1]
    offsets = points[near] - points[:, None]
    # The far side of a thin body is close by, but is not a neighbour on the surface.
    offsets *= (np.einsum("nkd,nd->nk", normals[near], normals) > -0.5)[..., None]
    tangents = np.linalg.svd(normals[:, None])[2][:, 1:]
    planar = np.einsum("nkd,ntd->nkt", offsets, tangents)
    squares = (offsets**2).sum(axis=2)

    angles = 2 * np.pi * np.arange(_RAYS) / _RAYS
    rays = np.array([[1.0], [-1.0]]) if dimension == 2 else np.column_stack([np.cos(angles), np.sin(angles)])
    # Lines that enclose the neighbours, one across each ray, stop the rays at an open edge.
    enclosing = np.column_stack([(planar @ ray).max(axis=1) for ray in rays])
    for ray in rays:
        ahead = planar @ ray
        cosines = rays @ ray
        bisectors = np.divide(squares, 2 * ahead, out=np.full_like(ahead, np.inf), where=ahead > 0)
        reach = np.minimum(bisectors.min(axis=1), (enclosing[:, cosines > 0.01] / cosines[cosines > 0.01]).min(axis=1))
        areas[kept] += reach if dimension == 2 else np.pi * reach**2 / _RAYS
    return areas
