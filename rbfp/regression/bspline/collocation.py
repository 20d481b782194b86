"""Where the equations and the walls are imposed: in every cell of the fluid, the gap at the wall included."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.bases.cell_tree import CellTree
from rbfp.geometry.outlines import Outline
from rbfp.measurement.symmetry import on_the_axis
from rbfp.regression.bspline.coordinates import Sites
from rbfp.regression.bspline.domain import Scene


@dataclass(frozen=True, eq=False)
class Stations:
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


def no_slip(scene: Scene, stations: Stations, outline: Outline) -> Mask:
    """Which of the walls' stations (m,) have it."""
    return scene.sticks[outline.owner[stations.rows]]


def wall_stations(scene: Scene, tree: CellTree, outline: Outline) -> Stations:
    """In every frame: one point in each half cell, and on each side of a thin body."""
    chosen = {}
    for frame, time in enumerate(scene.times):
        rows = np.flatnonzero(scene.in_view(outline.points[frame], scene.spacing))
        mapped = scene.coordinates.mapped(outline.points[frame, rows], time)
        halves = tree.leaves[0][tree.leaf_of(mapped)] + 1
        normals = outline.normals[frame, rows]
        sides = np.sign(normals) * (np.abs(normals) > 0.9)
        keys = np.column_stack([halves, tree.cells_at(mapped, halves), sides])
        chosen[frame] = rows[np.unique(keys, axis=0, return_index=True)[1]]
    points = {frame: outline.points[frame, rows] for frame, rows in chosen.items()}
    return _located(scene, tree, points, np.ones(len(scene.times)), np.concatenate(list(chosen.values())))


def fluid_stations(scene: Scene, tree: CellTree, outline: Outline, walls: Stations) -> Stations:
    """In enough frames for the modes of time: half a cell apart, on any axis, and where the `walls` have theirs.

    A place that a wall or the field's edge passes over has one in every frame that shows it. Otherwise nothing would
    hold its pressure between the few that are left.
    """
    quarters = np.array(list(product((0.25, 0.75), repeat=scene.dimension)))
    places = np.concatenate(tree.corners(*tree.leaves)[:, None] + tree.leaf_widths[:, None, None] * quarters)
    # Stations a little beyond the vectors spare the pressure there an extrapolation.
    margins = np.repeat(tree.leaf_widths, len(quarters)) / 2
    weights = scene.modes.quadrature(scene.times, scene.modes.count + 1)
    frames = range(len(weights)) if scene.coordinates.warp else np.flatnonzero(weights).tolist()
    unmapped = {frame: scene.coordinates.unmapped(places, scene.times[frame]) for frame in frames}
    shown = {frame: _in_the_fluid(scene, outline, frame, unmapped[frame], margins) for frame in frames}
    always = np.all([shown[frame] for frame in frames if weights[frame]], axis=0)
    by_frame = {}
    mapped = []
    for frame in frames:
        rows = shown[frame] if weights[frame] else shown[frame] & ~always
        edges, mapped_edges = _on_the_edges(scene, outline, walls, frame) if weights[frame] else (places[:0],) * 2
        by_frame[frame] = np.vstack([unmapped[frame][rows], edges])
        mapped += [places[rows], mapped_edges]
    return _located(scene, tree, by_frame, np.where(weights > 0, weights, 1.0), walls.rows[:0], np.vstack(mapped))


def _in_the_fluid(scene: Scene, outline: Outline, frame: int, points: Floats, margins: Floats) -> Mask:
    """Which points (m, d) are, in view or by their `margins` (m,) beyond."""
    inside = scene.in_view(points, margins)
    inside[inside] = ~outline.behind(frame, points[inside], scene.vectors[frame])
    return inside


def _on_the_edges(scene: Scene, outline: Outline, walls: Stations, frame: int) -> tuple[Floats, Floats]:
    """Points (m, d) of any axis and of the walls in a frame, and their images under the map."""
    axis = on_the_axis(scene.problems[frame])
    axis = axis[~outline.behind(frame, axis, scene.vectors[frame])]
    rows = walls.frame == frame
    mapped = np.vstack([scene.coordinates.mapped(axis, scene.times[frame]), walls.sites.points[rows]])
    return np.vstack([axis, walls.points[rows]]), mapped


def _located(
    scene: Scene,
    tree: CellTree,
    by_frame: dict[int, Floats],
    weights: Floats,
    rows: Indices,
    mapped: Floats | None = None,
) -> Stations:
    frame = np.repeat(list(by_frame), [len(points) for points in by_frame.values()])
    points = np.vstack(list(by_frame.values()))
    sites = scene.coordinates.sites(points, scene.times[frame], mapped)
    leaf = tree.leaf_of(sites.points)
    return Stations(points, frame, sites, leaf, tree.leaf_widths[leaf], weights[frame], rows)
