"""The frames of a case, and the model that suits them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.case.model import Case
from rbfp.case.patterns import numbered_name
from rbfp.case.slips import misorientation, require_plausible_scales
from rbfp.errors import InputError, NoFrameInterval, TooFewError
from rbfp.io.measurement import Measurement, joined, select
from rbfp.io.reading import read_with
from rbfp.io.scaling import MissingIntervalError
from rbfp.io.timing import file_timing


class Frames:
    """One frame for each file, or the frames inside a single file.

    `recorded` are the frames' positions in time, in steps of dt; a missing frame leaves a gap. `indices` are those of
    them that the case asks for. Unless `strict`, velocities may be displacements whose time is not known.
    """

    def __init__(self, case: Case, strict: bool = True) -> None:
        self._strict = strict
        self._case, self._options = case, case.reading()
        self._names = case.file_names()
        self.notes: list[str] = []
        self._whole = self._read(0) if len(case.files) == 1 else None
        if self._whole is None:
            named = file_timing(list(map(numbered_name, case.files)))
            self.recorded = np.asarray(named.frames).tolist()
            if self.recorded[-1] >= len(self.recorded):
                self.notes.append("The file numbers have gaps, which are taken as missing frames.")
        else:
            self.recorded = [0] if self._whole.frame is None else np.unique(self._whole.frame).tolist()
        self.indices = self._chosen()
        if strict:
            self._act_on_diagnoses()
        stated = None if self._whole is None else self._whole.dt
        self.has_stamps = self.first.time is not None
        if self._whole is None and self.first._interval:
            stated = self.first._interval * named.stride
        elif self.has_stamps and self._whole is not None and self._whole.frame is None:
            stated = None
        else:
            self.has_stamps = False
        # An interval that only stood in for dt counts the file's own frames.
        self.dt = stated if stated and self._options.frame_interval != case.frame_interval else case.dt or stated
        if stated and self.dt != case.dt:
            self.notes.append(f"The frames are taken as {stated:.6g} s apart (see --dt).")
        elif stated and case.dt and abs(stated / case.dt - 1) > 0.01:
            self.notes.append(
                f"The frames are taken as {case.dt:g} s apart, as asked, although the file says {stated:.6g}."
            )

    def name(self, index: int) -> str:
        if self._whole is not None:
            return f"frame {index}"
        return self._names[self.recorded.index(index)]

    @cached_property
    def steps(self) -> dict[int, float]:
        """Each frame's time, in units of dt."""
        whole = self._whole
        if whole is None or whole.time is None or whole.frame is None:
            return dict(zip(self.indices, map(float, self.indices), strict=True))
        steps = dict(zip(self.recorded, np.unique(whole.time).tolist(), strict=True))
        return {index: steps[index] for index in self.indices}

    @property
    def is_even(self) -> bool:
        return all(index == step for index, step in self.steps.items())

    def load(self, index: int) -> Measurement:
        return self._cropped(self.uncropped(index))

    def uncropped(self, index: int) -> Measurement:
        if self._whole is not None:
            whole = self._whole
            if whole.frame is None:
                return whole
            start, stop = np.searchsorted(whole.frame, [index, index + 1], sorter=self._order)
            return replace(select(whole, self._order[start:stop]), frame=None, time=None)
        measurement = self._read(self.recorded.index(index))
        if measurement.frame is not None:
            raise InputError(f"{self.name(index)} holds several frames. Give it alone, or choose one with --frame.")
        return measurement

    def item(self, index: int) -> Measurement | None:
        """The frame if it is in memory anyway. Otherwise each process reads its own."""
        return None if self._whole is None else self.load(index)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"steps": self.steps, "_whole": None, "_order": None}

    @cached_property
    def _order(self) -> Indices:
        assert self._whole is not None and self._whole.frame is not None
        return np.argsort(self._whole.frame, kind="stable")

    @property
    def first(self) -> Measurement:
        """The first frame that can be read."""
        return self._first[1]

    @property
    def first_index(self) -> int:
        return self._first[0]

    @cached_property
    def _first(self) -> tuple[int, Measurement]:
        errors = []
        for index in self.indices[:20]:
            try:
                return index, self.load(index)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _chosen(self) -> list[int]:
        if self._case.frames is None:
            return self.recorded
        count = self.recorded[-1] + 1
        start, stop, _ = slice(*self._case.frames).indices(count)
        chosen = [index for index in self.recorded if start <= index < stop]
        if not chosen or self._case.frame is not None:
            raise InputError(f"frames must choose among frames 0 to {count - 1}, as 0:{count} does, and without frame.")
        self.notes.append(f"Only frames {chosen[0]} to {chosen[-1]} of the {count} are used.")
        return chosen

    def _cropped(self, data: Measurement) -> Measurement:
        if self._case.crop is None:
            return data
        if {len(corner) for corner in self._case.crop} != {data.points.shape[1]}:
            raise InputError(f"crop needs two corners of {data.points.shape[1]} coordinates each, as the data have.")
        low, high = self._case.metres_per_unit * np.sort(self._case.crop, axis=0)

        def inside(points: Floats) -> Mask:
            slack = 1e-9 * (high - low)
            return ((points >= low - slack) & (points <= high + slack)).all(axis=1)

        if not inside(data.points).any():
            span = " to ".join(str(end.round(6).tolist()) for end in (data.points.min(axis=0), data.points.max(axis=0)))
            raise TooFewError(f"crop leaves no vectors: they go from {span} m. On the command line, give it in metres.")
        rejected = {reason: points[inside(points)] for reason, points in data._rejected.items()}
        return replace(select(data, inside(data.points), "outside the crop"), _rejected=rejected)

    def pooled(self) -> Measurement:
        """The vectors of all frames as one cloud. What some of them lack, none has."""
        if (whole := self._whole) is not None:
            is_cut = whole.frame is not None and self.indices != self.recorded
            return self._cropped(select(whole, np.isin(whole.frame, self.indices)) if is_cut else whole)  # type: ignore[arg-type]
        parts = []
        for index in self.indices:
            try:
                parts.append(replace(frame := self.load(index), frame=np.full(len(frame.points), index)))
            except InputError as error:
                self.notes.append(f"Left out: {error}")
        if not parts:
            return self.first
        if len({part.points.shape[1] for part in parts}) > 1:
            raise InputError("The files mix 2D and 3D data. Give files of one kind.")
        # Stresses and uncertainties of separate snapshots say nothing about their pool.
        return replace(joined(parts), reynolds_stress=None, uncertainty=None, pressure=None, samples=None, time=None)

    def model(self) -> str:
        """The model that was asked for, or else the one that the data leave no doubt about."""
        case, first, several = self._case, self.first, len(self.indices) > 1
        model = case.model or ("taylor" if case.convection_velocity else None)
        if case.period or case.at:
            if model not in (None, "frames", "acceleration"):
                raise InputError(f"period and at need times, which model {model} does not use. Drop one or the other.")
            model = model or ("acceleration" if first.acceleration is not None and not case.period else "frames")
        is_ensemble = several and model == "rans"
        if first._missing_stresses and model in (None, "rans") and first.acceleration is None and not is_ensemble:
            raise InputError(
                f"The file is a turbulent mean, and its pressure needs all the Reynolds stresses, but it lacks "
                f"{', '.join(first._missing_stresses)}. Name them with --columns, or export them in m²/s². To neglect "
                f"the turbulence, pass --model {'frames' if several else 'steady'}."
            )
        if model is None:
            if first.acceleration is not None:
                model = "acceleration"
            elif several and self.dt is None:
                raise InputError(
                    f"There are {len(self.indices)} frames. Pass --dt for a pressure at each, --model rans for the "
                    "mean of a turbulent flow, --model steady to pool them, or --frame to choose one."
                )
            else:
                model = "frames" if several else "steady" if first.reynolds_stress is None else "rans"
        timed = (several and self.dt) or self.has_stamps or (case.period and first.phase is not None)
        if (model == "frames" or case.period or case.at) and not timed:
            raise InputError(
                "Model frames needs at least two frames and --dt, the time between them, or a column of times, or one "
                "of phases and --period."
            )
        if model == "acceleration" and first.acceleration is None:
            raise InputError("Model acceleration needs the columns ax, ay[, az]. Name them with --columns.")
        if model == "rans" and not several and first.reynolds_stress is None:
            raise InputError("Model rans needs several snapshots, or the columns uu, uv, vv. Name them with --columns.")
        return model

    def _read(self, position: int) -> Measurement:
        path = self._case.files[position]
        try:
            measurement = read_with(path, self._options)
            for diagnosis in measurement.warnings:
                if isinstance(diagnosis, NoFrameInterval) and (self._strict or self._case.dt):
                    raise MissingIntervalError(f"Cannot use {path}. {diagnosis}")
        except MissingIntervalError:
            if self._case.dt is None or self._options.exposure_interval:
                raise
            # Only along tracks are the exposures the frames.
            along_tracks = replace(self._options, frame_interval=self._case.dt)
            if not (measurement := read_with(path, along_tracks))._interval:
                raise
            self._options = along_tracks
        return measurement

    def _act_on_diagnoses(self) -> None:
        """Read on with v reversed if the first frame asks for that, and refuse what has two meanings."""
        require_plausible_scales(self._case, self.first)
        if (diagnosis := misorientation(self._case, self.first)) is None:
            return
        self._options = replace(self._options, columns={**(self._options.columns or {}), **diagnosis.columns})
        self.notes.append(
            f"{diagnosis.reversed} was reversed, since only then do the vectors obey continuity. To keep it, name its "
            "column with --columns."
        )
        self._whole = self._whole and self._read(0)
        del self._first
