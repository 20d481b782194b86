"""The triangles of a wall in a volume, on which its pressure and friction are shown."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from rbfp.arrays import Floats, Indices
from rbfp.geometry.boundaries import Wall

# The wall points from which a vertex takes its value.
_NEIGHBOURS = 4


@dataclass(frozen=True, eq=False)
class SurfaceMesh:
    """Triangles (t, 3) of `vertices` (v, 3), m, on a wall whose points were at the `anchors` (m, 3).

    Each vertex has its values from a few `rows` (v, 4) of the wall, with `weights` that are NaN far from all of them.
    """

    vertices: Floats
    triangles: Indices
    anchors: Floats
    rows: Indices
    weights: Floats

    @classmethod
    def of(cls, triangles: Floats, wall: Wall) -> "SurfaceMesh":
        """From triangles (t, 3, 3), which are halved until they are about as fine as the wall's points."""
        import trimesh  # It is slow to import.

        assert wall.areas is not None
        step = float(np.sqrt(wall.areas.mean()))
        corners = triangles.reshape(-1, 3)
        faces = np.arange(len(corners)).reshape(-1, 3)
        corners, faces = trimesh.remesh.subdivide_to_size(corners, faces, 2 * step, max_iter=30)[:2]
        mesh = trimesh.Trimesh(corners, faces, process=False)
        # Faces that meet at an edge, or lie back to back, are kept apart by their normals.
        outward = np.sign(np.sum(mesh.face_normals * wall.normals[KDTree(wall.points).query(mesh.triangles_center)[1]]))
        sided = np.hstack(
            [mesh.triangles.reshape(-1, 3) / step, outward * np.repeat(mesh.face_normals, 3, axis=0).round()]
        )
        _, first, numbers = np.unique(sided.round(4), axis=0, return_index=True, return_inverse=True)
        distance, rows = KDTree(np.hstack([wall.points / step, wall.normals])).query(sided[first], k=_NEIGHBOURS)
        weights = np.where(distance[:, :1] < 4, 1 / (distance**2 + 0.1), np.nan)
        weights /= weights.sum(axis=1, keepdims=True)
        return cls(step * sided[first, :3], numbers.reshape(-1, 3), wall.points, rows, weights)

    def placed(self, points: Floats) -> Floats:
        """The vertices, once the wall has moved rigidly to these points (m, 3)."""
        before, after = self.anchors.mean(axis=0), points.mean(axis=0)
        return after + Rotation.align_vectors(points - after, self.anchors - before)[0].apply(self.vertices - before)

    def spread(self, values: Floats) -> Floats:
        """To the vertices, from the wall's points (m, …)."""
        return np.einsum("vn,vn...->v...", self.weights, values[self.rows])
