"""The basis of the paper's method, as a user sees it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices
from rbfp.bases.expansion import Expansion
from rbfp.bases.gaussians import shape_for
from rbfp.clustering.multilevel import levels


@dataclass(frozen=True, eq=False)
class Clusters:
    """The k radial basis functions of a field from `method="poisson"`.

    Attributes
    ----------
    centres : ndarray, shape (k, d)
        m.
    radii : ndarray, shape (k,)
        The distance at which each has fallen to half, m.
    level : ndarray, shape (k,)
        The level of the clustering, from 0 for the finest. It is −1 for those at boundary points.
    membership : ndarray, shape (levels, n)
        On each level, the row of `centres` of the cluster that each particle belongs to. The clusters of a level are
        the members of the next.
    """

    centres: Floats
    radii: Floats
    level: Indices
    membership: Indices

    @classmethod
    def of(cls, fit: Expansion, particles: Floats, settings: Mapping[str, Any]) -> "Clusters":
        box, basis = fit.box, fit.basis
        members = box.to_unit(particles)
        counts = [len(centres) for _, centres in levels(members, settings["n_k"], settings["collocation"])]
        level = np.repeat([*range(len(counts)), -1], [*counts, len(basis.centres) - sum(counts)])
        membership = []
        for number in range(len(counts)):
            rows = np.flatnonzero(level == number)
            membership.append(rows[KDTree(basis.centres[rows]).query(members)[1]])
            members = basis.centres[membership[-1]]
        radii = box.length * shape_for(1.0, 0.5, basis.compact) / basis.shapes
        return cls(box.origin + box.length * basis.centres, radii, level, np.array(membership))
