"""From a case to results, one for each frame."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rbfp._basis.grid import grid_lines
from rbfp._case.frames import Frames
from rbfp._case.geometry import Body, Geometry
from rbfp._case.model import Case
from rbfp._errors import InputError, OutOfPlane, TooFewError
from rbfp._io.measurement import Measurement, select
from rbfp._models.ensemble import averaged
from rbfp._models.known import with_measured_terms
from rbfp._models.pooled import can_pool, is_sparse, require_poolable
from rbfp._models.series import Failure, Recording, tune
from rbfp._problem.inputs import make_problem
from rbfp._problem.problem import Problem
from rbfp._problem.surroundings import with_surroundings
from rbfp._result.coverage import covered, grid_axes
from rbfp._result.field import Field
from rbfp._solvers import dispatch
from rbfp._statistics import sample_rows
from rbfp._types import Floats, Progress

# A frame's index, and itself if it is in memory anyway.
Item = tuple[int, Measurement | None]


@dataclass(frozen=True, eq=False)
class Result:
    """A field, the vectors that it was fitted to, their distinct places (n, d) in the fluid, and the walls."""

    field: Field
    measurement: Measurement
    points: Floats
    bodies: list[Body]

    @property
    def warnings(self) -> list[str]:
        return [*self.measurement.warnings, *self.field.diagnostics.warnings]


class Pipeline:
    """Everything that is settled before the first fit. Bad input is refused here."""

    def __init__(self, case: Case) -> None:
        self.frames = Frames(case)
        self.case = case = case.model_copy(update={"dt": self.frames.dt})
        self.model = self.frames.model()
        self.is_series = len(self.frames.indices) > 1 and self.model not in ("steady", "rans")
        self.is_pooled = self._needs_a_pool()
        self.is_series |= self.is_pooled
        apart = self.is_series and len(case.files) > 1 and not self.is_pooled
        self._first = self.frames.first if apart else self.frames.pooled()
        # The checks of the points come first: the geometry relies on them.
        make_problem(self._first.points, self._first.velocity, case.density, case.viscosity)
        self.geometry = Geometry(case, self._first.points, self.frames if self.is_series else None)
        self._first = self._usable(self._first)
        self._pool = self._first if self.is_pooled else None
        dispatch.require_solvable(self._problem(self._first), case.method_settings)
        self.stream = self._first.velocity.mean(axis=0)
        self.axes = None if case.grid is None else grid_axes(case.grid, self._first.points)
        if self.is_series and self._first.frame is not None:  # Each process would get a copy of the whole recording.
            self._first = select(self._first, sample_rows(len(self._first.points), 100_000))
        self._anchors = self._first.points[sample_rows(len(self._first.points), 5000)]
        if case.reference and case.reference.point:
            self._anchors = self.geometry.place("reference.point", case.reference.point)[None]

    @property
    def pool(self) -> Measurement:
        """All the usable vectors of a series that `is_pooled`."""
        assert self._pool is not None
        return self._pool

    @cached_property
    def first(self) -> Measurement:
        return self._usable(self.frames.first)

    def _needs_a_pool(self) -> bool:
        case, frames = self.case, self.frames
        if self.model not in ("frames", "acceleration"):
            return False
        scattered = frames.has_stamps and (case.at or self.model == "frames")
        if case.period or scattered or (case.at and (case.walls or case.symmetry_axis)):
            require_poolable(case.method_settings, case.window)
            return True
        sparse = is_sparse(frames.counts, frames.first.points.shape[1], self.model == "acceleration")
        return bool(sparse and self.is_series and case.dt and can_pool(case.method_settings, case.window))

    @cached_property
    def own_axes(self) -> list[Floats] | None:
        """The lines of the vectors' own grid, with those of the vectors that were dropped."""
        points = np.vstack([self._first.points, *self._first._rejected.values()])
        return grid_lines(points[np.isfinite(points).all(axis=1)])

    def single(self, progress: Progress | None = None) -> Result:
        problem = self._problem(self._first)
        ensemble = self.model == "rans" and len(self.frames.indices) > 1
        problem = averaged(problem) if ensemble else self._with_terms(problem, self._first)
        return self._result(dispatch.solve(problem, self.case.method_settings, progress), self._first)

    def tune(self) -> tuple[Recording, Iterator[Any]]:
        """The recording, and its frames."""
        dt = self.case.dt if self.model in ("frames", "acceleration") else None
        return tune(self._items(self.frames.indices), self._load, self.case.method_settings, dt, self.case.window)

    def resume(self, tuning: dict[str, Any], wanted: Sequence[int]) -> tuple[Recording, Iterator[Any]]:
        """The recording of an earlier `tuning`, and the frames that the `wanted` ones need."""
        first = next(filter(None, map(self._attempt, self._items(self.frames.indices))))
        recording = Recording.resumed(self._load, first, self.case.method_settings, self.case.dt or 1.0, tuning)
        reach = recording.reach
        return recording, self._items(
            [i for i in self.frames.indices if min(wanted) - reach <= i <= max(wanted) + reach]
        )

    def result(self, field: Field | Failure, data: Measurement, index: int | None = None) -> Result | Failure:
        """Of the frame with this index, whose vectors are `data`."""
        return self._result(field, data, index) if isinstance(field, Field) else field

    def problem_with_terms(self, data: Measurement, index: int | None) -> Problem:
        return self._with_terms(self._problem(data, index), data)

    def _items(self, indices: Sequence[int]) -> Iterator[tuple[int, Item]]:
        return ((index, (index, self.frames.item(index))) for index in indices)

    def _load(self, item: Item) -> tuple[Problem, Measurement]:
        index, loaded = item
        measurement = self._usable(loaded or self.frames.load(index))
        problem, step = self.problem_with_terms(measurement, index), self.frames.steps[index]
        return problem if step == index else replace(problem, time=step * (self.case.dt or 1.0)), measurement

    def _attempt(self, frame: tuple[int, Item]) -> Problem | None:
        try:
            return self._load(frame[1])[0]
        except InputError:
            return None

    def _usable(self, data: Measurement) -> Measurement:
        if data.points.shape[1] != self._first.points.shape[1]:
            raise InputError(f"It is {data.points.shape[1]}D, unlike the first frame.")
        data = select(data, ~self.geometry.solid(data.points), "inside a wall or a mask")
        if not len(data.points):
            raise TooFewError("Every vector is inside a wall or a mask. For a duct, give its wall 'fluid: inside'.")
        needed = {"acceleration": data.acceleration, "rans": data.reynolds_stress}.get(self.model)
        if needed is not None:
            data = select(
                data, np.all(np.isfinite(needed).reshape(len(needed), -1), axis=1), "without the model's columns"
            )
        sigma = self._uncertainty(data)
        return data if sigma is None else select(data, np.all(np.isfinite(sigma), axis=1), "without an uncertainty")

    def _uncertainty(self, data: Measurement) -> Floats | None:
        """A column that is mostly empty or zero is a placeholder."""
        usable = data.uncertainty is not None and np.mean(data.uncertainty > 0) > 0.6
        counted = None if data.samples is None else np.where(data.samples >= 1, data.samples, np.nan)[:, None] ** -0.5
        spread = data.uncertainty if usable else None if counted is None else counted + 0 * data.points
        return spread if self.case.method == "coupled" else None

    def _problem(self, data: Measurement, index: int | None = None) -> Problem:
        case, walls = self.case, [body.wall for body in self.geometry.bodies(index, data.points)]
        boundaries = [*walls, *self.geometry.others]
        fluid = (case.density, case.viscosity, boundaries, case.gravity)
        symmetry = (None, None) if self.geometry.axis is None else (self.geometry.axis, data.swirl)
        problem = make_problem(
            data.points, data.velocity, *fluid, self._uncertainty(data), case.convection_velocity, *symmetry
        )
        return with_surroundings(problem, case.rotation, case.rotation_centre, case.depth)

    def _with_terms(self, problem: Problem, data: Measurement) -> Problem:
        if self.model == "acceleration" and data.acceleration is None:
            raise InputError("It has no acceleration columns, unlike the first frame.")
        acceleration = data.acceleration if self.model == "acceleration" else None
        spread = None if acceleration is None else data.acceleration_uncertainty
        spread = spread if spread is not None and np.all(spread > 0) else None
        return with_measured_terms(
            problem, acceleration, data.reynolds_stress if self.model == "rans" else None, spread
        )

    def _result(self, field: Field, data: Measurement, index: int | None = None) -> Result:
        pooled = len(self.frames.indices) > 1 and not self.is_series
        points = data.points[np.sort(np.unique(data.points, axis=0, return_index=True)[1])] if pooled else data.points
        if self.geometry.axis is not None:
            data = replace(data, warnings=tuple(text for text in data.warnings if not isinstance(text, OutOfPlane)))
        bodies = self.geometry.bodies(index, points)
        points = points[~self.geometry.swept(bodies, points, points)]
        doubts = [
            f"Wall {number}: {doubt}"
            for number, body in enumerate(bodies)
            if (doubt := field._friction_doubt(body.seen_wall))
        ]
        return Result(self._referenced(field, points), replace(data, notes=(*data.notes, *doubts)), points, bodies)

    def _referenced(self, field: Field, particles: Floats) -> Field:
        """The field at the case's pressure level, which is the same for every frame."""
        reference, anchors = self.case.reference, self._anchors
        if self.case.taps or (reference is None and not self.is_series):
            return field
        if reference is None:
            still = self.own_axes is not None and not self.case.moves
            nearly_whole = still and len(particles) > 0.9 * len(self.frames.first.points)
            seen = np.ones(len(anchors), dtype=bool) if nearly_whole else covered(particles, anchors)
            known = anchors[seen] if seen.any() else particles
            shift = -field.pressure(known).mean()
            description = "zero mean over a fixed set of points, in every frame"
        elif reference.free_stream_speed is None:
            known, shift = anchors, reference.pressure - field.pressure(anchors)[0]
            description = f"{reference.pressure:g} Pa at {reference.point}"
        else:
            # Bernoulli's constant holds where there is no vorticity; the median ignores what is left of wakes.
            sample = particles[sample_rows(len(particles), 5000)]
            spin = np.linalg.norm(field.vorticity(sample).reshape(len(sample), -1), axis=1)
            known = calm = sample[spin <= np.median(spin)]
            head = 0.5 * (np.sum(field.velocity(calm) ** 2, axis=1) - reference.free_stream_speed**2)
            head -= calm @ (self.case.gravity or np.zeros(field.dimension))
            shift = reference.pressure - np.median(field.pressure(calm) + field.density * head)
            description = f"{reference.pressure:g} Pa in a free stream of {reference.free_stream_speed:g} m/s"
        diagnostics = replace(field.diagnostics, pressure_reference=description)
        errors = field._errors and field._errors.referred_to(known)
        return replace(field, _flow=field._flow.plus_linear(float(shift)), diagnostics=diagnostics, _errors=errors)
