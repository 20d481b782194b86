"""Where the equations and the walls are imposed: in every cell of the fluid, the gap at the wall included."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.bases.cell_tree import CellTree
from rbfp.geometry.outlines import Outline
from rbfp.geometry.plates import MidSurface
from rbfp.measurement.symmetry import on_the_axis
from rbfp.regression.bspline.coordinates import Sites
from rbfp.regression.bspline.domain import Domain


@dataclass(frozen=True, eq=False)
class CollocationPoints:
    """Points (m, d) in the frames `frame` (m,), their `sites`, and the `leaf` (m,) and its `width` (m,) there.

    weight: (m,), the number of frames that each stands for. On a wall, `rows` (m,) are its points in the outline.
    """

    points: Floats
    frame: Indices
    sites: Sites
    leaf: Indices
    width: Floats
    weight: Floats
    rows: Indices


def no_slip(domain: Domain, collocation: CollocationPoints, outline: Outline) -> Mask:
    """Which of the walls' collocation points (m,) have it."""
    return domain.is_no_slip[outline.owner[collocation.rows]]


def wall_collocation(domain: Domain, tree: CellTree, outline: Outline, surface: MidSurface | None) -> CollocationPoints:
    """In every frame: one point in each half cell, and on each side of a plate, which has this `surface`."""
    chosen = {}
    for frame, time in enumerate(domain.times):
        rows = np.flatnonzero(domain.in_view(outline.points[frame], domain.spacing) & outline.wetted(frame))
        mapped = domain.coordinates.mapped(outline.points[frame, rows], time)
        halves = tree.leaves[0][tree.leaf_of(mapped)] + 1
        normals = outline.normals[frame, rows]
        sides = np.sign(normals) * (np.abs(normals) > (0.5 if surface else 0.9))
        keys = np.column_stack([halves, tree.cells_at(mapped, halves), sides])
        chosen[frame] = rows[np.unique(keys, axis=0, return_index=True)[1]]
    points = {frame: outline.points[frame, rows] for frame, rows in chosen.items()}
    cleared = None
    if surface:
        images = np.vstack([domain.coordinates.mapped(points[frame], domain.times[frame]) for frame in chosen])
        normals = np.vstack([outline.normals[frame, rows] for frame, rows in chosen.items()])
        cleared = surface.cleared(images, normals, domain.clearance, domain.spacing)
    return _located(domain, tree, points, np.ones(len(domain.times)), np.concatenate(list(chosen.values())), cleared)


def fluid_collocation(domain: Domain, tree: CellTree, outline: Outline, walls: CollocationPoints) -> CollocationPoints:
    """In enough frames for the modes of time: half a cell apart, on any axis, and where the `walls` have theirs.

    A place that a wall or the field's edge passes over has one in every frame that shows it. Otherwise nothing would
    hold its pressure between the few that are left.
    """
    quarters = np.array(list(product((0.25, 0.75), repeat=domain.dimension)))
    positions = np.concatenate(tree.corners(*tree.leaves)[:, None] + tree.leaf_widths[:, None, None] * quarters)
    # Collocation points a little beyond the vectors spare the pressure there an extrapolation.
    margins = np.repeat(tree.leaf_widths, len(quarters)) / 2
    weights = domain.modes.quadrature(domain.times, domain.modes.count + 1)
    frames = range(len(weights)) if domain.coordinates.ale_map else np.flatnonzero(weights).tolist()
    unmapped = {frame: domain.coordinates.unmapped(positions, domain.times[frame]) for frame in frames}
    shown = {frame: _in_the_fluid(domain, outline, frame, unmapped[frame], margins) for frame in frames}
    always = np.all([shown[frame] for frame in frames if weights[frame]], axis=0)
    by_frame = {}
    mapped = []
    for frame in frames:
        rows = shown[frame] if weights[frame] else shown[frame] & ~always
        edges, mapped_edges = _on_the_edges(domain, outline, walls, frame) if weights[frame] else (positions[:0],) * 2
        by_frame[frame] = np.vstack([unmapped[frame][rows], edges])
        mapped += [positions[rows], mapped_edges]
    return _located(domain, tree, by_frame, np.where(weights > 0, weights, 1.0), walls.rows[:0], np.vstack(mapped))


def _in_the_fluid(domain: Domain, outline: Outline, frame: int, points: Floats, margins: Floats) -> Mask:
    """Which points (m, d) are, in view or by their `margins` (m,) beyond."""
    inside = domain.in_view(points, margins)
    inside[inside] = ~outline.behind(frame, points[inside], domain.vectors[frame])
    return inside


def _on_the_edges(domain: Domain, outline: Outline, walls: CollocationPoints, frame: int) -> tuple[Floats, Floats]:
    """Points (m, d) of any axis and of the walls in a frame, and their images under the map."""
    axis = on_the_axis(domain.problems[frame])
    axis = axis[~outline.behind(frame, axis, domain.vectors[frame])]
    rows = walls.frame == frame
    mapped = np.vstack([domain.coordinates.mapped(axis, domain.times[frame]), walls.sites.points[rows]])
    return np.vstack([axis, walls.points[rows]]), mapped


def _located(
    domain: Domain,
    tree: CellTree,
    by_frame: dict[int, Floats],
    weights: Floats,
    rows: Indices,
    mapped: Floats | None = None,
) -> CollocationPoints:
    frame = np.repeat(list(by_frame), [len(points) for points in by_frame.values()])
    points = np.vstack(list(by_frame.values()))
    sites = domain.coordinates.sites(points, domain.times[frame], mapped)
    leaf = tree.leaf_of(sites.points)
    return CollocationPoints(points, frame, sites, leaf, tree.leaf_widths[leaf], weights[frame], rows)
