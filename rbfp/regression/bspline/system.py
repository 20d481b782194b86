"""The least-squares solution of any terms on hierarchical B-splines times modes of time."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from rbfp.arrays import Floats
from rbfp.numerics.conjugate_gradients import conjugate_gradients
from rbfp.numerics.threads import Map, team
from rbfp.physics.terms import RATE, VALUE
from rbfp.regression.bspline.coordinates import Sites
from rbfp.regression.bspline.preconditioner import FullFactor, ModewiseFactor, Preconditioner
from rbfp.regression.bspline.rows import Group, PriorRows, Rows, TermRows
from rbfp.regression.bspline.space import Space, Tile

# Right sides (m, r, s) by the name of their group. A group that is left out has zeros. The prior's r is d · k · K.
Sides = Mapping[str, Floats]


class StoppingRule(NamedTuple):
    """Each of the `most` iterations must still gain a fraction of the sum of squares, the `tolerance`."""

    tolerance: float
    most: int


# For the result, by dimension. In a volume, the cells' own error is far larger than what further iterations mend.
CLOSELY = {2: StoppingRule(4e-5, 200), 3: StoppingRule(4e-4, 200)}
# For a flow on the way to it, and for what only steers the next step.
ROUGHLY, HASTILY = StoppingRule(3e-3, 30), StoppingRule(1e-2, 25)
# For a size that may come out somewhat small.
BRIEFLY = StoppingRule(5e-3, 10)
# Those tolerances hold for so many.
_ROWS_TO_AN_UNKNOWN = 10


@dataclass(frozen=True, eq=False)
class SplineFlow:
    """u and p: `level` (k,) plus the splines of a space times the modes, with coefficients (splines, k, K)."""

    space: Space
    coefficients: Floats
    level: Floats

    def values(self, sites: Sites) -> Floats:
        """(m, k)."""
        return _in_time(self._by_mode(sites, 0)[:, 0], sites.modes) + self.level

    def derivatives(self, sites: Sites, order: int = 2) -> Floats:
        """Those that terms list, (m, k, d + 3). The ones above `order` are not meaningful."""
        by_mode = self._by_mode(sites, order)
        mapped = _in_time(by_mode, sites.modes).swapaxes(1, 2)
        listed = mapped @ sites.lift[..., : mapped.shape[2]].swapaxes(1, 2)
        listed[..., RATE] += _in_time(by_mode[:, 0], sites.rates)
        listed[..., VALUE] += self.level
        return listed

    def _by_mode(self, sites: Sites, order: int) -> Floats:
        """The splines' derivatives (m, D, k, K)."""
        sums = self.space.sums_at(self.coefficients, sites, order)
        return sums.reshape(*sums.shape[:2], *self.coefficients.shape[1:]).take(sites.position, axis=0)


def _in_time(by_mode: Floats, modes: Floats) -> Floats:
    """The sum (m, …) of the parts (m, …, K) times the first K of these `modes` (m, ·)."""
    return np.einsum("m...j,mj->m...", by_mode, modes[:, : by_mode.shape[-1]])


@dataclass(frozen=True, eq=False)
class Response:
    """The `coefficients` (splines, k, K, s) that fit s right sides, and what they have `left` of each group's."""

    coefficients: Floats
    left: Sides
    converged: bool

    @cached_property
    def products(self) -> Floats:
        """(s, s), of what is left."""
        parts = (side.reshape(-1, side.shape[2]).astype(float) for side in self.left.values())
        return np.sum([part.T @ part for part in parts], axis=0)


def _width(sides: Sides) -> int:
    return max((side.shape[2] for side in sides.values()), default=0)


class LeastSquaresSystem:
    """Weighted `groups` and a prior, which conjugate gradients fit to any right sides.

    ridge: (k,), the weight of each field's squared coefficients. prior: (cells, k, K), the factors of their fourth
    derivatives. The preconditioner of a similar system may serve as a `stale` one.
    """

    def __init__(
        self,
        space: Space,
        groups: Mapping[str, Group],
        modes: int,
        ridge: Floats,
        prior: Floats | None = None,
        stale: Preconditioner | None = None,
    ) -> None:
        self.groups = groups
        self._space = space
        self._shape = (space.basis.size, len(ridge), modes)
        self._ridge: np.ndarray = ridge.astype(space.kind)[:, None, None]
        terms = {name: TermRows(space, group, *self._shape[1:]) for name, group in groups.items() if len(group.points)}
        smoothness = None if prior is None else PriorRows(space, prior)
        self._rows: dict[str, Rows] = terms | ({"prior": smoothness} if smoothness else {})
        rows = sum(np.prod(group.shape) for group in groups.values())
        self._crowding = float(rows / (_ROWS_TO_AN_UNKNOWN * np.prod(self._shape)))
        self.is_direct = space.kind == np.float64
        self.preconditioner = stale or (FullFactor if self.is_direct else ModewiseFactor)(
            space, list(terms.values()), smoothness, ridge
        )

    def solved(self, level: Floats, start: Floats | None, stopping_rule: StoppingRule) -> Response:
        """For the groups' own right sides, and fields that are `level` (k,) without any spline."""
        without_splines = np.pad(level[None, :, None], [(0, 0), (0, 0), (0, self._space.tree.dimension + 2)])
        sides = {name: -group.residuals(without_splines)[..., None] for name, group in self.groups.items()}
        return self.response(sides, stopping_rule, start)

    def response(self, sides: Sides, stopping_rule: StoppingRule, start: Floats | None = None) -> Response:
        """The search begins at `start` (splines, k, K, s), or at 0."""
        coefficients, converged = self.fitted(sides, stopping_rule, start)
        with team() as run:
            return Response(coefficients, self._left(sides, coefficients, run), converged)

    def fitted(self, sides: Sides, stopping_rule: StoppingRule, start: Floats | None = None) -> tuple[Floats, bool]:
        """Only the coefficients of the `response`, and whether they have converged."""
        start = None if self.is_direct else start
        coefficients = np.zeros((*self._shape, _width(sides)), dtype=self._space.kind)
        with team() as run:
            left = sides
            if start is not None:
                coefficients += self._space.reached(start)
                left = self._left(sides, coefficients, run)
            right = self._transposed_times(left, run) - self._ridge * coefficients

            guess = partial(self.preconditioner, run=run)
            if self.is_direct:
                return guess(right), True
            may_stop = partial(_may_stop, stopping_rule.tolerance, self._crowding, _squares(sides), _squares(left))
            change, converged = conjugate_gradients(
                partial(self._normal_times, run=run), right, guess, may_stop, stopping_rule.most, right.shape[3]
            )
            return coefficients + change, converged

    def _left(self, sides: Sides, coefficients: Floats, run: Map) -> Sides:
        by_field = self._space.bases.unfolded(coefficients.reshape(*self._shape[:2], -1))
        left: dict[str, Floats] = {
            name: np.zeros((*group.shape, coefficients.shape[3])) for name, group in self.groups.items()
        }
        for name, rows in self._rows.items():
            parts = run(partial(rows.times, coefficients=by_field), rows.sampling.tiles)
            left[name] = sides.get(name, 0) - rows.by_site(np.concatenate(parts))
        return left

    def _transposed_times(self, sides: Sides, run: Map) -> Floats:
        values = {rows: rows.by_position(sides[name]) for name, rows in self._rows.items() if name in sides}
        return self._spread(lambda rows, tile: values[rows][tile.span], values, _width(sides), run)

    def _normal_times(self, coefficients: Floats, run: Map) -> Floats:
        by_field = self._space.bases.unfolded(coefficients.reshape(*self._shape[:2], -1))
        image = self._spread(
            lambda rows, tile: rows.times(tile, by_field), self._rows.values(), coefficients.shape[3], run
        )
        return image + self._ridge * coefficients

    def _spread(self, values: Callable[[Rows, Tile], Floats], some: Iterable[Rows], width: int, run: Map) -> Floats:
        """The transposes of `some` rows times their `values` in each tile: (splines, k, K, width)."""
        tasks = [(rows, tile) for rows in some for tile in rows.sampling.tiles]
        parts = run(lambda task: task[0].transposed_times(task[1], values(*task)), tasks)
        total = np.zeros((self._space.bases.local.size, *self._shape[1:], width), dtype=self._space.kind)
        for (rows, tile), part in zip(tasks, parts, strict=True):
            total[tile.splines, rows.fields] += part.reshape(len(part), -1, *total.shape[2:])
        return self._space.bases.folded(total)


def _may_stop(
    tolerance: float, crowding: float, whole: float, at_the_start: float, gains: Sequence[float], next_gain: float
) -> bool:
    """Whether the next gain is below that fraction of the `whole` sum of squares which is left, or was taken up.

    Where the rows are `crowding`, more is left, and yet the unknowns are no less to be resolved.
    """
    left = at_the_start - sum(gains)
    return next_gain <= tolerance * max(min(whole - left, left / crowding), 1e-9 * whole, 1e-300)


def _squares(sides: Sides) -> float:
    return float(sum(np.sum(side**2, dtype=float) for side in sides.values()))
