"""Plates in a fit: the splines that may jump across them, and their free edges, where the stresses are singular."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.bases.cell_tree import CellTree
from rbfp.bases.hierarchical import Jumps
from rbfp.geometry.outlines import Outline
from rbfp.geometry.plates import MidSurface, Plates
from rbfp.regression.bspline.domain import Domain

# The least cosine between a jump's axis and the plate's normals within its support. It leaves room to turn in time.
_ALIGNED = 0.4
# So many halvings find where the side changes between two cells.
_BISECTIONS = 6
# The flow separates at the corners of a blunt edge, which widens the singular region by this multiple of its thickness.
_OF_THE_THICKNESS = 1.0


@dataclass(frozen=True, eq=False)
class Enrichment:
    """The `plates` of the walls in one frame, the `outline` of that frame alone, and its time, s."""

    domain: Domain
    plates: Plates
    outline: Outline
    time: float

    @classmethod
    def of(cls, domain: Domain, outline: Outline, frame: int, time: float) -> "Enrichment | None":
        """None without plates."""
        plates = domain.plates(outline, frame)
        return cls(domain, plates, outline.at(frame).finer(domain.finest_at_a_wall()), time) if plates else None

    @classmethod
    def in_the_middle(cls, domain: Domain, outline: Outline) -> "Enrichment | None":
        """In that frame, where the ALE map holds the walls."""
        middle = len(domain.times) // 2
        return cls.of(domain, outline, middle, domain.times[middle])

    @cached_property
    def surface(self) -> MidSurface:
        """In the coordinates of the splines."""
        surface = self.plates.surface
        ale_map = self.domain.coordinates.ale_map_at(self.time)
        return surface.mapped(*ale_map.derivatives(surface.points, 1)) if ale_map else surface

    @cached_property
    def edges(self) -> Mask:
        """Which of the surface's points (m,) are on a free edge."""
        return self.plates.edges(self.depth_in_the_fluid)

    @property
    def bluntness(self) -> float:
        """What the edges' thickness adds to the width of a cell, as the size of the region that is not resolved, m."""
        return _OF_THE_THICKNESS * float(np.median(self.plates.thickness[self.edges]))

    def depth_in_the_fluid(self, points: Floats) -> Floats:
        """The distance (m,) of points (m, d) from the walls, m, or 0 in a solid or out of view."""
        depth = KDTree(self.outline.points[0]).query(points)[0]
        return depth * (self.domain.in_view(points, 0.0) & ~self._is_solid(points))

    def jumps(self, tree: CellTree) -> Jumps | None:
        """The splines whose support a plate cuts in two, as the centres of its 5^d cells show."""
        centres, widths = tree.centres(*tree.functions), tree.widths(tree.functions[0])
        near = np.flatnonzero(self.surface.distances(centres) < 2.5 * np.sqrt(tree.dimension) * widths)
        offsets = np.moveaxis(np.indices([5] * tree.dimension), 0, -1) - 2
        spread = (slice(None), *[None] * tree.dimension)
        nodes = centres[near][spread] + widths[near][spread][..., None] * offsets
        axes = _with_a_fixed_sense(self.surface.sides(centres[near]))
        is_cut = self._is_cut(nodes, axes) if len(near) else np.zeros(0, dtype=bool)
        return Jumps(centres[near[is_cut]], widths[near[is_cut]], axes[is_cut], self.surface) if is_cut.any() else None

    def _is_cut(self, nodes: Floats, axes: Floats) -> Mask:
        """(s,), from the nodes (s, 5, …, 5, d) of s splines: there is fluid on both sides, and no way between them."""
        dimension = nodes.shape[-1]
        distinct, which = np.unique(nodes.reshape(-1, dimension), axis=0, return_inverse=True)
        which = which.reshape(nodes.shape[:-1])
        is_fluid = (self.depth_in_the_fluid(self.domain.coordinates.unmapped(distinct, self.time)) > 0)[which]
        cosines = np.einsum("s...d,sd->s...", self.surface.sides(distinct)[which], axes)
        within = tuple(range(1, 1 + dimension))
        is_cut = np.any(is_fluid & (cosines > 0), within) & np.any(is_fluid & (cosines < 0), within)
        is_cut &= np.all(~is_fluid | (np.abs(cosines) > _ALIGNED), within)
        for axis in within:
            ends, fluid, signs = (np.moveaxis(part, axis, 1) for part in (which, is_fluid, cosines > 0))
            changes = (signs[:, :-1] != signs[:, 1:]) & (fluid[:, :-1] | fluid[:, 1:])
            pairs = np.column_stack([ends[:, :-1][changes], ends[:, 1:][changes]])
            pairs, repeats = np.unique(pairs, axis=0, return_inverse=True)
            is_open = self._changes_in_the_fluid(distinct[pairs[:, 0]], distinct[pairs[:, 1]])
            is_cut[np.nonzero(changes)[0][is_open[repeats.ravel()]]] = False
        return is_cut

    def _changes_in_the_fluid(self, starts: Floats, ends: Floats) -> Mask:
        """Whether the side changes between these points (m, d) where there is no wall, as it does beyond an edge."""
        if not len(starts):
            return np.zeros(0, dtype=bool)
        first = self.surface.sides(starts)
        error = np.linalg.norm(ends - starts, axis=1) / 2**_BISECTIONS
        for _ in range(_BISECTIONS):
            middles = (starts + ends) / 2
            is_same = np.sum(self.surface.sides(middles) * first, axis=1, keepdims=True) > 0
            starts = np.where(is_same, middles, starts)
            ends = np.where(is_same, ends, middles)
        depth = self.depth_in_the_fluid(self.domain.coordinates.unmapped(starts, self.time))
        return depth > error + 0.75 * np.quantile(self.plates.spacing, 0.9)

    def _is_solid(self, points: Floats) -> Mask:
        frame = int(np.abs(self.domain.times - self.time).argmin())
        return self.outline.behind(0, points, self.domain.vectors[frame])


def _with_a_fixed_sense(normals: Floats) -> Floats:
    """Whichever side a spline's centre is on, so that its coefficient means the same from step to step."""
    oblique = np.array([np.e, np.pi, np.sqrt(2)])[: normals.shape[1]]
    return normals * np.where(normals @ oblique < 0, -1.0, 1.0)[:, None]
