"""One frame's pressure, from a window of its neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np

from rbfp._basis.splines import Splines
from rbfp._basis.temporal import Wander
from rbfp._errors import InputError
from rbfp._models.ends import along_the_patterns
from rbfp._models.known import with_term
from rbfp._models.paths import Carrier, Paths, TimeDerivative, View
from rbfp._models.snapshots import Snapshot, uncovered
from rbfp._problem.momentum import SmoothTerm
from rbfp._problem.problem import Problem, Solution
from rbfp._problem.settings import CoupledSettings, Settings
from rbfp._result.field import Field
from rbfp._result.reference import make_field
from rbfp._solvers import coupled, dispatch
from rbfp._solvers.lattice import draws
from rbfp._solvers.lattice.integration import potential_part
from rbfp._solvers.lattice.method import lattice_settings, with_taps
from rbfp._statistics import rms, sample_rows
from rbfp._types import Mask

_MOST_UNCOVERED, _MOVING_MASK = 0.05, 0.002
# Between frames: radians by which the fluid turns or is strained, and the share of the field that it crosses.
_MOST_TURN, _MOST_TRAVEL = 0.6, 0.3


@dataclass(frozen=True)
class Timing:
    """How frames are differenced: along lines that move with the `carrier`, over `window` frames."""

    carrier: Carrier
    window: int
    wander: Wander

    @classmethod
    def learnt(cls, snapshots: Sequence[Snapshot], dt: float, most: int) -> "Timing":
        """The lines whose slope is known best, and as many frames as improve it, up to `most` on each side."""
        middle, views = snapshots[len(snapshots) // 2], [snapshot.view for snapshot in snapshots]
        points = middle.problem.points[sample_rows(len(middle.problem.points), 2000)]
        velocity, candidates = middle.view.velocity.jet(points)[0], []
        # The fit has taken out most of the noise, and this share of it is a guess for very short series.
        guess = (0.3 * middle.noise) ** 2 + 1e-10 * float(np.var(velocity))
        for carrier in get_args(Carrier):
            paths = Paths(views, middle.view, dt, carrier)
            lines = paths.lines(points, velocity)
            # In a fast stream no line stays in view for long, so the furthest frames are left out.
            order = np.argsort(np.abs(paths.steps), kind="stable")
            whole = np.logical_and.accumulate(lines.seen[order])
            count = max(int(np.sum(whole.mean(axis=1) > 0.3)), min(3, len(views)))
            runs = lines.velocities[order[:count]][:, whole[count - 1]].reshape(count, -1).T
            wander = Wander.learnt(runs, paths.steps[order[:count]], 1, guess)
            steps = np.arange(-(reach := wander.useful_reach(1, most)), reach + 1.0)
            error = wander.weights(steps, np.abs(steps)[None] <= len(views) // 2, 1)[1][0]
            candidates.append((error, cls(carrier, 2 * reach + 1, wander)))
        return min(candidates, key=lambda candidate: candidate[0])[1]


@dataclass(frozen=True, eq=False)
class Window:
    """A frame, the `views` of all that it is differenced with, and its `nearest` neighbours."""

    current: Snapshot
    views: Sequence[View]
    nearest: Sequence[Snapshot]

    def solve(self, dt: float, timing: Timing, settings: Settings) -> Field:
        if self.current.on_lattice and isinstance(settings, CoupledSettings) and not settings.describe_gaussians:
            field = make_field(self.current.problem, self._on_lattice(dt, timing))
        else:
            field = dispatch.solve(self.problem(dt, timing), settings)
        about = field.diagnostics
        chosen, warnings = about.settings | {"frames": len(self.views)}, (*self._doubts(dt), *about.warnings)
        return replace(field, diagnostics=replace(about, settings=chosen, warnings=warnings))

    def problem(self, dt: float, timing: Timing) -> Problem:
        """With ∂u/∂t as a known term."""
        return with_term(self.current.problem, TimeDerivative(self._paths(dt, timing), timing.wander))

    def _on_lattice(self, dt: float, timing: Timing) -> Solution:
        """The neighbours smooth the velocity too, and the pressure is the integral of the forces."""
        problem, fit, paths = self.current.problem, self.current.on_lattice, self._paths(dt, timing)
        assert fit is not None
        lattice, momentum = fit.velocity.lattice, problem.momentum
        nodes, alone = lattice.inner_nodes(), fit.velocity.jet_at_inner_nodes(0)[0]
        if paths.is_lopsided:
            lines, along = along_the_patterns(paths, timing.wander, fit.velocity)
        else:
            along = paths.derivative(lines := paths.lines(nodes, alone), timing.wander, 1)[0]
        velocity = fit.velocity.plus_at_inner_nodes(paths.derivative(lines, timing.wander, 0)[0] - alone)
        values, gradient = velocity.jet_at_inner_nodes(1)
        change = along - np.einsum("mij,mj->mi", gradient, lines.carriers)
        # Continuity leaves ∂u/∂t no divergence. What the differences give it is error, most of all in vortex cores.
        # The two further terms cancel what the velocity's own small divergence does to the convection.
        spread = np.einsum("mii->m", gradient)[:, None] * (values - paths.present.stream)
        known = change + momentum.known_acceleration(nodes)
        forces = np.sum(momentum.parts([values, gradient], known, velocity.laplacian_at_inner_nodes()), axis=0)
        trust = fit.integrator.trust(forces, fit.inside)
        excess = potential_part(lattice, change + gradient @ paths.present.stream + spread, trust)
        change, forces = change - excess, forces + momentum.density * excess
        pressure = fit.integrator(forces, fit.inside, trust)[..., None]
        flow = Splines(lattice, np.concatenate([velocity.coefficients, pressure], axis=-1))
        term = SmoothTerm(Splines(lattice, np.zeros_like(velocity.coefficients)).plus_at_inner_nodes(change))
        error = np.sqrt(max(fit.held_out_misfit**2 - fit.noise**2, (0.1 * fit.noise) ** 2))
        errors = draws.of_an_integral(fit.integrator, pressure[..., 0], forces, fit.inside, error, self._holes())
        settings = lattice_settings(lattice, fit.overlap)
        measures = fit.noise, fit.outliers, fit.converged, fit.held_out_misfit
        outcome = Solution(flow, momentum.plus(term), settings, *measures, errors=errors)
        outcome = with_taps(outcome, problem.conditions.taps, problem.points)
        return coupled.assess(replace(problem, momentum=momentum.plus(term)), outcome, sample_size=1280)

    def _holes(self) -> Mask:
        """The nodes of the lattice that are masked in this frame or its nearest ones, if that mask moves."""
        fits = [own.on_lattice for own in (self.current, *self.nearest) if own.on_lattice]
        inside = np.all([fit.inside for fit in fits if fit.inside.shape == fits[0].inside.shape], axis=0)
        return ~inside & self._mask_moves

    @cached_property
    def _uncovered(self) -> float:
        return max(uncovered(self.current, other) for other in self.nearest)

    @property
    def _mask_moves(self) -> bool:
        fit = self.current.on_lattice
        return bool(fit and fit.gridded and not self.current.problem.walls and self._uncovered > _MOVING_MASK)

    def _doubts(self, dt: float) -> list[str]:
        current, notes = self.current, []
        points = current.problem.points[sample_rows(len(current.problem.points), 500)]
        velocity, gradient = current.view.velocity.jet(points, 1)
        gap = dt * min(abs(other.view.step - current.view.step) for other in self.nearest)
        turn = gap * rms(np.linalg.norm(gradient, axis=(1, 2))) / np.sqrt(2)
        travel = gap * np.max(
            np.abs(velocity @ current.view.axes.T).mean(axis=0) / (current.view.high - current.view.low)
        )
        if turn > _MOST_TURN or travel > _MOST_TRAVEL:
            notes.append(
                f"The frames are too far apart: from one to the next, the fluid turns by {turn:.2g} rad and crosses "
                f"{travel:.0%} of the field. Check dt, record faster, or take the mean pressure with model rans."
            )
        if (share := self._uncovered) > _MOST_UNCOVERED:
            notes.append(
                f"A neighbouring frame has no data near {share:.0%} of the vectors, so ∂u/∂t is extrapolated there."
            )
        elif self._mask_moves:
            notes.append(
                "The mask changes from frame to frame, and the pressure next to it is a guess. If it hides a body that "
                "moves, declare that as a wall: 'outlines: mask' in the case file, or a MovingWall."
            )
        return notes

    def _paths(self, dt: float, timing: Timing) -> Paths:
        if len(self.views) < 2:
            raise InputError("A time derivative needs at least two usable frames near each other.")
        return Paths(self.views, self.current.view, dt, timing.carrier)


def window_of(position: int, snapshots: Sequence[Snapshot], size: int) -> Window:
    """The `size` frames round the one at this position: as many on each side, or more on one where the other ends."""
    current = snapshots[position]
    near = [other for other in snapshots if abs(other.view.index - current.view.index) <= size + 1]
    start = int(np.clip(near.index(current) - (size - 1) // 2, 0, max(len(near) - size, 0)))
    chosen = near[start : start + size]
    place = chosen.index(current)
    return Window(
        current, [other.view for other in chosen], chosen[max(place - 1, 0) : place] + chosen[place + 1 : place + 2]
    )
