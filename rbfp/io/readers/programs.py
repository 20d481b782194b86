"""The arrays of particular programs, renamed to the common ones: PIVlab, PIVMat, UVMAT, PIVview, fluidimage."""

from dataclasses import replace
from typing import Any

import numpy as np
from natsort import natsorted

from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.arrays import array_table
from rbfp.io.readers.groups import Group, Variable, choose_group
from rbfp.io.readers.table import Table

# The rows of a saved session's results, counted from 0.
_SESSION = {"x": 0, "y": 1, "u_original": 2, "v_original": 3, "typevector_original": 4}
_SESSION |= {"u_filtered": 6, "v_filtered": 7, "typevector_filtered": 8}
_FLUIDIMAGE = {"xs": ("x", "px"), "ys": ("y", "px"), "deltaxs": ("u", "px/frame"), "deltays": ("v", "px/frame")}


def program_table(kind: str, root: Group, options: ReadOptions) -> Table:
    """The table in a tree of arrays, which one of the known programs may have written."""
    session = root["pivlab_data"] if isinstance(root.get("pivlab_data"), dict) else root
    if isinstance(session.get("resultslist"), list):
        marks = session["ismean"].values.ravel() if _filled(session.get("ismean")) else []
        return _pivlab_table("PIVlab session", _session(session), np.flatnonzero(marks).tolist(), options)
    if "u_original" in root:
        return _pivlab_table("PIVlab .mat", root, _appended_statistics(root), options)
    if stage := next((stage for stage in ("Civ2", "Civ1") if f"{stage}_U" in root), None):
        return array_table("UVMAT", _uvmat(root, stage), options)
    if passes := _fluidimage_passes(root):
        chosen = choose_group(passes, options.group or passes[-1], "passes")
        return array_table("fluidimage", _fluidimage(root[chosen]), replace(options, group=None))
    structs = [s for item in root.values() for s in (item if isinstance(item, list) else [item]) if isinstance(s, dict)]
    if pivmat := [struct for struct in (root, *structs) if {"vx", "unitx", "unitvx"} <= struct.keys()]:
        for struct in pivmat:
            if isinstance(speed := struct["vx"], Variable):
                struct["vx"] = replace(speed, attributes={"axes": "xyz"[: speed.values.ndim]})
        return replace(array_table("PIVMat", root, options), zero_is_invalid=True)
    return array_table("PIVview netCDF" if "piv_flags" in root else kind, root, options)


def _pivlab_table(kind: str, root: Group, statistics: list[int], options: ReadOptions) -> Table:
    """Without the frames that hold `statistics` of the others, unless there are no others."""
    group, notes = _pivlab(root), []
    if isinstance(speeds := group["u"], list) and any(_filled(u) for n, u in enumerate(speeds) if n not in statistics):
        group["u"] = [None if number in statistics else speed for number, speed in enumerate(speeds)]
        notes = [
            f"Frame {n} is PIVlab's mean or another statistic of the frames, and was left out." for n in statistics
        ]
    table = array_table(kind, group, options)
    return replace(table, notes=table.notes + notes)


def _appended_statistics(root: Group) -> list[int]:
    """The export of all frames has no marker for them, but each equals a statistic of the frames before the first."""
    found: list[int] = []
    for frames in (_pivlab(root)["u"], root["u_original"]):
        if not isinstance(frames, list) or not all(
            _filled(u) and u.values.shape == frames[0].values.shape for u in frames
        ):
            continue
        stack = np.ma.masked_invalid([frame.values for frame in frames])
        for count in range(max(len(stack) - 4, 2), len(stack)):
            # Frames that hardly differ are a steady flow, and all like their mean.
            spread = stack[:count].std(axis=0, ddof=1)
            for statistic in (stack[:count].mean(axis=0), stack[:count].sum(axis=0), spread):
                misses = [np.ma.median(np.abs(candidate - statistic)) for candidate in stack[count:]]
                found += [n for n, miss in enumerate(misses, count) if miss < 1e-3 * np.ma.median(spread)]
    filtered = root.get("u_filtered")
    return sorted({n for n in found if not (isinstance(filtered, list) and _filled(filtered[n]))})


def _pivlab(root: Group) -> Group:
    """The filtered vectors where there are any, since only their types say which ones were rejected."""

    def chosen(name: str) -> Any:
        original, filtered, speed = (root.get(key) for key in (f"{name}_original", f"{name}_filtered", "u_filtered"))
        if not isinstance(original, list):
            return filtered if _filled(speed) and _filled(filtered) else original
        if not (isinstance(filtered, list) and isinstance(speed, list)):
            return original
        return [
            new if _filled(new) and _filled(u) else old for old, new, u in zip(original, filtered, speed, strict=True)
        ]

    # The derived velocity components would compete with the measured ones.
    others = {name: item for name, item in root.items() if not name.endswith("_component")}
    return others | {name: chosen(name) for name in ("u", "v", "w", "typevector") if f"{name}_original" in root}


def _session(root: Group) -> Group:
    """A session stores pixels, and its calibration beside them. A reversed axis has a negative factor."""
    rows = [row if isinstance(row, list) else [row] for row in root["resultslist"]]
    length, older = _number(root, "calxy", 1.0), _number(root, "caluv", 1.0)
    factors = {speed: _number(root, f"cal{speed}", older) for speed in "uv"}
    factors |= {"x": np.copysign(length, factors["u"]), "y": np.copysign(length, factors["v"])}
    per_frame = _number(root, "displacement_only", 0.0)
    calibrated = "[m] [m/frame]" if per_frame else "[m] [m/s]"
    group: Group = {"units": "[px] [px/frame]" if length == abs(factors["u"]) == 1 else calibrated}
    sides = root["size_of_the_image"].values.ravel() if _filled(root.get("size_of_the_image")) else (0, 0)
    offsets = {
        axis: length * side * (factors[axis] < 0) - _number(root, f"offset_{axis}_true", 0.0)
        for axis, side in zip("yx", sides, strict=False)
    }
    for name, row in _SESSION.items():
        if row < len(rows):
            scale = {"scale_factor": factors.get(name[0], 1.0), "add_offset": offsets.get(name, 0.0)}
            group[name] = [replace(cell, attributes=scale) if _filled(cell) else None for cell in rows[row]]
    return group


def _uvmat(root: Group, stage: str) -> Group:
    """Displacements in pixels, from the last pass."""
    units = {"X": "px", "Y": "px", "Z": "px", "U": "px/frame", "V": "px/frame", "W": "px/frame", "FF": None}
    renamed = dict(root)
    for name, unit in units.items():
        if isinstance(variable := renamed.pop(f"{stage}_{name}", None), Variable):
            renamed[name] = replace(variable, attributes={"units": unit, **variable.attributes})
    return renamed


def _fluidimage_passes(root: Group) -> list[str]:
    return natsorted(name for name, item in root.items() if isinstance(item, dict) and _FLUIDIMAGE.keys() <= set(item))


def _fluidimage(one_pass: Group) -> Group:
    """The measured displacements, and not those that were interpolated onto a grid."""
    return {new: replace(one_pass[old], attributes={"units": unit}) for old, (new, unit) in _FLUIDIMAGE.items()}


def _filled(item: Any) -> bool:
    return isinstance(item, Variable) and item.values.size > 0


def _number(root: Group, name: str, default: float) -> float:
    return float(root[name].values.flat[0]) if _filled(root.get(name)) else default
