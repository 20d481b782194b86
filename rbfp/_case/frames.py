"""The frames of a case, and the model that suits them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from rbfp._case.model import Case, numbered_name
from rbfp._errors import InputError, NoFrameInterval
from rbfp._io.measurement import Measurement, joined, select
from rbfp._io.readers.text import printable
from rbfp._io.reading import read_with
from rbfp._io.scaling import MissingIntervalError
from rbfp._io.timing import file_timing
from rbfp._types import Indices


class Frames:
    """One frame for each file, or the frames inside a single file.

    `indices` are the frames' places in time, in steps of dt; a missing frame leaves a gap.
    """

    def __init__(self, case: Case) -> None:
        self._case, self._options = case, case.reading()
        self.notes: list[str] = []
        self._whole = self._read(0) if len(case.files) == 1 else None
        if self._whole is None:
            named = file_timing(list(map(numbered_name, case.files)))
            self.indices = np.asarray(named.frames).tolist()
            if self.indices[-1] >= len(self.indices):
                self.notes.append("The file numbers have gaps, which are taken as missing frames.")
        else:
            self.indices = [0] if self._whole.frame is None else np.unique(self._whole.frame).tolist()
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
        return printable(self._case.files[self.indices.index(index)].name)

    @cached_property
    def steps(self) -> dict[int, float]:
        """Each frame's time, in units of dt."""
        whole = self._whole
        if whole is None or whole.time is None or whole.frame is None:
            return dict(zip(self.indices, map(float, self.indices), strict=True))
        return dict(zip(self.indices, np.unique(whole.time).tolist(), strict=True))

    @property
    def is_even(self) -> bool:
        return all(index == step for index, step in self.steps.items())

    def load(self, index: int) -> Measurement:
        if self._whole is not None:
            whole = self._whole
            if whole.frame is None:
                return whole
            start, stop = np.searchsorted(whole.frame, [index, index + 1], sorter=self._order)
            return replace(select(whole, self._order[start:stop]), frame=None, time=None)
        measurement = self._read(self.indices.index(index))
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

    @cached_property
    def first(self) -> Measurement:
        """The first frame that can be read."""
        errors = []
        for index in self.indices[:20]:
            try:
                return self.load(index)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def pooled(self) -> Measurement:
        """The vectors of all frames as one cloud. What some of them lack, none has."""
        if self._whole is not None:
            return self._whole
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
            for doubt in measurement.warnings:
                if isinstance(doubt, NoFrameInterval):
                    raise MissingIntervalError(f"Cannot use {path}. {doubt}")
        except MissingIntervalError:
            if self._case.dt is None or self._options.frame_interval:
                raise
            self._options = replace(self._options, frame_interval=self._case.dt)
            self.notes.append(
                "Velocities are per frame, and the time between exposures is taken as dt (see --frame-interval)."
            )
            return self._read(position)
        return measurement
