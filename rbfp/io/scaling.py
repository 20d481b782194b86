"""From a file's units to SI."""

from collections.abc import Mapping

import numpy as np

from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.table import Column, Table
from rbfp.io.units import Unit, parse_unit

INTERVAL_REMEDY = (
    "Pass --pulse-separation, the seconds between the two pulses, which dt is not. For tracks, pass --frame-interval."
)
# Beside positions in another unit than metres, faster velocities without a unit are as likely in that unit as in m/s.
_USUAL_SPEED = 50.0
# Powers of length, time and mass.
_KINDS = {
    **dict.fromkeys(("x", "y", "z"), (1, 0, 0)),
    **dict.fromkeys(("u", "v", "w", "sigma", "sigma_u", "sigma_v", "sigma_w"), (1, -1, 0)),
    **dict.fromkeys(("u_rms", "v_rms", "w_rms"), (1, -1, 0)),
    **dict.fromkeys(("ax", "ay", "az", "sigma_ax", "sigma_ay", "sigma_az", "fx", "fy", "fz"), (1, -2, 0)),
    **dict.fromkeys(("uu", "uv", "uw", "vv", "vw", "ww"), (2, -2, 0)),
    "p": (-1, -2, 1),
}


class MissingScaleError(InputError):
    """The file is in pixels or per frame, and the scale was not given."""


class MissingIntervalError(MissingScaleError):
    """The time between exposures was not given."""


class Scaling:
    """The factor that takes each quantity to SI. `notes` say what was assumed."""

    def __init__(self, table: Table, roles: Mapping[str, Column], options: ReadOptions) -> None:
        self._options, self._roles = options, roles
        self._interval = options.exposure_interval or table.frame_interval
        self.notes: list[str] = []
        self.needs_frame_interval = False

        stated_length, stated_speed = self._stated("xyz"), self._stated("uvw")
        length = options.length_unit or stated_length or ("px" if options.pixel_size else None)
        speed = options.velocity_unit or stated_speed
        if length is None and speed and self._parse(speed, "u").pixel:
            length = "px"
        in_pixels = length is not None and self._parse(length, "x").pixel != 0
        if speed is None and (table.per_frame or in_pixels or options.exposure_interval):
            speed = f"{length or 'm'}/frame"
        if table.per_frame and self._interval is None and not options.velocity_unit:
            self._interval, self.needs_frame_interval = 1.0, True
        in_doubt = speed is None and length is not None and self._parse(length, "x").factor != 1
        if in_doubt and any(
            (np.abs(roles[role].values) > _USUAL_SPEED).mean() > 0.02 for role in "uvw" if role in roles
        ):
            raise InputError(f"its positions are in {length}, but its velocities have no unit. Pass --velocity-unit.")
        if length is None and (known := options.velocity_unit or stated_speed) and self._parse(known, "u").factor != 1:
            raise InputError(f"its velocities are in {known}, but its positions have no unit. Pass --length-unit.")

        self._length, self._speed = length, speed
        self.unitless = length is None, speed is None
        self.speed_in_doubt = in_doubt
        for name, unit, given, stated in (
            ("Positions", length or "m", options.length_unit, stated_length),
            ("Velocities", speed or "m/s", options.velocity_unit, stated_speed),
        ):
            if given and stated and given != stated:
                self.notes.append(f"{name} are taken in {given}, as asked, although the file says {stated[:20]!r}.")
            elif not given and not stated:
                si = " (SI)" if unit in ("m", "m/s") else ""
                self.notes.append(f"{name} have no unit in the file, and are taken as {unit}{si}.")
        if options.exposure_interval and self.displacement_interval is None:
            self.notes.append(
                f"Velocities are in {speed} already, so the time between the exposures does not change them."
            )
        self.units = f"{length or 'm'}, {speed or 'm/s'}"

    @property
    def displacement_interval(self) -> float | None:
        """The seconds by which displacements are divided, if the velocities are such."""
        return None if self._speed is None or self._parse(self._speed, "u").time else self._interval

    def factor(self, role: str) -> float:
        powers, stated = _KINDS[role], self._roles[role].unit
        if role in ("x", "y", "z"):
            return self._to_si(self._options.length_unit or stated or self._length, role)
        if role in ("u", "v", "w"):
            return self._to_si(self._options.velocity_unit or stated or self._speed, role)
        if stated or role == "p":
            return self._to_si(stated, role)
        if powers != (1, -2, 0):
            return self.factor("u") ** powers[0]
        # An acceleration without a unit is the velocity's, per the velocity's unit of time.
        speed = self._speed or "m/s"
        if self._parse(speed, "u").time:
            return self.factor("u") / self._parse(speed.partition("/")[2] or "s", "u").factor
        return self.factor("u") / (self._interval or 1.0)

    def _stated(self, roles: str) -> str | None:
        return next((self._roles[role].unit for role in roles if role in self._roles and self._roles[role].unit), None)

    def _parse(self, text: str, role: str) -> Unit:
        try:
            return parse_unit(text)
        except InputError as error:
            raise InputError(f"the unit of {role}, {error}. {_remedy(role)}") from None

    def _to_si(self, text: str | None, role: str) -> float:
        if text is None:
            return 1.0
        unit, (length, time, mass) = self._parse(text, role), _KINDS[role]
        # A velocity given as a length is a displacement between two exposures.
        frames = unit.frame if unit.time or unit.frame else time
        if (unit.length + unit.pixel, unit.time + frames, unit.mass) != (length, time, mass):
            raise InputError(f"{text[:30]!r} cannot be the unit of {role}. {_remedy(role)}")
        if unit.pixel and self._options.pixel_size is None:
            raise MissingScaleError("it is in pixels and has no scale. Pass --pixel-size, in metres per pixel.")
        if frames and self._interval is None:
            raise MissingIntervalError(f"its velocities are per frame. {INTERVAL_REMEDY}")
        return unit.factor * (self._options.pixel_size or 1.0) ** unit.pixel * (self._interval or 1.0) ** frames


def _remedy(role: str) -> str:
    if role in ("x", "y", "z"):
        return "Pass --length-unit, such as mm."
    return "Pass --velocity-unit, such as m/s." if role in ("u", "v", "w") else "Correct the column's header."
