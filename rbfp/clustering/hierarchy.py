"""Levels of ever finer Gaussians, of which a fit switches on those that it needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices, Mask
from rbfp.bases.gaussians import Basis, Stretch, shape_for
from rbfp.clustering.k_means import k_means
from rbfp.clustering.stretching import lift
from rbfp.numerics.neighbours import sampling_scales
from rbfp.numerics.partition import cell_means, distinct, snap

# Each level has so many times the centres of the last: in a plane, that halves their spacing.
GROWTH = 4
# A cluster of fewer sites would put a Gaussian on every one, and interpolate the noise.
_FEWEST_MEMBERS = 2
# A Gaussian narrower than these fractions of the sampling's reach could hide between the particles.
_NARROWEST = 0.3
_NARROWEST_ACROSS_LINES = 0.55
# On a wall it cannot hide, and those that are wider than a body could vanish on it only by vanishing near it too.
_NARROWER_ON_WALLS = 0.25
# Gaussians fit a boundary layer far better when some of them sit beyond the wall, by this many spacings.
_OVERHANG = 1.4

# Which centres are in use, for each level from the coarsest.
Selection = tuple[Mask, ...]


@dataclass(frozen=True, eq=False)
class Level:
    """centres (K, d); their spacing (K,); their neighbours (K, k), each with itself first.

    `cells` (n,) is the nearest centre to each site. `usable` (K,) says where the sampling supports one.
    """

    centres: Floats
    spacing: Floats
    neighbours: Indices
    cells: Indices
    usable: Mask


class Hierarchy:
    """k-means levels of the sites, made as they are asked for. All is in unit coordinates.

    Sites are the particles (n, d), then the `edge` points (m, d), whose `normals` point out of the fluid or
    are zero, then with `fill` points between neighbouring particles, for levels finer than the seeding.
    Their `positions` have the stretched coordinates too, and it is those that are clustered. The first `walls` of the
    edge points have a known velocity.
    """

    def __init__(
        self,
        particles: Floats,
        edge: Floats,
        normals: Floats,
        counts: Sequence[int],
        fill: bool,
        stretches: tuple[Stretch, ...] = (),
        walls: int = 0,
    ) -> None:
        unique = particles[distinct(particles)]
        self._stretches = stretches
        self._particles = tree = KDTree(snap(lift(stretches, unique)[0]))
        partners = tree.query(tree.data, k=[4, 7])[1].T if fill and tree.n > 7 else []
        self.sites = np.vstack([particles, edge, *((unique + unique[other]) / 2 for other in partners)])
        self.edge = slice(len(particles), len(particles) + len(edge))
        self._walls = slice(len(particles), len(particles) + (walls if fill else 0))
        self.positions, self.magnification, _ = lift(stretches, self.sites)
        self._normals = lift(stretches, edge, normals)[2]
        self._levels = [self._make_level(count) for count in counts]
        self._next_count = GROWTH * counts[-1]

    def everything(self) -> Selection:
        return tuple(np.ones(len(level.centres), dtype=bool) for level in self._levels)

    def basis(self, selection: Selection, epsilon: float) -> Basis:
        centres = np.vstack([level.centres[on] for level, on in zip(self._levels, selection, strict=False)])
        return Basis(centres, shape_for(self.basis_spacing(selection), epsilon), self._stretches)

    def basis_spacing(self, selection: Selection) -> Floats:
        return np.concatenate([level.spacing[on] for level, on in zip(self._levels, selection, strict=False)])

    def resolution(self, selection: Selection) -> tuple[Floats, Floats]:
        """At each site: the spacing of the finest level in use, and the sites that share its cell."""
        spacing, population = np.ones(len(self.sites)), np.ones(len(self.sites))
        for level, on in zip(self._levels, selection, strict=False):
            covered = on[level.cells]
            spacing[covered] = level.spacing[level.cells[covered]]
            population[covered] = np.bincount(level.cells)[level.cells[covered]]
        return spacing, population

    def candidates(self, selection: Selection) -> list[tuple[int, Level, Mask]]:
        """For each level, the unused centres that lie where the level above is in use."""
        if len(selection) == len(self._levels) and self._next_count * _FEWEST_MEMBERS <= len(self.sites):
            self._levels.append(self._make_level(self._next_count))
            self._next_count *= GROWTH
        result = []
        for index in range(1, min(len(selection) + 1, len(self._levels))):
            level, above = self._levels[index], self._levels[index - 1]
            under_used = np.bincount(level.cells, selection[index - 1][above.cells], len(level.centres)) > 0
            unused = ~selection[index] if index < len(selection) else True
            result.append((index, level, under_used & unused & level.usable))
        return result

    def _make_level(self, count: int) -> Level:
        sites = snap(self.positions)
        centres = k_means(sites, count, quickly=True)
        tree = KDTree(snap(centres))
        dimension = self.sites.shape[1]
        distance, neighbours = tree.query(tree.data, k=list(range(1, min(2 * dimension + 3, len(centres)) + 1)))
        spacing = distance[:, 1 : dimension + 2].mean(axis=1) if len(centres) > 1 else np.ones(1)
        reach, gap = sampling_scales(self._particles, tree.data, dimension)
        narrowest = np.maximum(_NARROWEST * reach, _NARROWEST_ACROSS_LINES * gap)
        cells = tree.query(sites)[1]
        narrowest[cells[self._walls]] *= _NARROWER_ON_WALLS
        centres = centres + _OVERHANG * spacing[:, None] * cell_means(cells[self.edge], self._normals, len(centres))
        return Level(centres, np.maximum(spacing, narrowest), neighbours, cells, spacing > 0.6 * narrowest)
