"""k-means clustering by the algorithm of Lloyd (1982), from a deterministic start."""

import warnings
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from rbfp.arrays import Floats
from rbfp.numerics.partition import bisect, cell_means, distinct, members

# Lloyd's iteration costs the points times the clusters of a block. Smaller blocks show their seams.
_CLUSTERS_PER_BLOCK = 1024
# More points than this to a cluster hardly move its centre, so the rest are left out.
_MEMBERS_PER_CLUSTER = 24
# The start is even already, so further steps move the centres little.
_LLOYD_STEPS = 12


def k_means(points: Floats, count: int, quickly: bool = False) -> Floats:
    """At most `count` distinct cluster centres of points (n, d), without randomness.

    Lloyd's iteration starts from cells of equal population, so the centres follow the seeding
    density. It runs on blocks of the domain, which keeps its cost linear in n. They are
    small if there are many centres, or if those are wanted `quickly`.
    """
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    labels = bisect(points, count)
    starts = cell_means(labels, points, count)
    if count in (1, len(points)):
        return starts[distinct(starts)]
    blocks = bisect(
        starts, -(-count // (_CLUSTERS_PER_BLOCK if count < 4000 and not quickly else _CLUSTERS_PER_BLOCK // 8))
    )
    stride = max(1, len(points) // (count * _MEMBERS_PER_CLUSTER))
    centres = []
    # One thread: the order of a threaded sum would make the centres depend on the machine.
    with _thread_pools().limit(limits=1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for block, rows in enumerate(members(blocks[labels])):
            start = starts[blocks == block]
            sample = points[np.random.default_rng(0).permutation(rows)[::stride]]
            model = KMeans(len(start), init=start, n_init=1, max_iter=_LLOYD_STEPS, tol=0)
            centres.append(model.fit(sample).cluster_centers_)
    result = np.vstack(centres)
    return result[distinct(result)]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
