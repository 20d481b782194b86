"""Multi-level collocation, after section 2.4 of Sperotto et al. (2022)."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.bases.gaussians import Basis, shape_for
from rbfp.clustering.k_means import k_means
from rbfp.errors import InputError
from rbfp.numerics.partition import distinct, snap
from rbfp.numerics.unit_box import UnitBox
from rbfp.settings import PoissonSettings


def level_counts(particles: int, n_k: Sequence[int]) -> list[int]:
    """Clusters at each level; `n_k` counts members per cluster, level by level."""
    if particles < 2 * math.prod(n_k):
        raise InputError(
            f"Too few particles for n_k={list(n_k)}: its top level needs {2 * math.prod(n_k)}, "
            f"but there are {particles}. Give more particles, or fewer or smaller levels in n_k."
        )
    return [particles // math.prod(n_k[: level + 1]) for level in range(len(n_k))]


def regular(points: Floats, count: int) -> Floats:
    """About `count` nodes of a square lattice among the points (n, d)."""
    return _among(points, count, _lattice)


def random(points: Floats, count: int) -> Floats:
    """About `count` points of a scrambled Halton sequence, which does not clump, among the points (n, d)."""
    from scipy.stats import qmc

    return _among(points, count, lambda sides, size: sides * qmc.Halton(len(sides), seed=0).random(size))


PLACEMENTS = {"clustering": k_means, "regular": regular, "random": random}


def _lattice(sides: Floats, count: int) -> Floats:
    step = (sides.prod() / count) ** (1 / len(sides))
    nodes = [max(round(side / step), 2 if side == sides.max() else 1) for side in sides]
    lines = [(np.arange(size) + 0.5) * side / size for side, size in zip(sides, nodes, strict=True)]
    return np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, len(sides))


def _among(points: Floats, count: int, fill: Callable[[Floats, int], Floats]) -> Floats:
    """Fill the points' box, and leave out bodies and empty corners."""
    low = points.min(axis=0)
    sides = np.ptp(points, axis=0)
    tree = KDTree(points)
    reach = tree.query(points, k=[min(5, len(points))])[0][:, 0]

    def inside(candidates: Floats) -> Floats:
        distance, nearest = tree.query(candidates)
        return candidates[distance <= reach[nearest]]

    trial = low + fill(sides, 4096)
    fraction = max(len(inside(trial)) / len(trial), 0.01)
    centres = inside(low + fill(sides, round(count / fraction)))
    return centres if len(centres) > 1 else k_means(points, count)


def levels(points: Floats, n_k: Sequence[int], placement: str) -> Iterator[tuple[Floats, Floats]]:
    """The members and the centres of each level. The first clusters the points (n, d), and each other those before."""
    members = snap(points[distinct(points)])
    for count in level_counts(len(members), n_k):
        centres = PLACEMENTS[placement](members, count)
        yield members, centres
        members = snap(centres)


def collocate(
    points: Floats,
    constraint_points: Floats,
    n_k: Sequence[int],
    epsilon: float,
    min_radius: float | None,
    max_radius: float,
    placement: str = "clustering",
    compact: bool = False,
) -> Basis:
    """A kernel at every centre of every level, and at every distinct constraint point.

    points (n, d), constraint_points (m, d) and the limits on the radius at half height are in unit
    coordinates. `min_radius` defaults to the median radius of the first level.
    """
    centres, shapes = [], []
    for size, (members, level) in zip(n_k, levels(points, n_k, placement), strict=True):
        tree = KDTree(level)
        spacing = tree.query(level, k=[2])[0][:, 0]
        population = np.bincount(tree.query(members)[1], minlength=len(level))
        support = KDTree(members).query_ball_point(level, spacing * (1 + 1e-6), return_length=True)
        shape = shape_for(spacing, epsilon, compact)
        shape[(population <= 1) | (support < size)] = shape.min()
        centres.append(level)
        shapes.append(shape)

    if len(constraint_points):
        centres.append(constraint_points[distinct(constraint_points)])
        spacing = KDTree(np.vstack(centres)).query(centres[-1], k=[2])[0][:, 0]
        shapes.append(shape_for(np.maximum(spacing, 1e-9), epsilon, compact))

    half_height = float(shape_for(1.0, 0.5, compact))
    if min_radius is None:
        min_radius = min(half_height / float(np.median(shapes[0])), max_radius)
    limited = np.clip(np.concatenate(shapes), half_height / max_radius, half_height / min_radius)
    return Basis(np.vstack(centres), limited, compact=compact)


def cluster(points: Floats, constraint_points: Floats, settings: PoissonSettings) -> Basis:
    """Place a radial basis function at each centre of a multi-level k-means clustering, and at each constraint point.

    Parameters
    ----------
    points : ndarray, shape (n, d)
        The particles, m.
    constraint_points : ndarray, shape (m, d)
        The boundary points, m.
    settings : PoissonSettings
        `n_k` gives the members of a cluster on each level, and `epsilon` the value of a kernel at its neighbour.

    Returns
    -------
    Basis
        In the coordinates of the particles' unit box.
    """
    box = UnitBox.around(points)
    return collocate(
        box.to_unit(points),
        box.to_unit(constraint_points),
        settings.n_k,
        settings.epsilon,
        settings.min_radius,
        settings.max_radius,
        settings.collocation,
        compact=settings.kernel == "c4",
    )
