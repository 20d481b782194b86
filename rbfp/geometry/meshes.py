"""Triangles as CAD programs export them, made into one surface that faces outward."""

from dataclasses import dataclass

import manifold3d
import numpy as np
import trimesh

from rbfp.arrays import Floats, Mask
from rbfp.errors import InputError


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    """triangles: (t, 3, 3), anticlockwise from outside. `solid` is None unless every part is watertight.

    repairs: what had to be done to the given triangles, in words.
    """

    triangles: Floats
    solid: manifold3d.Manifold | None
    repairs: list[str]

    def contains(self, points: Floats) -> Mask:
        """(n,), of points (n, 3)."""
        assert self.solid is not None
        return np.array(self.solid.winding_number(np.ascontiguousarray(points)), dtype=int) != 0


def repaired(triangles: Floats, fluid_inside: bool = False) -> TriangleMesh:
    """Without repeated facets, with all facing one way, and with overlapping parts joined."""
    size = float(np.ptp(triangles, axis=(0, 1)).max())
    if not trimesh.triangles.area(triangles).sum() > 1e-12 * size**2:
        raise InputError("it has no area")
    repairs: list[str] = []
    # The library merges vertices by absolute distance.
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles / size), process=False)
    mesh.merge_vertices(digits_vertex=6)
    mesh.update_faces((np.diff(np.sort(mesh.faces), axis=1) > 0).all(axis=1))
    _drop_repeated(mesh, repairs)
    parts = [_facing_one_way(part, repairs) for part in mesh.split(only_watertight=False, repair=False)]
    closed = [part for part in parts if part.is_watertight]
    solid = _united(closed, fluid_inside, repairs).scale((size,) * 3) if closed else None
    pieces = [size * part.triangles for part in parts if not part.is_watertight]
    is_watertight = not pieces
    if solid is not None:
        joined = solid.to_mesh64()
        pieces.append(np.array(joined.vert_properties)[np.array(joined.tri_verts, dtype=np.intp), :3])
    return TriangleMesh(np.concatenate(pieces), solid if is_watertight else None, list(dict.fromkeys(repairs)))


def _drop_repeated(mesh: trimesh.Trimesh, repairs: list[str]) -> None:
    """Facets that lie back to back are where two parts touch, unless all do: then the surface has two sides."""
    _, first, same = np.unique(np.sort(mesh.faces), axis=0, return_index=True, return_inverse=True)
    if len(first) == len(mesh.faces):
        return
    turns = np.sign(mesh.faces - np.roll(mesh.faces, 1, axis=1)).sum(axis=1)
    back_to_back = np.bincount(same.ravel(), turns) == 0
    mesh.update_faces(np.sort(first if back_to_back.all() else first[~back_to_back]))
    repairs.append("repeated facets were dropped")


def _facing_one_way(part: trimesh.Trimesh, repairs: list[str]) -> trimesh.Trimesh:
    """Outward if it is closed, and else the way that most of it did."""
    count = len(part.faces)
    given = part.triangles_cross.copy()
    trimesh.repair.fix_winding(part)
    if not part.is_winding_consistent:
        raise InputError("its surface has no inside and outside. Repair it in a mesh editor")
    part = _with_small_holes_filled(part, repairs)
    agreement = np.sum(given * part.triangles_cross[:count], axis=1)
    if (part.volume if part.is_watertight else agreement.sum()) < 0:
        part.invert()
        agreement = -agreement
    repairs += ["reversed facets were turned"] * bool((agreement < 0).any())
    return part


def _with_small_holes_filled(part: trimesh.Trimesh, repairs: list[str]) -> trimesh.Trimesh:
    """A lost facet has one meaning. A missing side of a box may be meant: there it stands on the floor."""
    if part.is_watertight:
        return part
    filled = part.copy()
    if not trimesh.repair.fill_holes(filled) or filled.area > 1.3 * part.area:
        return part
    added = len(filled.faces) - len(part.faces)
    if added > 1 and filled.area > 1.01 * part.area:
        return part
    repairs.append("missing facets were added")
    return filled


def _united(parts: list[trimesh.Trimesh], fluid_inside: bool, repairs: list[str]) -> manifold3d.Manifold:
    solids = [
        manifold3d.Manifold(manifold3d.Mesh64(np.array(part.vertices), np.array(part.faces, dtype=np.uint64)))
        for part in parts
    ]
    union = manifold3d.Manifold.batch_boolean(solids, manifold3d.OpType.Add)
    volumes = [solid.volume() for solid in solids]
    if union.volume() <= 1e-12:
        raise InputError("it encloses no volume. Give a thin plate some thickness")
    if union.volume() < (1 - 1e-6) * sum(volumes):
        if fluid_inside and union.volume() < (1 + 1e-6) * max(volumes):
            raise InputError("one of its parts lies in the fluid within another. Give each a wall of its own")
        repairs.append("overlapping parts were joined")
    return union
