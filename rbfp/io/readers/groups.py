"""Files of named arrays, as one tree, and the part of it that holds the field."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.labels import role_of, split_label
from rbfp.io.readers.text import clip


@dataclass(frozen=True, eq=False)
class Variable:
    """Numbers, with the names of their axes if the format has them."""

    values: np.ndarray
    dimensions: tuple[str, ...] | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)


# A group maps names to variables, text, groups, or lists of any of those: cell arrays and arrays of structs.
Group = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Scope:
    """own: what the chosen group can see, by short names. aside: all variables by their full names."""

    own: Group
    aside: dict[str, Variable]


def choose_group(names: Sequence[str], wanted: str | None, kind: str) -> str:
    """The index of the `wanted` group, or of the only one."""
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or names[0]
    listed = ", ".join(map(clip, names[:12]))
    problem = f"several of its {kind} hold a field" if wanted is None else f"none of its {kind} is {clip(wanted)}"
    raise InputError(f"{problem}. Choose one with --group: {listed}.")


def scopes(root: Group, options: ReadOptions) -> list[Scope]:
    """One scope for each frame of the group that holds the field, or for the only one."""
    groups, wanted = dict(_walk("", root)), options.group and options.group.strip("/").replace(".", "/")
    speed = str((options.columns or {}).get("u", "")).removeprefix("-").partition(":")[0]
    holding = [path for path, frames in groups.items() if _holds(frames[0], "u", speed)]
    if (parent := speed.replace(".", "/").rpartition("/")[0]) in groups and parent:
        holding = [parent]
    # Tracks may hold positions only.
    holding = holding or [path for path, frames in groups.items() if all(_holds(frames[0], r) for r in ("x", "frame"))]
    complete = [path for path in holding if _holds(groups[path][0], "x")]
    if options.group is None or wanted not in groups:
        names = [path or "/" for path in complete or holding or [""]]
        wanted = choose_group(names, options.group, "groups").strip("/")
    assert wanted is not None

    # Positions may stand elsewhere, but another field's variables must not pass for this one's.
    seen: dict[str, list[Any]] = {}
    for path, frames in groups.items():
        if path not in holding or (wanted + "/").startswith(path + "/") or not path:
            for name, item in _leaves(frames[0]).items():
                if path == "units" and isinstance(item, str):
                    seen.setdefault(f"{name}_units", []).append(item)
                elif path not in holding or role_of(name) in (None, "x", "y", "z", "frame"):
                    seen.setdefault(name, []).append(item)
    shared = {name: items[0] for name, items in seen.items() if len(items) == 1}
    aside = {
        f"{path}/{name}": item
        for path, frames in groups.items()
        for name, item in frames[0].items()
        if path and isinstance(item, Variable) and len(frames) == 1
    }
    return [Scope(shared | cell, aside) for frame in groups[wanted] for cell in _cells(_leaves(frame), speed)]


def _walk(path: str, group: Group | list[Group]) -> Iterator[tuple[str, list[Group]]]:
    frames = group if isinstance(group, list) else [group]
    yield path, frames
    for name in frames[0]:
        items: list[Any] = [frame.get(name) for frame in frames]
        items = items[0] if len(items) == 1 and isinstance(items[0], list) else items
        if items and all(isinstance(item, dict) for item in items):
            yield from _walk(f"{path}/{name}".lstrip("/"), items)


def _leaves(group: Group) -> Group:
    return {name: item for name, item in group.items() if not isinstance(item, dict)}


def _holds(group: Group, role: str, name: str = "") -> bool:
    numeric = [key for key, item in _leaves(group).items() if not isinstance(item, str)]
    return name in numeric if name else any(_has_role(key, role) for key in numeric)


def _has_role(name: str, role: str) -> bool:
    label = split_label(name)[0]
    return role in (role_of(label), role_of(f"{label}:0"))


def _cells(group: Group, speed: str) -> list[Group]:
    """If the velocity is a cell array, a group for each of its cells."""
    counts = [len(v) for k, v in group.items() if isinstance(v, list) and (k == speed or _has_role(k, "u"))]
    if not counts:
        return [group]

    def cell(item: Any, index: int) -> Any:
        return item[index] if isinstance(item, list) and len(item) == counts[0] else item

    frames = [{name: cell(item, index) for name, item in group.items()} for index in range(counts[0])]
    for name, item in group.items():
        if role_of(name) == "frame" and isinstance(item, Variable) and item.values.size == counts[0]:
            for frame, time in zip(frames, item.values.ravel(), strict=True):
                frame[name] = Variable(np.array(time), None, item.attributes)
    return frames
