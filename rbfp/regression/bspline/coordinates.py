"""The coordinates of a fit: modes of time, and an ALE map of space that holds moving walls at rest."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import khatri_rao, toeplitz
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices
from rbfp.bases.hierarchical import derivative_axes
from rbfp.bases.splines import Lattice, Splines
from rbfp.geometry.outlines import Outline
from rbfp.numerics.statistics import sample_rows
from rbfp.physics.terms import LAPLACIAN, RATE, SLOPES, VALUE

# The modes of time in a time window, by dimension.
POLYNOMIALS = {2: 5, 3: 4}
# The cells along the ALE map, and the wall points that it follows. A finer map follows more, and is less smooth.
_ALE_CELLS, _ALE_POINTS = 20, 400
# The covariance of the map's displacement: lengths, as fractions of the field, and their variances.
_ALE_SCALES = ((1 / 2, 1.0), (1 / 6, 0.03), (1 / 16, 1e-3))
# The variance by which the map may miss a wall, and the strain at which it is scaled back so as not to fold.
_ALE_SLACK, _MOST_STRAIN = 1e-5, 0.6
# In units of the walls' travel: how far from them the map has faded, and how near the field's edges are still held.
# An edge that moves across the cells leaves splines that only some frames see, and these converge slowly.
_FADING, _TO_AN_EDGE = 10.0, 5.0


@dataclass(frozen=True)
class Polynomials:
    """The first `count` of Legendre's, between two times, s. One alone stands for steady flow."""

    start: float
    stop: float
    count: int

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """Their values and their rates of change, each (m, count)."""
        half = (self.stop - self.start) / 2 or 1.0
        values = legendre.legvander((times - self.start) / half - 1, self.count - 1)
        slopes = legendre.legder(np.eye(self.count))
        return values, values[:, : len(slopes)] @ slopes / half

    @property
    def rate(self) -> float:
        """That of the slowest mode that changes, 1/s."""
        return 2 / ((self.stop - self.start) or np.inf)

    def quadrature(self, times: Floats, count: int) -> Floats:
        """Weights (frames,) that add up to the frames, on the `count` of them nearest to Chebyshev's points."""
        weights = np.zeros(len(times))
        open_ = np.ones(len(times), dtype=bool)
        for wanted in times[0] + np.ptp(times) * (1 - np.cos(np.linspace(0, np.pi, min(count, len(times))))) / 2:
            open_[np.flatnonzero(open_)[np.abs(times[open_] - wanted).argmin()]] = False
        chosen = np.flatnonzero(~open_)
        weights[chosen] = np.diff([-0.5, *(chosen[1:] + chosen[:-1]) / 2, len(times) - 0.5])
        return weights


@dataclass(frozen=True)
class Harmonics:
    """A constant, and then the cosine and the sine of each harmonic of a `period`, s: `count` in all."""

    period: float
    count: int

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        numbers = np.arange(self.count)
        rates = self.rate * ((numbers + 1) // 2)
        phases = np.outer(times, rates) - np.pi / 2 * ((numbers % 2 == 0) & (numbers > 0))
        return np.cos(phases), -rates * np.sin(phases)

    @property
    def rate(self) -> float:
        return 2 * np.pi / self.period

    def quadrature(self, times: Floats, count: int) -> Floats:
        """All phases count alike."""
        return np.ones(len(times))


Modes = Polynomials | Harmonics


@dataclass(frozen=True, eq=False)
class Sites:
    """m positions in space and time: their mapped `points` (m, d), and the `modes` of time and their `rates` (m, K).

    `lift` (m, d + 3, D) takes the derivatives that the splines list to those that terms do. Sites that differ only in
    time share one of the `positions` (p, d), and its splines: each has its `position` (m,), and a `slot` (m,) there.
    `moments` lists one site of each time, and `moment` (m,) says which of those times each has.
    """

    points: Floats
    lift: Floats
    modes: Floats
    rates: Floats
    positions: Floats
    position: Indices
    slot: Indices
    moments: Indices
    moment: Indices

    @classmethod
    def of(cls, points: Floats, lift: Floats, times: Floats, modes: Modes) -> "Sites":
        order = np.lexsort(points.T[::-1])
        is_new = np.diff(points[order], axis=0, prepend=np.nan).any(axis=1)
        run = np.cumsum(is_new) - 1
        ranks = np.arange(len(order)) - np.flatnonzero(is_new)[run]
        # All positions get as many slots, so one with more sites than most is listed again.
        slots = int(np.quantile(np.bincount(run)[run], 0.6)) if len(run) else 1
        position, slot = np.empty((2, len(order)), dtype=np.intp)
        slot[order] = ranks % slots
        position[order] = np.cumsum(slot[order] == 0) - 1
        moments = np.unique(times, return_index=True, return_inverse=True)[1:]
        return cls(points, lift, *modes.at(times), points[order[slot[order] == 0]], position, slot, *moments)

    @property
    def slots(self) -> int:
        return int(self.slot.max(initial=0)) + 1


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The map is ξ = x + Σ `ale_map`(x) · `ale_modes`(t). Without a warp, it is x itself."""

    modes: Modes
    ale_map: Splines | None = None
    ale_modes: Modes | None = None

    @classmethod
    def following(cls, outline: Outline, times: Floats, box: Floats, modes: Modes) -> "Coordinates":
        """A map of the `box` (2, d) that takes the walls at all times to about where they are in the middle frame."""
        dimension = box.shape[1]
        size = float(np.ptp(box, axis=0).max())
        shifts = outline.points[len(times) // 2] - outline.points
        for wall in np.unique(outline.owner):
            rows = outline.owner == wall
            # A wall that only slides along itself, as a spinning ball does, would twist the map for nothing.
            velocity, normals = outline.velocity[:, rows], outline.normals[:, rows]
            if _slides(velocity, normals):
                shifts[:, rows] = 0
            elif _slides(velocity - velocity.mean(axis=1, keepdims=True), normals):
                shifts[:, rows] = shifts[:, rows].mean(axis=1, keepdims=True)
        if not shifts.any():
            return cls(modes)
        lattice = Lattice.around(box + np.c_[[-0.1 * size, 0.1 * size]], np.eye(dimension), size / _ALE_CELLS)
        rows = sample_rows(len(outline.owner), _ALE_POINTS)
        anchors = _anchors(box, outline.points[:, rows], np.linalg.norm(shifts, axis=2).max())
        fitted = [
            _displacement(lattice, np.vstack([points, anchors]), np.vstack([shift, 0 * anchors]), size)
            for points, shift in zip(outline.points[:, rows], shifts[:, rows], strict=True)
        ]
        ale_modes = replace(modes, count=min(len(times), max(modes.count, *POLYNOMIALS.values())))
        coefficients = np.einsum("jf,fnd->ndj", np.linalg.pinv(ale_modes.at(times)[0]), fitted)
        # A map that folds is no map, so walls that close in on each other are followed only in part.
        slopes = np.gradient(
            np.reshape(fitted, (len(times), *lattice.shape, -1)), lattice.step, axis=range(1, dimension + 1)
        )
        coefficients *= min(1.0, _MOST_STRAIN / np.linalg.norm(np.stack(list(slopes), axis=-1), 2, axis=(-2, -1)).max())
        return cls(modes, Splines(lattice, coefficients.reshape(*lattice.shape, -1)), ale_modes)

    def ale_map_at(self, time: float) -> Splines | None:
        if self.ale_map is None or self.ale_modes is None:
            return None
        lattice = self.ale_map.lattice
        modes = self.ale_modes.at(np.array([time]))[0][0]
        return Splines(lattice, self.ale_map.coefficients.reshape(*lattice.shape, -1, len(modes)) @ modes)

    def mapped(self, points: Floats, time: float) -> Floats:
        ale_map = self.ale_map_at(time)
        return points + ale_map.derivatives(points)[0] if ale_map else points

    def unmapped(self, positions: Floats, time: float) -> Floats:
        """About the points (m, d) that the map takes to these at this time."""
        points = positions
        ale_map = self.ale_map_at(time)
        for _ in range(6 if ale_map else 0):
            points = positions - ale_map.derivatives(points)[0] if ale_map else points
        return points

    def sites(self, points: Floats, times: Floats, mapped: Floats | None = None) -> Sites:
        """`mapped` (m, d) are the points' images, if the points were found from those."""
        count, dimension = points.shape
        listed = derivative_axes(dimension, 2)
        lift = np.zeros((count, dimension + 3, len(listed)))
        stretch = np.tile(np.eye(dimension), (count, 1, 1))
        if self.ale_map is not None and self.ale_modes is not None and count:
            modes, rates = self.ale_modes.at(times)
            derivatives = [
                term.reshape(count, dimension, modes.shape[1], *term.shape[2:])
                for term in self.ale_map.derivatives(points, 2)
            ]
            points = points + np.einsum("maj,mj->ma", derivatives[0], modes)
            stretch += np.einsum("maji,mj->mai", derivatives[1], modes)
            lift[:, LAPLACIAN, 1 : 1 + dimension] = np.einsum("majii,mj->ma", derivatives[2], modes)
            lift[:, RATE, 1 : 1 + dimension] = np.einsum("maj,mj->ma", derivatives[0], rates)
        lift[:, VALUE, 0] = 1
        lift[:, SLOPES, 1 : 1 + dimension] = stretch.swapaxes(1, 2)
        for slot, (one, other) in enumerate(listed[1 + dimension :], 1 + dimension):
            lift[:, LAPLACIAN, slot] = (1 + (one != other)) * np.sum(stretch[:, one] * stretch[:, other], axis=1)
        return Sites.of(points if mapped is None else mapped, lift, times, self.modes)


def _anchors(box: Floats, walls: Floats, travel: float) -> Floats:
    """Points (m, d) of the `box` that the map leaves in place: those far from `walls` (frames, w, d) that `travel`."""
    dimension = box.shape[1]
    last = round(_ALE_POINTS ** (1 / dimension)) - 1
    steps = np.indices([last + 1] * dimension).reshape(dimension, -1).T
    nodes = box[0] + steps * np.ptp(box, axis=0) / last
    on_an_edge = (steps % last == 0).any(axis=1)
    reach = np.maximum(travel * np.where(on_an_edge, _TO_AN_EDGE, _FADING), 2 * np.ptp(box, axis=0).max() / _ALE_CELLS)
    return nodes[KDTree(walls.reshape(-1, dimension)).query(nodes)[0] > reach]


def _slides(velocity: Floats, normals: Floats) -> bool:
    return bool(np.abs(np.sum(velocity * normals, axis=2)).max() <= 0.02 * np.abs(velocity).max())


def _displacement(lattice: Lattice, points: Floats, shifts: Floats, size: float) -> Floats:
    """The coefficients (nodes, d) of the likeliest smooth one that has these `shifts` (m, d) at the points (m, d).

    Both the splines and each Gaussian covariance are products over the axes.
    """
    lines = [Lattice(lattice.origin[[a]], np.eye(1), lattice.step, (n,)) for a, n in enumerate(lattice.shape)]
    samplings = [line.sampling(points[:, [axis]]).toarray().astype(float) for axis, line in enumerate(lines)]
    covariance = _ALE_SLACK * np.eye(len(points))
    spreads = []
    for length, variance in _ALE_SCALES:
        along = [toeplitz(np.exp(-((np.arange(n) * lattice.step / size / length) ** 2) / 2)) for n in lattice.shape]
        spreads.append(list(map(np.matmul, samplings, along)))
        covariance += variance * np.prod(
            [one @ other.T for one, other in zip(spreads[-1], samplings, strict=True)], axis=0
        )
    weights = np.linalg.solve(covariance, shifts)
    total = np.zeros((lattice.shape[0], lattice.size // lattice.shape[0] * len(lines)))
    for (_, variance), (first, *others) in zip(_ALE_SCALES, spreads, strict=True):
        total += variance * first.T @ reduce(khatri_rao, [part.T for part in (*others, weights)]).T
    return total.reshape(lattice.size, -1)
