"""Where the equations and the walls are imposed: in every cell of the fluid, the gap at the wall included."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from rbfp._basis.cell_tree import CellTree
from rbfp._problem.outlines import Outline
from rbfp._problem.symmetry import on_the_axis
from rbfp._solvers.nested.coordinates import Coordinates, Sites
from rbfp._solvers.nested.scene import Scene
from rbfp._types import Floats, Indices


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


def place(
    scene: Scene, coordinates: Coordinates, tree: CellTree, outline: Outline, modes: int
) -> tuple[Stations, Stations]:
    """Those in the fluid, half a cell apart and in a few frames, and those on the walls, in every frame."""
    levels, cells = tree.leaves
    widths, dimension = tree.widths(levels), scene.dimension
    quarters = np.array(list(product((0.25, 0.75), repeat=dimension)))
    places = (tree.corners(levels, cells)[:, None] + widths[:, None, None] * quarters).reshape(-1, dimension)
    # Stations a little beyond the vectors spare the pressure there an extrapolation.
    margins = np.repeat(widths, len(quarters)) / 2
    weights = coordinates.modes.quadrature(scene.times, modes + 1)

    def located(parts: list[tuple[int, Floats, Indices]], weight: Floats) -> Stations:
        frame = np.concatenate([np.full(len(points), number) for number, points, _ in parts])
        points, rows = np.vstack([part[1] for part in parts]), np.concatenate([part[2] for part in parts])
        sites = coordinates.sites(points, scene.times[frame])
        leaf = tree.leaf_of(sites.points)
        return Stations(points, frame, sites, leaf, widths[leaf], weight[frame], rows)

    fluid, walls = [], []
    for frame, time in enumerate(scene.times):
        rows = np.flatnonzero(scene.in_view(outline.points[frame], scene.spacing))
        mapped = coordinates.mapped(outline.points[frame, rows], time)
        finer = levels[tree.leaf_of(mapped)] + 1
        # One point in each half cell, and on each side of a thin body.
        sides = np.round(0.9 * outline.normals[frame, rows]) * (np.abs(outline.normals[frame, rows]) > 0.9)
        keys = np.column_stack([finer, tree.cells_at(mapped, finer), sides])
        rows = rows[np.unique(keys, axis=0, return_index=True)[1]]
        walls.append((frame, outline.points[frame, rows], rows))
        if weights[frame]:
            points = coordinates.unmapped(places, time)
            points = np.vstack([points[scene.in_view(points, margins)], on_the_axis(scene.problems[frame])])
            points = np.vstack([points[~outline.behind(frame, points, scene.vectors[frame])], walls[-1][1]])
            fluid.append((frame, points, rows[:0]))
    return located(fluid, weights), located(walls, np.ones(len(scene.times)))
