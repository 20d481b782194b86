"""Which nodes of a lattice lie in the measured fluid."""

import numpy as np
from scipy import ndimage

from rbfp.arrays import Floats, Mask
from rbfp.bases.splines import Lattice
from rbfp.numerics.cloud import Cloud
from rbfp.numerics.threads import thread_count

# Vectors surround a node if their mean offset from it is below this fraction of their rms distance.
_SURROUNDED = 0.55
# By dimension: the neighbour whose distance measures the local seeding without much scatter.
_RANK = {2: 12, 3: 20}


def fluid_nodes(lattice: Lattice, cloud: Cloud, further: Floats) -> Mask:
    """The nodes (*shape,) that are next to a vector or to one of the `further` points (m, d), or lie among vectors.

    A hole stays out if it is much wider than the spacing of the vectors round it.
    """
    dimension = len(lattice.shape)
    inside = lattice.nearest_nodes(np.vstack([cloud.points, further]))
    reach = max(1, round(cloud.spacing / lattice.step / 2))
    inside = ndimage.minimum_filter(ndimage.maximum_filter(inside, 2 * reach + 1), 2 * reach + 1, mode="nearest")

    inner = np.pad(np.ones(np.array(lattice.shape) - 2, dtype=bool), 1)
    open_ = inner & ~inside
    nodes = lattice.nodes()[open_]
    ranks = list(range(1, min(_RANK[dimension], len(cloud.points)) + 1))
    if len(nodes):
        distance, near = cloud.tree.query(nodes, k=1, workers=thread_count())
        anchors, inverse = np.unique(near, return_inverse=True)
        spacing = cloud.tree.query(cloud.tree.data[anchors], k=ranks[-1:], workers=thread_count())[0][inverse, 0]
        inside[open_] = distance < _SURROUNDED * spacing
    return inside & inner
