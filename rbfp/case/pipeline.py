"""From a case to results, one for each frame."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from rbfp import checks as check
from rbfp.arrays import Floats, Progress
from rbfp.case.boundaries.bodies import Body, shape_condition
from rbfp.case.boundaries.layout import Geometry, symmetry_axis_of
from rbfp.case.buoyancy import Buoyancy
from rbfp.case.coefficients import Scales
from rbfp.case.control_volumes import ControlVolumeBox, box_diagnoses, boxes_round_the_walls
from rbfp.case.frames import Frames
from rbfp.case.model import Case
from rbfp.case.reference_pressure import ReferencePressure
from rbfp.errors import Diagnosis, InputError, OutOfPlane, TooFewError
from rbfp.fields.coverage import grid_axes
from rbfp.fields.field import Field
from rbfp.geometry.outlines import Outline
from rbfp.io.measurement import Measurement, select
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame, stated_columns, usable_rows
from rbfp.methods.coupled import require_solvable, solve_frame
from rbfp.methods.plan import Clock, Request, make_plan
from rbfp.numerics.grid import grid_lines
from rbfp.numerics.statistics import sample_rows
from rbfp.physics.gas import IdealGas
from rbfp.series.context import Series
from rbfp.series.recording import Recording
from rbfp.series.states import FrameState, usable

# The columns that each model reads, beside those that say how well the vectors are known.
_MODEL_COLUMNS = {
    "acceleration": ("acceleration", "acceleration_uncertainty"),
    "rans": ("reynolds_stress",),
    "frames": ("reynolds_stress",),
}


@dataclass(frozen=True, eq=False)
class Result:
    """A field, the vectors that it was fitted to, their distinct positions (n, d) in the fluid, and the walls.

    In a series, `index` is that of the frame whose walls they are.
    """

    field: Field
    measurement: Measurement
    points: Floats
    bodies: list[Body]
    index: int | None
    boxes: list[ControlVolumeBox | None]

    @property
    def warnings(self) -> list[str]:
        return [*self.measurement.warnings, *self.field.diagnostics.warnings]


class Pipeline:
    """Everything that is settled before the first fit. Bad input is refused here."""

    def __init__(self, case: Case) -> None:
        self.frames = Frames(case)
        self.case = case.model_copy(update={"dt": self.frames.dt})
        self.source = case.source
        self.model = self.frames.model()
        self._buoyancy = Buoyancy.of(case, self.frames)
        self.experiment = _apparatus(self.case)
        self.request = self._request()
        self.plan = make_plan(
            self._first_frames(),
            [shape_condition(shape) for shape in case.bodies.values()],
            self.experiment,
            self.request,
        )
        self.is_pooled = self.plan.timing == "pool"
        self.is_series = self.is_pooled or (len(self.frames.indices) > 1 and self.model not in ("steady", "rans"))

        apart = self.is_series and len(case.files) > 1 and not self.is_pooled
        vectors = self.frames.first if apart else self.frames.pooled()
        check.particle_array(vectors.points)  # The geometry relies on them.
        self.geometry = Geometry(self.case, vectors.points, self.frames if self.is_series else None)
        vectors = self._usable(vectors)
        require_solvable(self.experiment.problem(self._frame(vectors)), self.request.settings)
        self.stream = vectors.velocity.mean(axis=0)
        self.scales = Scales.of(case, self.stream)
        self.axes = None if case.grid is None else grid_axes(case.grid, vectors.points)
        if self.is_series and vectors.frame is not None:  # Each process would get a copy of the whole recording.
            vectors = select(vectors, sample_rows(len(vectors.points), 100_000))
        # The usable vectors of the first file or of all frames, or a sample of them.
        self.vectors = vectors
        self._level = ReferencePressure.of(self.case, self.geometry, vectors.points, self.is_series)

    @cached_property
    def first(self) -> Measurement:
        return self._usable(self.frames.first)

    @cached_property
    def own_axes(self) -> list[Floats] | None:
        """The lines of the vectors' own grid, with those of the vectors that were dropped."""
        points = np.vstack([self.vectors.points, *self.vectors._rejected.values()])
        return grid_lines(points[np.isfinite(points).all(axis=1)])

    def single(self, progress: Progress | None = None) -> Result:
        ensemble = self.model == "rans" and len(self.frames.indices) > 1
        frame = self._frame(self.vectors)
        frame = replace(frame, reynolds_stress=None) if ensemble else frame
        return self.result(solve_frame(frame, self.experiment, self.request.settings, progress, ensemble), self.vectors)

    def recording(self, tuning: dict[str, Any] | None = None) -> Recording:
        """Each result's tag is its frame's measurement."""
        return Recording(Series(self.plan, self.request, self.experiment, self._loaded), self._states(), tuning)

    def result(self, field: Field, data: Measurement, index: int | None = None) -> Result:
        """Of the frame with this index, whose vectors are `data`."""
        points = data.points
        if len(self.frames.indices) > 1 and not self.is_series:
            points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
        if self.experiment.symmetry_axis is not None:
            data = replace(data, warnings=tuple(text for text in data.warnings if not isinstance(text, OutOfPlane)))
        bodies = self.geometry.bodies(index, points)
        points = points[~self.geometry.swept(index, points, points)]
        boxes = self._boxes(field, bodies)
        remarks = [*self.geometry.notes, *_wall_remarks(field, bodies), *box_diagnoses(boxes)]
        data = replace(
            data,
            notes=(*data.notes, *(text for text in remarks if not isinstance(text, Diagnosis))),
            warnings=(*data.warnings, *(text for text in remarks if isinstance(text, Diagnosis))),
        )
        still = self.is_series and self.own_axes is not None and not self.case.moves
        field = self._level.applied(field, points, still and len(points) > 0.9 * len(self.frames.first.points))
        return Result(field, data, points, bodies, index, boxes)

    def _boxes(self, field: Field, bodies: list[Body]) -> list[ControlVolumeBox | None]:
        if self.case.boxes is None and self.case.symmetry_axis is None and field._errors is not None:
            return boxes_round_the_walls(field, bodies, self.geometry.view)
        return [ControlVolumeBox.of(corners, field, bodies) for corners in self.geometry.boxes]

    def _request(self) -> Request:
        case, frames = self.case, self.frames
        if self.model not in ("frames", "acceleration") or not (case.dt or case.period or self._has_stamps):
            if case.window and not frames.first._smoothed:
                frames.notes.append("window is not used, since no frames are differenced and no tracks smoothed.")
            return Request(case.method_settings, remove_shake=case.remove_shake)
        if len(frames.indices) == 1 and not (case.period or self._has_stamps):
            return Request(case.method_settings, remove_shake=case.remove_shake)
        dt = case.dt or 1.0
        clock = Clock(dt, {index: step * dt for index, step in frames.steps.items()})
        # A window that gave the tracks their accelerations has acted.
        window = None if frames.first._smoothed and self.model == "acceleration" else case.window
        return Request(case.method_settings, clock, window, case.period, bool(case.at), case.remove_shake)

    @property
    def _has_stamps(self) -> bool:
        """Whether each vector is taken at its own time."""
        return self.frames.has_stamps and bool(self.case.at or self.case.period or self.model == "frames")

    @property
    def _columns(self) -> tuple[str, ...]:
        swirl = () if self.experiment.symmetry_axis is None else ("swirl",)
        return ("uncertainty", "samples", "body_force", *swirl, *_MODEL_COLUMNS.get(self.model, ()))

    def _states(self) -> Iterator[FrameState]:
        return (FrameState(index, self.frames.item(index)) for index in self.frames.indices)

    def _read(self, state: FrameState) -> FrameState:
        return state.then(lambda loaded: loaded or self.frames.load(state.index))

    def _first_frames(self) -> list[Frame]:
        """Without their boundaries."""
        if len(self.frames.indices) == 1 or self.model in ("steady", "rans"):
            return [self._vectors_of(self.frames.first)]
        states = islice(self._states(), self.request.frames_to_see)
        return list(usable(self._read(state).then(self._vectors_of) for state in states).values())

    def _loaded(self, state: FrameState) -> FrameState:
        measured = self._read(state).then(self._usable)
        if measured.failed:
            return measured
        return replace(measured, tag=measured.content).then(lambda data: self._frame(data, state.index))

    def _usable(self, data: Measurement) -> Measurement:
        """Without the vectors that a fit cannot use, which are counted."""
        if data.points.shape[1] != self.geometry.dimension:
            raise InputError(f"It is {data.points.shape[1]}D, unlike the first frame.")
        data = self._buoyancy.applied(data) if self._buoyancy and data.temperature is not None else data
        if self._buoyancy and data.body_force is None:
            raise InputError("It has no temperature, unlike the first frame.")
        data = select(data, ~self.geometry.solid(data.points), "inside a wall or a mask")
        if not len(data.points):
            raise TooFewError("Every vector is inside a wall or a mask. For a duct, give its wall 'fluid: inside'.")
        for name in stated_columns(data, self._columns):
            reason = "without an uncertainty" if name in ("uncertainty", "samples") else "without the model's columns"
            data = select(data, usable_rows(name, getattr(data, name)), reason)
        return data

    def _frame(self, data: Measurement, index: int | None = None) -> Frame:
        # The fit sorts out the vectors in any other body itself, since it may have to move that body's wall.
        fluid = select(data, ~self.geometry.swept(index, data.points, data.points, cut_only=True), "inside a wall")
        return replace(self._vectors_of(fluid), boundaries=self.geometry.boundaries(index, data.points))

    def _vectors_of(self, data: Measurement) -> Frame:
        period, stamps = self.case.period, None
        if period and data.phase is not None:
            if period == "auto":
                raise InputError("Phases do not tell the period. Pass --period in seconds.")
            stamps = data.phase * period
        elif self._has_stamps and data.time is not None:
            stamps = data.time * (self.case.dt or data.dt or 1.0)
        return Frame.measured(data, self._columns, stamps)


def _wall_remarks(field: Field, bodies: list[Body]) -> Iterator[str]:
    for number, body in enumerate(bodies):
        if body.fraction < 0.99 and Outline.of([[body.whole]]).is_body:
            yield Diagnosis(
                f"Only {body.fraction:.0%} of wall {number} is in view. Its loads are those on that part, and "
                "depend on the reference pressure. For the load on the body, all of it must be in view."
            )
        if body.seen.any() and (diagnosis := field._friction_diagnosis(body.seen_wall)):
            yield f"Wall {number}: {diagnosis}"


def _apparatus(case: Case) -> Experiment:
    return Experiment(
        case.density,
        case.viscosity,
        case.gravity,
        case.convection_velocity,
        symmetry_axis_of(case),
        case.rotation,
        case.rotation_centre,
        case.depth,
        case.resolution,
        IdealGas(**vars(case.gas)) if case.gas else None,
    )
