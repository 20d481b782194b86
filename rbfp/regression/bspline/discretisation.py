"""The cells and weights of one step, and the collocation points of its terms."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.bases.cell_tree import CellTree
from rbfp.geometry.outlines import Outline
from rbfp.regression.bspline import objective
from rbfp.regression.bspline.calibration import Calibration
from rbfp.regression.bspline.collocation import CollocationPoints, fluid_collocation, wall_collocation
from rbfp.regression.bspline.domain import Domain
from rbfp.regression.bspline.enrichment import Enrichment
from rbfp.regression.bspline.penalty_weights import PenaltyWeights
from rbfp.regression.bspline.placement import Placement
from rbfp.regression.bspline.prior import Roughness
from rbfp.regression.bspline.rows import Group
from rbfp.regression.bspline.space import Space

# In widths of a cell: the distance from a free edge within which the equations give way.
_SINGULAR = 2.2


@dataclass(frozen=True, eq=False)
class Setup:
    """The cells, and corrections to walls and vectors.

    A `continuation` below 1 weakens the equations and the walls. Unless it `is_iterated`, its matrix is factorised
    whole. Iterations stop early while it `is_rough`.
    """

    tree: CellTree
    placement: Placement
    calibration: Calibration
    continuation: float
    penalties: PenaltyWeights
    is_iterated: bool
    is_rough: bool

    def is_laid_out_like(self, other: "Setup") -> bool:
        return (self.tree, self.placement, self.is_iterated) == (other.tree, other.placement, other.is_iterated)


@dataclass(frozen=True, eq=False)
class Discretisation:
    """Of the vectors, those in the fluid are `used` (n,). `conditions` holds any taps and known slopes."""

    outline: Outline
    fluid: CollocationPoints
    walls: CollocationPoints
    conditions: dict[str, Group]
    used: Mask
    roughness: Roughness
    space: Space
    enrichment: Enrichment | None

    @classmethod
    def of(cls, domain: Domain, setup: Setup) -> "Discretisation":
        tree = setup.tree
        outline = setup.placement.applied(domain.outline.finer(tree.leaf_widths.min() / 2.5))
        enrichment = Enrichment.in_the_middle(domain, setup.placement.applied(domain.outline))
        walls = wall_collocation(domain, tree, outline, enrichment.surface if enrichment else None)
        fluid = fluid_collocation(domain, tree, outline, walls)
        conditions = objective.conditions(domain, tree)
        inside = [outline.behind(frame, vectors.data, vectors) for frame, vectors in enumerate(domain.vectors)]
        leaves = np.unique(fluid.leaf[fluid.leaf >= 0])
        units = np.ones((len(leaves), domain.dimension + 1))
        # Only accelerations can judge a prior of the pressure. Without them, it would bend the pressure unseen.
        units[:, -1] = domain.is_tracked / domain.pressure_scale(tree.leaf_widths[leaves])
        roughness = Roughness.of(tree, leaves, units)
        sites = [domain.sites, fluid.sites, walls.sites, *(group.sites for group in conditions.values())]
        # Iterations stop long before the rounding of single precision shows.
        space = Space(
            tree,
            enrichment.jumps(tree) if enrichment else None,
            sites,
            roughness.points,
            np.float32 if setup.is_iterated else np.float64,
        )
        return cls(outline, fluid, walls, conditions, ~np.concatenate(inside), roughness, space, enrichment)

    def regularity(self, positions: Floats) -> Floats:
        """From 0 to 1, at mapped positions (m, d). No spline can meet the equations at a plate's free edge."""
        enrichment, tree = self.enrichment, self.space.tree
        if enrichment is None or not enrichment.edges.any():
            return np.ones(len(positions))
        distances = KDTree(enrichment.surface.points[enrichment.edges]).query(positions)[0]
        radii = _SINGULAR * (tree.leaf_widths[tree.leaf_of(positions)] + enrichment.bluntness)
        return 1e-4 + distances**6 / (distances**6 + radii**6)
