"""What a step is solved with, and where its terms are."""

from dataclasses import dataclass

import numpy as np

from rbfp._basis.cell_tree import CellTree
from rbfp._problem.outlines import Outline
from rbfp._solvers.nested import objective
from rbfp._solvers.nested.calibration import Calibration
from rbfp._solvers.nested.learning import Firmness
from rbfp._solvers.nested.placement import Placement
from rbfp._solvers.nested.prior import Roughness
from rbfp._solvers.nested.rows import Group
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.space import Space
from rbfp._solvers.nested.stations import Stations, fluid_stations, wall_stations
from rbfp._types import Mask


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
