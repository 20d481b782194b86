"""The frames of a case, and the model that suits them."""

import re
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from rbfp._case.model import Case
from rbfp._errors import InputError, NoFrameInterval
from rbfp._io.measurement import Measurement, select
from rbfp._io.reading import read_with
from rbfp._io.scaling import MissingIntervalError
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
            self.indices = _places([path.stem if not path.suffix[1:].isdecimal() else path.name for path in case.files])
            if self.indices[-1] >= len(self.indices):
                self.notes.append("The file numbers have gaps, which are taken as missing frames.")
        else:
            self.indices = [0] if self._whole.frame is None else np.unique(self._whole.frame).tolist()
        stated = self._whole and self._whole.dt
        self.dt = case.dt or stated
        if stated and case.dt is None:
            self.notes.append(f"The frames are taken as {stated:.6g} s apart (see --dt).")
        elif stated and case.dt and abs(stated / case.dt - 1) > 0.01:
            self.notes.append(
                f"The frames are taken as {case.dt:g} s apart, as asked, although the file says {stated:.6g}."
            )

    def name(self, index: int) -> str:
        return f"frame {index}" if self._whole is not None else self._case.files[self.indices.index(index)].name

    def load(self, index: int) -> Measurement:
        if self._whole is not None:
            whole = self._whole
            if whole.frame is None:
                return whole
            start, stop = np.searchsorted(whole.frame, [index, index + 1], sorter=self._order)
            return replace(select(whole, self._order[start:stop]), frame=None)
        measurement = self._read(self.indices.index(index))
        if measurement.frame is not None:
            raise InputError(f"{self.name(index)} holds several frames. Give it alone, or choose one with --frame.")
        return measurement

    def item(self, index: int) -> Measurement | None:
        """The frame if it is in memory anyway. Otherwise each process reads its own."""
        return None if self._whole is None else self.load(index)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_whole": None, "_order": None}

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
        """The vectors of all frames as one cloud."""
        if self._whole is not None:
            return self._whole
        parts = []
        for index in self.indices:
            try:
                parts.append(self.load(index))
            except InputError as error:
                self.notes.append(f"Left out: {error}")
        if not parts:
            return self.first
        if len({part.points.shape[1] for part in parts}) > 1:
            raise InputError("The files mix 2D and 3D data. Give files of one kind.")
        reasons = reduce(set.union, (set(part.dropped) for part in parts))
        return replace(
            parts[0],
            points=np.vstack([part.points for part in parts]),
            velocity=np.vstack([part.velocity for part in parts]),
            acceleration=None,
            reynolds_stress=None,
            uncertainty=None,
            acceleration_uncertainty=None,
            pressure=None,
            swirl=np.concatenate(swirls)
            if len(swirls := [p.swirl for p in parts if p.swirl is not None]) == len(parts)
            else None,
            dropped={reason: sum(part.dropped.get(reason, 0) for part in parts) for reason in sorted(reasons)},
        )

    def model(self) -> str:
        """The model that was asked for, or else the one that the data leave no doubt about."""
        case, first, several = self._case, self.first, len(self.indices) > 1
        model = case.model or ("taylor" if case.convection_velocity else None)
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
        if model == "frames" and not (several and self.dt):
            raise InputError("Model frames needs at least two frames and --dt, the time between them.")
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


def _places(names: list[str]) -> list[int]:
    """Each file's place in time, from the one number in which the names differ, if there is such a number."""
    numbers = [[int(digits) for digits in re.findall(r"\d{1,15}", name)] for name in names]
    if len({len(own) for own in numbers}) == 1:
        varying = [column for column in zip(*numbers, strict=True) if len(set(column)) > 1]
        if len(varying) == 1 and (steps := np.diff(varying[0])).min() > 0:
            usual = np.median(steps) == steps.min() and not (steps % steps.min()).any()
            if usual or len(steps) == 2 == steps.max() / steps.min():
                return [int((number - varying[0][0]) // steps.min()) for number in varying[0]]
    return list(range(len(names)))
