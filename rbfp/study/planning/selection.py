"""Choosing the sweep points that field figures show."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from rbfp import checks as check
from rbfp.errors import InputError

# The options that each kind of figure needs.
_KINDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("fields", "vorticity", "basis", "divergence", "pressure_gradient", "wall", "spectra"), ()),
    "profiles": ("lines",),
    "curves": ("x", "by", "panels"),
}


def figure_points(axes: Mapping[str, list[Any]], requests: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """For each figure: its kind, its options and the indices of its points.

    A request's `at` picks the nearest value of an axis. Other axes take their last value, but for the
    first seed. The `fields` figure shows every method.
    """
    figures = {}
    for name, request in {"fields": {}, **requests}.items():
        if not re.fullmatch(r"\w[\w.-]*", name) or name in ("errors", "error_map", "cost", "search"):
            raise InputError(f"figures: '{name}' cannot name a figure. Use letters, digits, '.', '-' and '_'.")
        options = dict(request or {})
        kind, wanted = options.pop("kind", name), options.pop("at", {})
        if kind not in _KINDS:
            raise check.unknown_key("figure kind", kind, _KINDS)
        for key in options.keys() - set(_KINDS[kind]):
            raise check.unknown_key(f"key in figures.{name}", key, ["kind", "at", *_KINDS[kind]])
        if not all(options.get(key) for key in _KINDS[kind]):
            raise InputError(f"figures.{name} needs {', '.join(_KINDS[kind])}.")
        if kind == "curves":
            if len(axes.keys() & options.values()) == 3:  # A sweep on the command line may lack these axes.
                figures[name] = {"kind": kind, "options": options, "points": []}
            continue
        choices = [_choices(key, values, wanted, kind == "fields") for key, values in axes.items()]
        indices = np.arange(np.prod([len(values) for values in axes.values()], dtype=int))
        chosen = indices.reshape([len(values) for values in axes.values()])[np.ix_(*choices)]
        figures[name] = {"kind": kind, "options": options, "points": np.ravel(chosen).tolist()}
    return figures


def map_axes(axes: Mapping[str, list[Any]], wanted: Any) -> list[str] | None:
    """The horizontal and the vertical axis of the error map, if they were chosen."""
    if not wanted:
        return None
    names = [str(name).strip() for name in (wanted if isinstance(wanted, list) else str(wanted).strip("[]").split(","))]
    varying = [key for key, values in axes.items() if len(values) > 1 and key not in ("seed", "sample")]
    if len(set(names)) != 2 or len(names) != 2 or not set(names) <= set(varying):
        raise InputError(
            f"error_map must name two axes with several listed values. This sweep has: {', '.join(varying) or 'none'}."
        )
    return names


def _choices(key: str, values: list[Any], wanted: Mapping[str, Any], every_method: bool) -> list[int]:
    if key in wanted and wanted[key] in values:
        return [values.index(wanted[key])]
    if key in wanted and all(isinstance(value, int | float) for value in (*values, wanted[key])):
        return [int(np.abs(np.subtract(values, wanted[key])).argmin())]
    if key == "method" and every_method:
        return list(range(len(values)))
    return [0 if key == "seed" else len(values) - 1]
