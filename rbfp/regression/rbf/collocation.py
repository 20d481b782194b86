"""The points at which continuity and momentum are imposed."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices
from rbfp.bases.expansion import Derivatives
from rbfp.clustering.hierarchy import Hierarchy, Selection
from rbfp.numerics.partition import bisect, snap

# Collocation points to a Gaussian, by dimension. Fewer let the equations fail between them, and more cost time.
_PER_CELL = {2: 7, 3: 5}
# An equation begins to lose weight where its residual is so many times the median.
_USUAL_VIOLATION = 3.0


@dataclass(frozen=True, eq=False)
class CollocationSites:
    """sites (m,) and their points (m, d). spacing (m,) of the basis there.

    trust (m, 2): a weight for continuity and one for momentum. velocity: the derivatives to linearise about.
    known (m, d): the known acceleration. across (m,): the spacing across a layer, where the basis is stretched.
    """

    sites: Indices
    points: Floats
    spacing: Floats
    robust_weights: Floats
    velocity: Derivatives
    known: Floats
    across: Floats


class CollocationPicker:
    """Picks a few sites from every cell of the finest level in use, evenly spread."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        sites = snap(hierarchy.positions)
        self._order = np.argsort(bisect(sites, max(1, len(sites) // 4)), kind="stable")
        edge = sites[hierarchy.edge]
        self._edge_step = np.minimum(KDTree(edge).query(edge, k=[3])[0][:, 0], 1) if len(edge) else np.empty(0)

    def pick(self, selection: Selection) -> tuple[Indices, Floats]:
        """The sites (m,), and the spacing of the basis at them (m,)."""
        spacing, population = self._hierarchy.resolution(selection)
        edge = self._hierarchy.edge
        dimension = self._hierarchy.sites.shape[1]
        chance = np.minimum(1.0, _PER_CELL[dimension] / population)
        # Errors enter at the edge, so it gets a collocation point every half spacing.
        chance[edge] = np.clip((2 * self._edge_step / spacing[edge]) ** (dimension - 1), chance[edge], 1)
        # The odd offset keeps sums of simple fractions away from whole numbers, where rounding would decide.
        passed = np.floor(np.cumsum(chance[self._order]) + 1 / np.e)
        chosen = self._order[np.diff(passed, prepend=0) > 0]
        return chosen, spacing[chosen]


def spread_violation(collocation: CollocationSites, squares: Floats, sites: Floats) -> Floats:
    """The rms residual (sites, 2) near each site, from the weighted squares (m, 2) at the collocation points."""
    tree = KDTree(snap(sites[collocation.sites]))
    near = tree.query(tree.data, k=list(range(1, min(8, tree.n) + 1)))[1]
    return np.sqrt((squares / collocation.robust_weights)[near].mean(axis=1))[tree.query(snap(sites))[1]]


def equation_weights(violation: Floats, particles: int) -> Floats:
    """Robust weights (m, 2): where the equations cannot be met, they must not bend the rest of the field."""
    # With fewer particles than collocation points, the equations are most of what is known, and give way less.
    exponent = 1.5 * min(1, particles / len(violation))
    usual = _USUAL_VIOLATION * np.median(violation, axis=0) + 1e-12
    robust_weights = (usual / np.maximum(violation, usual)) ** exponent
    # Where continuity fails by far, the flow leaves the plane or the vectors are wrong, and so are the forces.
    robust_weights[:, 1] *= np.minimum(1, 3 * robust_weights[:, 0]) ** 2
    return robust_weights
