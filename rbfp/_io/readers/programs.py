"""The arrays of particular programs, renamed to the common ones: PIVlab, PIVMat, UVMAT and PIVview."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfp._io.read_options import ReadOptions
from rbfp._io.readers.arrays import array_table
from rbfp._io.readers.groups import Group, Variable
from rbfp._io.readers.table import Table

# The rows of a saved session's results, counted from 0.
_SESSION = {"x": 0, "y": 1, "u_original": 2, "v_original": 3, "typevector_original": 4}
_SESSION |= {"u_filtered": 6, "v_filtered": 7, "typevector_filtered": 8}


def program_table(kind: str, root: Group, options: ReadOptions) -> Table:
    if isinstance(root.get("resultslist"), list):
        return array_table("PIVlab session", _pivlab(_session(root)), options)
    if "u_original" in root:
        return array_table("PIVlab .mat", _pivlab(root), options)
    if stage := next((stage for stage in ("Civ2", "Civ1") if f"{stage}_U" in root), None):
        return array_table("UVMAT", _uvmat(root, stage), options)
    structs = [s for item in root.values() for s in (item if isinstance(item, list) else [item]) if isinstance(s, dict)]
    if pivmat := [struct for struct in (root, *structs) if {"vx", "unitx", "unitvx"} <= struct.keys()]:
        for struct in pivmat:
            if isinstance(speed := struct["vx"], Variable):
                struct["vx"] = replace(speed, attributes={"axes": "xyz"[: speed.values.ndim]})
        return replace(array_table("PIVMat", root, options), zero_is_invalid=True)
    return array_table("PIVview netCDF" if "piv_flags" in root else kind, root, options)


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
    for name, row in _SESSION.items():
        if row < len(rows):
            scale = {"scale_factor": factors.get(name[0], 1.0)}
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


def _filled(item: Any) -> bool:
    return isinstance(item, Variable) and item.values.size > 0


def _number(root: Group, name: str, default: float) -> float:
    return float(root[name].values.flat[0]) if _filled(root.get(name)) else default
