"""What a step is solved with, and where its terms are."""

from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Mask
from rbfp.bases.cell_tree import CellTree
from rbfp.geometry.outlines import Outline
from rbfp.regression.bspline import objective
from rbfp.regression.bspline.calibration import Calibration
from rbfp.regression.bspline.collocation import Stations, fluid_stations, wall_stations
from rbfp.regression.bspline.domain import Scene
from rbfp.regression.bspline.penalty_weights import Firmness
from rbfp.regression.bspline.placement import Placement
from rbfp.regression.bspline.prior import Roughness
from rbfp.regression.bspline.rows import Group
from rbfp.regression.bspline.space import Space


@dataclass(frozen=True, eq=False)
class Setup:
    """The cells, and corrections to walls and vectors.

    A `strength` below 1 weakens the equations and the walls. Unless it `is_iterated`, its matrix is factorised whole.
    Iterations stop early while it `is_rough`.
    """

    tree: CellTree
    placement: Placement
    calibration: Calibration
    strength: float
    firmness: Firmness
    is_iterated: bool
    is_rough: bool

    def is_laid_out_like(self, other: "Setup") -> bool:
        return (self.tree, self.placement, self.is_iterated) == (other.tree, other.placement, other.is_iterated)


@dataclass(frozen=True, eq=False)
class Layout:
    """Of the vectors, those in the fluid are `used` (n,). `conditions` holds any taps and known slopes."""

    outline: Outline
    fluid: Stations
    walls: Stations
    conditions: dict[str, Group]
    used: Mask
    roughness: Roughness
    space: Space

    @classmethod
    def of(cls, scene: Scene, setup: Setup) -> "Layout":
        tree = setup.tree
        outline = setup.placement.applied(scene.outline.finer(tree.leaf_widths.min() / 2.5))
        walls = wall_stations(scene, tree, outline)
        fluid = fluid_stations(scene, tree, outline, walls)
        conditions = objective.conditions(scene, tree)
        inside = [outline.behind(frame, vectors.data, vectors) for frame, vectors in enumerate(scene.vectors)]
        leaves = np.unique(fluid.leaf[fluid.leaf >= 0])
        units = np.ones((len(leaves), scene.dimension + 1))
        # Only accelerations can judge a prior of the pressure. Without them, it would bend the pressure unseen.
        units[:, -1] = scene.is_tracked / scene.pressure_scale(tree.leaf_widths[leaves])
        roughness = Roughness.of(tree, leaves, units)
        sites = [scene.sites, fluid.sites, walls.sites, *(group.sites for group in conditions.values())]
        # Iterations stop long before the rounding of single precision shows.
        space = Space(tree, sites, roughness.points, np.float32 if setup.is_iterated else np.float64)
        return cls(outline, fluid, walls, conditions, ~np.concatenate(inside), roughness, space)
