"""From a case to results, one for each frame."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from rbfp._case.frames import Frames
from rbfp._case.geometry import Geometry
from rbfp._case.model import Case
from rbfp._errors import InputError, NumericalError
from rbfp._io.measurement import Measurement, select
from rbfp._models.ensemble import averaged
from rbfp._models.series import Failure, Smoother, Solver, solve_series
from rbfp._models.terms import with_measured_terms
from rbfp._problem.inputs import make_problem
from rbfp._problem.problem import Problem
from rbfp._result.coverage import covered, grid_axes
from rbfp._result.dataset import own_axes
from rbfp._result.field import Field
from rbfp._solvers import dispatch
from rbfp._statistics import sample_rows
from rbfp._types import Floats, Progress


@dataclass(frozen=True, eq=False)
class Result:
    """A field, the vectors that it was fitted to, and their distinct places (n, d)."""

    field: Field
    measurement: Measurement
    points: Floats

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
        self._first = self.frames.first if self.is_series and len(case.files) > 1 else self.frames.pooled()
        # The checks of the points come first: the geometry relies on them.
        make_problem(self._first.points, self._first.velocity, case.density, case.viscosity)
        self.geometry = Geometry(case, self._first.points)
        self._first = self._usable(self._first)
        dispatch.require_solvable(self._problem(self._first), case.method_settings)
        self.axes = None if case.grid is None else grid_axes(case.grid, self._first.points)
        self._anchors = self._first.points[sample_rows(len(self._first.points), 5000)]
        if case.reference and case.reference.point:
            self._anchors = self.geometry.place("reference.point", case.reference.point)[None]
        self.smoother, self.solver = Smoother(), Solver(case.method_settings)

    @cached_property
    def own_axes(self) -> list[Floats] | None:
        """The lines of the vectors' own grid, with those of the vectors that were dropped."""
        points = np.vstack([self._first.points, *self._first._rejected.values()])
        return own_axes(points[np.isfinite(points).all(axis=1)])

    def single(self, progress: Progress | None = None) -> Result:
        problem = self._problem(self._first)
        ensemble = self.model == "rans" and len(self.frames.indices) > 1
        problem = averaged(problem) if ensemble else self._with_terms(problem, self._first)
        return self._result(dispatch.solve(problem, self.case.method_settings, progress), self._first)

    def series(self, wanted: Collection[int]) -> Iterator[tuple[int, Result | Failure]]:
        """The frames with these indices, which must be consecutive; a failure may come before its turn."""
        loaded: dict[int, Measurement] = {}  # The latest few: a result comes at most two frames late.

        def load(index: int) -> Problem:
            measurement = self._usable(self.frames.load(index))
            problem = self._with_terms(self._problem(measurement), measurement)
            loaded[index] = measurement
            for old in list(loaded)[:-6]:
                del loaded[old]
            return problem

        everything, wanted = self.frames.indices, set(wanted)
        if self.model == "frames":
            # Two more on each side, so that a bad neighbour can be stepped over.
            reach = slice(max(everything.index(min(wanted)) - 2, 0), everything.index(max(wanted)) + 3)
            loaders = ((index, partial(load, index)) for index in everything[reach])
            outcomes = solve_series(loaders, self.case.dt or 1.0, self.smoother, self.solver, wanted.__contains__)
        else:
            outcomes = ((index, self._attempt(partial(load, index))) for index in sorted(wanted))
        for index, outcome in outcomes:
            if isinstance(outcome, Field):
                yield index, self._result(outcome, loaded[index])
            else:
                yield index, outcome

    def _attempt(self, load: partial[Problem]) -> Field | Failure:
        try:
            return self.solver(load())
        except (InputError, NumericalError) as error:
            return error

    def _usable(self, data: Measurement) -> Measurement:
        if data.points.shape[1] != self._first.points.shape[1]:
            raise InputError(f"It is {data.points.shape[1]}D, unlike the first frame.")
        data = select(data, ~self.geometry.solid(data.points), "inside a wall or a mask")
        if not len(data.points):
            raise InputError("Every vector is inside a wall or a mask. For a duct, give its wall 'fluid: inside'.")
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
        return data.uncertainty if usable and self.case.method == "coupled" else None

    def _problem(self, data: Measurement) -> Problem:
        case, boundaries = self.case, self.geometry.boundaries
        fluid = (case.density, case.viscosity, boundaries, case.gravity)
        return make_problem(data.points, data.velocity, *fluid, self._uncertainty(data), case.convection_velocity)

    def _with_terms(self, problem: Problem, data: Measurement) -> Problem:
        if self.model == "acceleration" and data.acceleration is None:
            raise InputError("It has no acceleration columns, unlike the first frame.")
        acceleration = data.acceleration if self.model == "acceleration" else None
        return with_measured_terms(problem, acceleration, data.reynolds_stress if self.model == "rans" else None)

    def _result(self, field: Field, data: Measurement) -> Result:
        pooled = len(self.frames.indices) > 1 and not self.is_series
        points = data.points[np.sort(np.unique(data.points, axis=0, return_index=True)[1])] if pooled else data.points
        return Result(self._referenced(field, points), data, points)

    def _referenced(self, field: Field, particles: Floats) -> Field:
        """The field at the case's pressure level, which is the same for every frame."""
        reference, anchors = self.case.reference, self._anchors
        if self.case.taps or (reference is None and not self.is_series):
            return field
        if reference is None:
            seen = covered(particles, anchors)
            shift = -field.pressure(anchors[seen] if seen.any() else particles).mean()
            description = "zero mean over a fixed set of points, in every frame"
        elif reference.free_stream_speed is None:
            shift = reference.pressure - field.pressure(anchors)[0]
            description = f"{reference.pressure:g} Pa at {reference.point}"
        else:
            # Bernoulli's constant holds where there is no vorticity; the median ignores what is left of wakes.
            sample = particles[sample_rows(len(particles), 5000)]
            spin = np.linalg.norm(field.vorticity(sample).reshape(len(sample), -1), axis=1)
            calm = sample[spin <= np.median(spin)]
            head = 0.5 * (np.sum(field.velocity(calm) ** 2, axis=1) - reference.free_stream_speed**2)
            head -= calm @ (self.case.gravity or np.zeros(field.dimension))
            shift = reference.pressure - np.median(field.pressure(calm) + field.density * head)
            description = f"{reference.pressure:g} Pa in a free stream of {reference.free_stream_speed:g} m/s"
        diagnostics = replace(field.diagnostics, pressure_reference=description)
        return replace(field, _flow=field._flow.plus_linear(float(shift)), diagnostics=diagnostics)
