"""The rule that tunes the spectral fit: its spectrum and its noise are those under which the data are most likely.

The likelihood is summed over small groups of neighbours, first of vectors and then of their means over ever larger
cells. So it sees every scale, at a cost that does not grow with the data. The covariance is linear in the unknown
variances, which are found by Fisher scoring with the average information (Gilmour, Thompson and Cullis, 1995).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices, Mask
from rbfp.estimation.median_test import MedianTest
from rbfp.estimation.noise import Noise, variance_terms
from rbfp.estimation.overlap import WINDOWS, Overlap, common_fractions
from rbfp.numerics.cholesky import invert_each
from rbfp.numerics.cloud import Cloud
from rbfp.numerics.partition import cell_labels, cell_means, snap
from rbfp.numerics.statistics import sample_rows
from rbfp.numerics.threads import parallel_map, team
from rbfp.regression.spectral.spectrum import Spectrum, assemble, forms

# The likelihood costs the cube of a group's members, and its precision grows with the root of the groups.
_MEMBERS = 32
_GROUPS, _COARSE_GROUPS, _GROUPS_PER_BATCH = 64, 16, 16
# Cells grow by this factor, so that each level's groups still overlap the scales of the last.
_COARSENING = 3.0
# In spacings. Scattered points have close pairs, which show detail that a grid cannot.
_NARROWEST, _NARROWEST_ON_A_GRID = 0.35, 0.7
# Gaussians this far apart in width add up to a smooth spectrum. Closer ones cannot be told apart.
_WIDTH_RATIO = 1.6
# No measurement is better than this fraction of the signal's variance.
_LEAST_NOISE = 1e-7
# No value counts for more than 1 / _FLOOR times the mean: the prior has errors too, and contrast costs steps.
_FLOOR = 0.25
# Fisher scoring usually takes under ten.
_MOST_STEPS = 25
# In twice the log-likelihood, a gain of 1 is within chance.
_SETTLED, _SIGNIFICANT = 2.0, 7.0
# In variances of the data. A long wave may be larger than the part of it that they show.
_LARGEST = 30.0


@dataclass(frozen=True, eq=False)
class Prior:
    """The values are `mean` (d,), plus a random field of this spectrum, plus the noise.

    The data determine `freedom` degrees of freedom, and leave an error of variance `unresolved` between the vectors.
    """

    mean: Floats
    spectrum: Spectrum
    noise: Noise
    freedom: float
    unresolved: float

    def with_noise(self, variance: float) -> "Prior":
        """With the noise scaled to this mean variance."""
        factor = np.mean(self.noise.variance) / max(variance, _LEAST_NOISE * self.spectrum.variance)
        return replace(self, noise=self.noise.reweighted(np.full(len(self.noise.variance), factor)))


class _Batch:
    """c groups of m values. Their covariance is Σ variances × the forms, then the noise terms, then the windows."""

    def __init__(
        self, points: Floats, values: Floats, blur: Floats, widths: Floats, terms: Floats, shared: Floats | None
    ) -> None:
        """points, values: (c, m, d). blur: (c, m). terms: (c, m, d, k). shared: (c, m, m, windows)."""
        self.groups, self.count, self.dimension = points.shape
        self.offsets = points[:, :, None] - points[:, None]
        squared = (self.offsets**2).sum(axis=-1)
        self.plain, self.directed = forms(squared, widths, blur[:, :, None] + blur[:, None], self.dimension)
        self.plain = np.concatenate(
            [self.plain, np.zeros((*squared.shape, len(WINDOWS))) if shared is None else shared], -1
        )
        self.values = values.swapaxes(1, 2).reshape(self.groups, -1, 1)
        self.terms = terms.swapaxes(1, 2).reshape(self.groups, self.values.shape[1], -1)

    def score(self, variances: Floats) -> tuple[float, Floats, Floats]:
        """Twice the log-likelihood, its gradient (p,) and its information (p, p)."""
        spatial, radial = self.plain.shape[-1], self.directed.shape[-1]
        matrix = assemble(self.plain @ variances[:spatial], self.directed @ variances[:radial], self.offsets)
        np.einsum("cii->ci", matrix)[:] += self.terms @ variances[spatial:] + _LEAST_NOISE
        inverse, logarithm = invert_each(matrix)
        weights = inverse @ self.values

        blocks = inverse.reshape(self.groups, self.dimension, self.count, self.dimension, self.count)
        axes = range(self.dimension)
        along = sum(blocks[:, i, :, j] * self.offsets[..., i] * self.offsets[..., j] for i in axes for j in axes)
        traces = np.tensordot(np.einsum("ciaib->cab", blocks), self.plain, axes=3)
        traces[:radial] += np.tensordot(along, self.directed, axes=3)
        traces = np.concatenate([traces, np.tensordot(np.einsum("cii->ci", inverse), self.terms, axes=2)])

        vectors = weights.reshape(self.groups, 1, self.dimension, self.count)
        offsets = self.offsets.swapaxes(2, 3)
        pushed = vectors @ self.plain
        pushed[..., :radial] += (offsets * (offsets * vectors).sum(axis=2, keepdims=True)) @ self.directed
        pushed = np.dstack([pushed.swapaxes(1, 2).reshape(self.groups, -1, spatial), self.terms * weights])
        flat = pushed.reshape(-1, len(variances))
        likelihood = -logarithm - float(np.vdot(weights, self.values))
        return likelihood, weights.ravel() @ flat - traces, flat.T @ (inverse @ pushed).reshape(flat.shape)


def learn(cloud: Cloud, values: Floats, uncertainty: Floats | None, median_test: MedianTest, windows: bool) -> Prior:
    """The prior of values (n, d) on the cloud. With `windows`, neighbours on a grid may share noise."""
    kept = median_test.robust_weights > 0.5
    dimension = values.shape[1]
    mean = values[kept].mean(axis=0)
    scale = float(np.sqrt(np.mean((values[kept] - mean) ** 2))) or 1.0
    narrowest = cloud.spacing * (_NARROWEST if cloud.indices is None else _NARROWEST_ON_A_GRID)
    widths = narrowest * _WIDTH_RATIO ** np.arange(max(np.log(cloud.box.length / narrowest) / np.log(_WIDTH_RATIO), 2))
    terms = variance_terms(median_test.smooth, uncertainty)
    spread = np.ones(values.shape) if uncertainty is None else np.sqrt(terms[..., 0])
    indices = cloud.indices if windows else None

    centres = np.flatnonzero(kept)[sample_rows(int(kept.sum()), min(_GROUPS, 1 + 2 * len(values) // _MEMBERS))]
    near = cloud.nearest(centres, 2 * _MEMBERS)
    rows = np.take_along_axis(near, np.argsort(~kept[near], axis=1, kind="stable"), axis=1)[:, :_MEMBERS]
    points = cloud.points - cloud.box.origin
    centred = (values - mean) / scale
    levels = _coarse_levels(points[kept], centred[kept], cloud.spacing)
    noises = terms.shape[2] + len(levels)
    shared = None
    if indices is not None:
        size = np.sqrt((spread[rows] ** 2).mean(axis=2))
        shared = common_fractions(indices[rows]) * (size[:, :, None] * size[:, None])[..., None]
    of_vectors = np.pad(terms[rows], [(0, 0)] * 3 + [(0, len(levels))])
    groups: list[tuple[Floats, Floats, Floats, Floats, Floats | None]]
    groups = [(points[rows], centred[rows], np.zeros(rows.shape), of_vectors, shared)]
    for level, (positions, means, blur, counts) in enumerate(levels):
        # A cell's mean has a noise of its own kind: it includes the chance of where its vectors lie.
        of_vectors = np.zeros((*means.shape, noises))
        of_vectors[..., terms.shape[2] + level] = 1 / counts[..., None]
        groups.append((positions, means, blur, of_vectors, None))

    def batch(job: tuple[int, slice]) -> _Batch:
        positions, means, blur, independent_terms, shared = groups[job[0]]
        part = job[1]
        return _Batch(
            positions[part],
            means[part],
            blur[part],
            widths,
            independent_terms[part],
            None if shared is None else shared[part],
        )

    jobs = [
        (index, slice(start, start + _GROUPS_PER_BATCH))
        for index, group in enumerate(groups)
        for start in range(0, len(group[0]), _GROUPS_PER_BATCH)
    ]
    rough = float(np.mean(((values - median_test.smooth)[kept] / scale) ** 2)) + _LEAST_NOISE
    power_law = (widths / widths[-1]) ** 2
    start = [power_law, power_law / 10, np.full(len(WINDOWS), rough / 30), np.full(noises, rough / 10)]
    # First all potential forms, then the narrowest widths in both forms.
    optional = [np.arange(len(widths), 2 * len(widths))]
    optional += [np.array([index, len(widths) + index]) for index in range(len(widths) - 2)]
    variances = scale**2 * _maximise(parallel_map(batch, jobs), np.concatenate(start), optional)
    solenoidal, potential, overlapping, independent = np.split(variances, np.cumsum([len(part) for part in start[:-1]]))
    of_vectors = terms @ independent[: terms.shape[2]] + _LEAST_NOISE * scale**2
    noise = _noise(of_vectors, spread**2, overlapping, indices, stated=uncertainty is not None)
    spectrum = Spectrum(dimension, widths, solenoidal, potential)
    freedom, unresolved = spectrum.resolved(len(values) / cloud.volume, float(1 / np.mean(1 / noise.effective)))
    return Prior(mean, spectrum, noise, max(freedom * cloud.volume, 10.0), unresolved)


def _noise(independent: Floats, shape: Floats, shared: Floats, indices: Indices | None, stated: bool) -> Noise:
    """own: (n, d), the independent variance. shared: that of each window, times `shape` (n, d)."""
    shared = shared * (indices is not None)
    variance = independent + shared.sum() * shape
    fractions = shared / np.median(variance / np.maximum(shape, 1e-12))
    fractions *= fractions > 0.03
    floor = 0.05 * np.median(variance) if stated else _FLOOR * variance.mean()
    overlap = Overlap(indices, fractions) if indices is not None and fractions.sum() > 0.1 else None
    return Noise(np.maximum(variance, floor), overlap)


def _coarse_levels(points: Floats, values: Floats, spacing: float) -> list[tuple[Floats, Floats, Floats, Floats]]:
    """For ever larger cells, groups of their centroids and means (c, m, d), position variances and counts (c, m)."""
    levels = []
    dimension = points.shape[1]
    size = spacing
    columns = np.column_stack([points, values, (points**2).mean(axis=1), np.ones(len(points))])
    low = points.min(axis=0)
    extent = np.ptp(points, axis=0).max()
    while len(columns) > 2 * _MEMBERS and size < extent / 4:
        size = min(size * _COARSENING, extent / 3.9)
        labels = cell_labels((columns[:, :dimension] / columns[:, -1:] - low) / size)
        columns = cell_means(labels, columns, labels.max() + 1) * np.bincount(labels)[:, None]
        counts = columns[:, -1]
        positions, means, squares, _ = np.split(columns / counts[:, None], [dimension, 2 * dimension, -1], axis=1)
        blur = np.maximum(squares[:, 0] - (positions**2).mean(axis=1), 0)
        tree = KDTree(snap(positions / extent), balanced_tree=False)
        centres = sample_rows(tree.n, min(_COARSE_GROUPS, 1 + tree.n // _MEMBERS))
        rows = tree.query(tree.data[centres], k=list(range(1, min(_MEMBERS, tree.n) + 1)))[1]
        levels.append((positions[rows], means[rows], blur[rows], counts[rows]))
    return levels


def _maximise(batches: list[_Batch], variances: Floats, optional: list[Indices]) -> Floats:
    """Newton steps, in each of which a variance can fall to a twentieth at most, and so stays positive.

    Then each set of `optional` variances in turn is dropped if the data do not ask for it. Kept by chance, a little
    noise that passes for fine detail would call for a far finer lattice.
    """

    def score(at: Floats) -> _Score:
        likelihood, gradient, information = zip(*run(lambda batch: batch.score(at), batches), strict=True)
        return _Score(at, sum(likelihood), np.sum(gradient, axis=0), np.sum(information, axis=0))

    with team() as run:
        best = score(variances)
        damping = 1e-3
        free = np.ones(len(variances), dtype=bool)
        for _ in range(_MOST_STEPS):
            trial = score(best.step(best.variances / 20, free, damping)[0])
            gain = trial.likelihood - best.likelihood
            best, damping = (trial, max(damping / 5, 1e-6)) if gain > 0 else (best, max(30 * damping, 0.1))
            if abs(gain) < _SETTLED:
                break
        for dropped in optional:
            fewer = free.copy()
            fewer[dropped] = False
            lowest = best.variances / 20 * fewer
            stepped, predicted = best.step(lowest, fewer, 1e-4)
            if best.variances[dropped].max() < _LEAST_NOISE / 100:
                free = fewer
            elif (
                predicted > -3 * _SIGNIFICANT and (trial := score(stepped)).likelihood > best.likelihood - _SIGNIFICANT
            ):
                best = trial
                free = fewer
            elif dropped is not optional[0]:
                break
    return best.variances * free


@dataclass(frozen=True, eq=False)
class _Score:
    """At these variances (p,): twice the log-likelihood, its gradient (p,) and its information (p, p)."""

    variances: Floats
    likelihood: float
    gradient: Floats
    information: Floats

    def step(self, lowest: Floats, free: Mask, damping: float) -> tuple[Floats, float]:
        """The best variances by the quadratic model, and their gain. Those that are not `free` are at their lowest."""
        unit = np.sqrt(np.maximum(self.information.diagonal(), 1e-30))
        root = np.linalg.cholesky(self.information / unit / unit[:, None] + damping * np.eye(len(unit))).T
        target = np.linalg.solve(root.T, self.gradient / unit) + root @ (unit * (self.variances - lowest))
        variances = lowest.copy()
        variances[free] += nnls(root[:, free], target, maxiter=100 * len(unit))[0] / unit[free]
        change = variances - self.variances
        return np.minimum(variances, _LARGEST), float(change @ (self.gradient - self.information @ change / 2))
