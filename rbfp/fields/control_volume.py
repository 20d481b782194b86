"""The force on all that lies in a rectangular control volume, from the momentum that crosses its faces.

Since ∇·u = 0, the momentum within follows from the faces too (Noca, Shiels and Jeon, 1999): ∫ u dV = ∮ x (u·n) dS.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.bases.smooth import Smooth
from rbfp.errors import InputError
from rbfp.estimation.error_samples import ErrorSamples
from rbfp.fields.budget import MomentumBudget, free_stream_pressure
from rbfp.fields.coverage import covered
from rbfp.geometry.fitted_walls import FittedWalls
from rbfp.geometry.quadrature import point_areas
from rbfp.numerics.neighbours import interpolate, spacing_of
from rbfp.physics.momentum import implied_acceleration

# By dimension: nodes to a spacing of the vectors, and the most along a side.
_NODES, _MOST_NODES = {2: 2.0, 3: 1.0}, {2: 1000, 3: 80}
# In spacings: a position is unseen this far from any vector, and a face this far beyond them all is refused.
_UNSEEN = 2.0
# In the same units: the vectors stay this far from a body.
_IN_A_BODY = 1.2
# So many other boxes, each face of which moves by up to this fraction of the box, show how well momentum is kept.
_OTHERS, _INSET = 12, 0.12
# The fraction of the faces that may be unseen, as where a wheel touches the ground.
_MOST_UNSEEN = 0.03


class EnclosedForce(NamedTuple):
    """The force of the fluid, and one standard deviation of it, each (d,), N (N/m in planar flow)."""

    total: Floats
    uncertainty: Floats


@dataclass(frozen=True, eq=False)
class ControlVolume:
    """A flow, with all that its momentum needs. A box is (2, d): its lower and its upper corner, m."""

    flow: Smooth
    density: float
    viscosity: float
    budget: MomentumBudget
    particles: Floats
    errors: ErrorSamples | None
    walls: FittedWalls | None

    def force(self, box: Floats) -> EnclosedForce:
        """Any box round the same bodies should give the same force, so the scatter among them counts as an error."""
        require_within(box, self.particles)
        # Boxes that differ by less than a vector have noise of their own.
        nudges = np.linspace(-1, 1, 5)[:, None, None] * self._spacing
        alike = [other for nudge in nudges if self._holds_the_same(other := self._inset(box, nudge), box)]
        total = np.mean(list(map(self._total, alike)), axis=0)
        insets = np.random.default_rng(0).uniform(-_INSET, _INSET, (_OTHERS, *box.shape)) * np.ptp(box, axis=0)
        others = [other for inset in insets if self._holds_the_same(other := self._inset(box, inset), box)]
        scatter = 1.48**2 * np.median([(self._total(other) - total) ** 2 for other in others + alike], axis=0)
        return EnclosedForce(total, np.sqrt(scatter + self._sampled_variance(box)))

    def diagnosis(self, box: Floats) -> str | None:
        unseen = self._unseen_fraction(box)
        if unseen <= _MOST_UNSEEN:
            return None
        return (
            f"{unseen:.0%} of the box's faces lie where there are no vectors, so its force is a guess. Move them out "
            "of bodies and shadows."
        )

    def _total(self, box: Floats) -> Floats:
        points, elements = self._faces(box)
        derivatives = self.flow.derivatives(points, 1 if self.budget.is_steady else 2)
        velocity, gradient = derivatives[0][:, :-1], derivatives[1][:, :-1]
        pressure = derivatives[0][:, -1] - self.density * points @ self.budget.gravity
        flux = velocity[:, :, None] * velocity[:, None] + self._at(points, self.budget.stress)
        densities = np.full(len(points), self.density)
        if self.budget.free_stream:
            densities = self.budget.free_stream.densities(velocity, pressure - self._level)
        stress = self.viscosity * (gradient + gradient.swapaxes(1, 2)) - densities[:, None, None] * flux
        force = np.einsum("mij,mj->i", stress, elements) - pressure @ elements
        # An error in the mass flux would carry the mean velocity with it.
        force += np.einsum("m,mj,mj->", densities, velocity, elements) * velocity.mean(axis=0) * self.budget.is_steady
        if not self.budget.is_steady:
            force += self._unsteady(points - box.mean(axis=0), elements, points, derivatives)
        return force + self.density * (self._displaced(box) + self._forcing_within(box))

    def _unsteady(self, arms: Floats, elements: Floats, points: Floats, derivatives: list[Floats]) -> Floats:
        """Less the rate of the momentum within the faces, whose points (m, d) have these `arms` from the middle."""
        implied = self._inertia(points, derivatives)
        if self.budget.rate is None:
            return -arms.T @ np.sum(implied * elements, axis=1)
        # An integrated pressure has errors from everywhere. That which the forces along the faces give has only theirs.
        inertia = self.density * self.budget.rate.derivatives(points)[0]
        momentum_residual = inertia - implied
        mended = (
            np.sum(arms * elements, axis=1) @ momentum_residual - np.sum(arms * momentum_residual, axis=1) @ elements
        )
        return mended / (arms.shape[1] - 1) - arms.T @ np.sum(inertia * elements, axis=1)

    def _inertia(self, points: Floats, derivatives: list[Floats]) -> Floats:
        """ρ ∂u/∂t (m, d), as the other terms of the balance imply it."""
        convection = np.einsum("mij,mj->mi", derivatives[1][:, :-1], derivatives[0][:, :-1])
        on_unit_mass = self.budget.gravity + self._at(points, self.budget.forcing) - convection
        on_unit_mass -= self._stress_divergence(points)
        return self.density * (on_unit_mass + implied_acceleration(derivatives, self.viscosity, self.density))

    def _stress_divergence(self, points: Floats) -> Floats:
        divergence = np.zeros(points.shape)
        for axis, step in enumerate(self._spacing * np.eye(points.shape[1])) if self.budget.stress is not None else ():
            change = self._at(points + step, self.budget.stress) - self._at(points - step, self.budget.stress)
            divergence += np.asarray(change)[..., axis] / (2 * self._spacing)
        return divergence

    def _displaced(self, box: Floats) -> Floats | float:
        """The inertia of the fluid that the declared bodies displace, less its weight, over the density."""
        if self.walls is None or not (rows := within(self.walls.points, box)).any():
            return self._displaced_by_holes(box)
        points, normals = self.walls.points[rows], self.walls.normals[rows]
        volume = 0.0
        if self.budget.gravity.any():
            volume = (
                -point_areas(points, normals) @ np.sum((points - points.mean(axis=0)) * normals, axis=1) / len(box.T)
            )
        inertia = 0.0 if self.budget.displaced is None else self.budget.displaced[rows].sum(axis=0)
        return inertia - volume * self.budget.gravity

    def _displaced_by_holes(self, box: Floats) -> Floats | float:
        """The fit goes on through a hole without divergence, so it has the momentum of the body's own volume."""
        if self.budget.rate is None and not self.budget.gravity.any():
            return 0.0
        nodes, volume = self._nodes(box)
        depths = self._tree.query(nodes)[0] / self._spacing
        hidden = nodes[ndimage.binary_propagation(depths > _UNSEEN, mask=depths > _IN_A_BODY)]
        total = -len(hidden) * self.budget.gravity
        if self.budget.rate is not None:
            values, slopes = (part[:, :-1] for part in self.flow.derivatives(hidden, 1))
            total += np.sum(self.budget.rate.derivatives(hidden)[0] + np.einsum("mij,mj->mi", slopes, values), axis=0)
        return volume * total

    def _nodes(self, box: Floats) -> tuple[Floats, float]:
        """A grid (nx, ny[, nz], d) within it, and the volume of each node."""
        nodes = np.stack(np.meshgrid(*self._lines(box), indexing="ij"), axis=-1)
        return nodes, float(np.ptp(box, axis=0).prod()) / nodes[..., 0].size

    def _forcing_within(self, box: Floats) -> Floats | float:
        if self.budget.forcing is None:
            return 0.0
        grid, volume = self._nodes(box)
        nodes = grid.reshape(-1, box.shape[1])
        fluid = ~self.walls.cover(nodes, self.particles) if self.walls else covered(self.particles, nodes)
        return volume * np.sum(self._at(nodes[fluid], self.budget.forcing), axis=0)

    def _sampled_variance(self, box: Floats) -> Floats | float:
        if self.errors is None or self.budget.rate is not None:  # With a rate, the fitted pressure takes no part.
            return 0.0
        points, elements = self._faces(box)
        values, slopes = (part[:, -self.errors.count :] for part in self.errors.functions.derivatives(points, 1))
        drawn = -elements.T @ values
        if not self.budget.is_steady:
            drawn += (points - box.mean(axis=0)).T @ np.einsum("msj,mj->ms", slopes, elements)
        return np.mean(drawn**2, axis=1)

    def _at(self, points: Floats, values: Floats | None) -> Floats | float:
        """From the particles."""
        if values is None:
            return 0.0
        return interpolate(self.particles, values.reshape(len(values), -1), points).reshape(-1, *values.shape[1:])

    def _lines(self, box: Floats) -> list[Floats]:
        """The middles of even steps along each axis."""
        dimension = box.shape[1]
        counts = np.clip(_NODES[dimension] * np.ptp(box, axis=0) / self._spacing, 16, _MOST_NODES[dimension])
        return [
            low + (high - low) * (np.arange(n) + 0.5) / n for low, high, n in zip(*box, counts.astype(int), strict=True)
        ]

    def _faces(self, box: Floats) -> tuple[Floats, Floats]:
        """Nodes (m, d), and their outward normals times their areas."""
        lines, sides = self._lines(box), np.ptp(box, axis=0)
        nodes, elements = [], []
        for axis, end in product(range(len(sides)), (0, 1)):
            grid = np.meshgrid(*lines[:axis], box[end, [axis]], *lines[axis + 1 :])
            nodes.append(np.column_stack([part.ravel() for part in grid]))
            area = sides.prod() / sides[axis] / len(nodes[-1])
            elements.append(np.tile((2 * end - 1) * area * np.eye(len(sides))[axis], (len(nodes[-1]), 1)))
        return np.vstack(nodes), np.vstack(elements)

    def _inset(self, box: Floats, inset: Floats) -> Floats:
        """A face at the edge of the vectors stays, since the box may stand on it."""
        edges = np.array([self._tree.mins, self._tree.maxes])
        inward = np.array([[1], [-1]])
        room = inward * (box - edges)
        return box + inward * np.maximum(inset, -room) * (room > self._spacing / 4)

    def _holds_the_same(self, other: Floats, box: Floats) -> bool:
        walls = box[:0] if self.walls is None else self.walls.points
        has_the_walls = np.array_equal(within(walls, other), within(walls, box))
        return has_the_walls and self._unseen_fraction(other) <= self._unseen_fraction(box) + _MOST_UNSEEN / 10

    def _unseen_fraction(self, box: Floats) -> float:
        points, elements = self._faces(box)
        return float(np.average(self._tree.query(points)[0] > _UNSEEN * self._spacing, weights=np.abs(elements).sum(1)))

    @cached_property
    def _level(self) -> float:
        """Of a gas's free stream."""
        assert self.budget.free_stream is not None
        return free_stream_pressure(self.flow, self.budget.free_stream, self.particles)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.particles, balanced_tree=False)

    @cached_property
    def _spacing(self) -> float:
        return spacing_of(self.particles)


def require_within(box: Floats, particles: Floats) -> None:
    """Refuse a box (2, d) that is flat, or reaches beyond the particles (n, d)."""
    low, high = particles.min(axis=0), particles.max(axis=0)
    if np.any(box[0] >= box[1]):
        raise InputError("The box has no thickness. Give corners that differ along every axis.")
    beyond = max((low - box[0]).max(), (box[1] - high).max())
    if beyond > 0 and beyond > _UNSEEN * spacing_of(particles):
        span = " to ".join(f"({', '.join(f'{x:.4g}' for x in end)})" for end in (low, high))
        raise InputError(f"The box reaches beyond the vectors, which go from {span} m. Keep it within them.")


def within(points: Floats, box: Floats) -> Mask:
    """Which points (m, d) lie in the box (2, d)."""
    return ((points >= box[0]) & (points <= box[1])).all(axis=1)
