"""Boussinesq's buoyancy, from a column of temperatures."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats
from rbfp.case.frames import Frames
from rbfp.case.model import Case
from rbfp.errors import InputError
from rbfp.io.measurement import Measurement


@dataclass(frozen=True, eq=False)
class Buoyancy:
    """The force on unit mass is `lift` (d,), m/s², for each degree above the `reference`."""

    lift: Floats
    reference: float

    @classmethod
    def of(cls, case: Case, frames: Frames) -> "Buoyancy | None":
        """By default, the reference is the first frame's mean."""
        temperature = frames.first.temperature
        if case.expansion is None:
            if temperature is not None:
                frames.notes.append("The temperature is not used. For its buoyancy, give --expansion and --gravity.")
            return None
        if temperature is None or not np.isfinite(temperature).any():
            raise InputError("expansion needs a column of temperatures. Name it, as in --columns temperature=T.")
        if len(case.gravity or []) != frames.first.points.shape[1]:
            raise InputError(f"gravity must have {frames.first.points.shape[1]} components, as the data have.")
        mean = float(np.nanmean(temperature))
        reference = mean if case.reference_temperature is None else case.reference_temperature
        frames.notes.append(f"The buoyancy is that of the temperature above {reference:.6g}.")
        return cls(-case.expansion * np.array(case.gravity), reference)

    def applied(self, data: Measurement) -> Measurement:
        """With its temperature turned into a part of its body force."""
        assert data.temperature is not None
        force = np.outer(data.temperature - self.reference, self.lift)
        return replace(data, temperature=None, body_force=force if data.body_force is None else force + data.body_force)
