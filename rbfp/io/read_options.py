"""What a user may say about a file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from rbfp import checks as check
from rbfp.errors import InputError
from rbfp.io.readers.labels import ROLES


@dataclass
class ReadOptions:
    """The keyword arguments of `rbfp.read`. They are keys of a case file and of the flow `file` too."""

    length_unit: str | None = None
    velocity_unit: str | None = None
    pixel_size: float | None = None
    frame_interval: float | None = None
    pulse_separation: float | None = None
    y_down: bool = False
    columns: dict[str, Any] | None = None
    valid: str | None = None
    decimal: str | None = None
    frame: int | None = None
    group: str | None = None
    spacing: Any = None
    axes: str | None = None
    window: int | None = None

    @property
    def exposure_interval(self) -> float | None:
        """The seconds between the exposures: two pulses of the laser, or the frames along a track."""
        return self.pulse_separation or self.frame_interval

    def reading(self) -> "ReadOptions":
        """These options alone, checked."""
        options = ReadOptions(**{option.name: getattr(self, option.name) for option in fields(ReadOptions)})
        options._check()
        return options

    def _check(self) -> None:
        self.window = check.window(self.window)
        for step in [] if self.spacing is None else np.ravel(np.array(self.spacing, dtype=object)):
            check.number("spacing", step, strict=True)
        if self.axes is not None and not (
            re.fullmatch("[xyzt]+", str(self.axes)) and len({*self.axes}) == len(self.axes)
        ):
            raise InputError(f"axes must order the letters x, y, z and t, as in 'tyx', but is {self.axes!r}.")
        for name in ("length_unit", "velocity_unit", "valid", "group"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be text, but is {getattr(self, name)!r}.")
        for name in ("pixel_size", "frame_interval", "pulse_separation"):
            if getattr(self, name) is not None:
                check.number(name, getattr(self, name), strict=True)
        if self.pulse_separation and self.frame_interval not in (None, self.pulse_separation):
            raise InputError(
                "pulse_separation and frame_interval both give the time between the exposures. For PIV, give "
                "pulse_separation, and the time between the vector fields as dt."
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', but is {self.decimal!r}.")
        if self.columns is not None and not isinstance(self.columns, Mapping):
            raise InputError("columns must map quantities to column names or numbers, as in {'u': 'Vx', 'v': 4}.")
        for role in self.columns or {}:
            if role not in ROLES:
                raise check.unknown_key("quantity in columns", role, ROLES)
