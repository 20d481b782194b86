"""What the columns of a side table are called, and the units that each may have."""

import re

import numpy as np

from rbfp.errors import InputError
from rbfp.io.readers.labels import key_of, role_of
from rbfp.io.units import Unit, parse_unit

_ALIASES = {
    "time": ["t", "time", "timestamp", "elapsed", "elapsedtime", "seconds", "zeit"],
    "frame": ["frame", "frames", "frameid", "framenumber", "frameno", "frameindex", "slice", "image", "timestep"],
    "x": ["surge", "col", "column", "xm", "xc"],
    "y": ["heave", "plunge", "row", "ym", "yc"],
    "angle": ["angle", "theta", "pitch", "pitchangle", "rotation", "rotationangle", "orientation", "phi"],
    "roll": ["roll", "rollangle", "rx", "rotx", "anglex", "rotationx"],
    "pitch": ["ry", "roty", "angley", "rotationy"],
    "yaw": ["yaw", "yawangle", "rz", "rotz", "anglez", "rotationz"],
    **{f"q{part}": [f"q{part}", f"quat{part}", f"quaternion{part}"] for part in "xyzw"},
    "pressure": [],
    "likelihood": ["likelihood", "confidence", "score"],
    "body": ["id", "body", "bodyid", "object", "objectid", "individual", "roi", "track", "trackid", "label"],
    "index": ["", "index", "unnamed0", "coords", "no", "n", "sample", "point", "tap", "name"],
}
ROLES = (*_ALIASES, "z")
_ROLE_OF = {alias: role for role, aliases in _ALIASES.items() for alias in aliases}
_GREEK = str.maketrans({"θ": "theta", "Θ": "theta", "ϑ": "theta", "φ": "phi", "ϕ": "phi", "α": "alpha"})
_RADIANS = {
    **dict.fromkeys(("rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "degs", "degree", "degrees", "°", "º"), np.pi / 180),
    "mrad": 1e-3,
}
_LANDMARK = re.compile(r"(?i)(.+?)[\s_.:]+(x|y|z|likelihood|score)|(x|y|z)[\s_]?(\d+)")


def side_role(name: str) -> str | None:
    """The quantity that a column of this name holds, if it is known."""
    key = key_of(name.translate(_GREEK))
    if not key and any(map(str.isalpha, name)):  # A word in another alphabet is a name all the same.
        return None
    of_vectors = {"x": "x", "y": "y", "z": "z", "p": "pressure"}.get(role_of(name) or "")
    return _ROLE_OF.get(key) or of_vectors


def without_unit(name: str, unit: str | None) -> tuple[str, str | None]:
    """`time_s` and `angle in deg` end in their unit. `y_cmd` does not."""
    match = re.fullmatch(r"(.+?)(?:\s+in\s+|[\s_/]+|(?=[°º]))([^\s_/]+)", name)
    if unit is None and match and not side_role(name) and (role := side_role(match[1])):
        return (match[1], match[2]) if kind_of(match[2]) == kind_of_role(role) is not None else (name, None)
    return name, unit


def landmark_of(name: str) -> tuple[str, str] | None:
    """The landmark and the role, of a name such as `pt1_cam1_X`, `nose.x` or `x3`."""
    if side_role(name) or not (match := _LANDMARK.fullmatch(name)):
        return None
    return match[1] or match[4], side_role(match[2] or match[3]) or ""


def is_known(name: str) -> bool:
    """Whether the name means a quantity or a tracked point."""
    role = side_role(without_unit(name, None)[0])
    return role not in (None, "index") or landmark_of(name) is not None


def kind_of_role(role: str) -> str | None:
    """The physical dimension of a quantity, such as length or angle."""
    kinds = dict.fromkeys("xyz", "length") | dict.fromkeys(("angle", "roll", "pitch", "yaw"), "angle")
    return role if role in ("time", "pressure") else kinds.get(role)


def kind_of(unit: str) -> str | None:
    """What a unit measures, if that is a length, a time, an angle or a pressure."""
    if unit.lower() in _RADIANS:
        return "angle"
    try:
        parsed = parse_unit(unit)
    except InputError:
        return None
    kinds = {Unit(length=1): "length", Unit(pixel=1): "length", Unit(time=1): "time", Unit(1.0, -1, -2, 1): "pressure"}
    return kinds.get(Unit(1.0, parsed.length, parsed.time, parsed.mass, parsed.pixel, parsed.frame))


def to_si(unit: str, pixel_size: float | None) -> float:
    """The factor of a unit that has a `kind_of`."""
    if unit.lower() in _RADIANS:
        return _RADIANS[unit.lower()]
    parsed = parse_unit(unit)
    if parsed.pixel and pixel_size is None:
        raise InputError("its lengths are in pixels. Give pixel_size, in metres.")
    return parsed.factor * (pixel_size or 1.0) ** parsed.pixel
