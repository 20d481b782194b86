"""Polygons and airfoils, and the outlines that a tracker or a person traced in each frame."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.io.auxiliary import names
from rbfp.io.auxiliary.tables import Conventions, SideTable, in_si, interpreted, parse, parse_text
from rbfp.io.readers.delimited import Delimited
from rbfp.io.readers.detect import open_text
from rbfp.io.readers.labels import key_of
from rbfp.io.readers.table import Column
from rbfp.io.readers.text import clip
from rbfp.io.reading import naming

# DeepLabCut's own default for a landmark that it did not find.
_LEAST_LIKELIHOOD = 0.6
_ROLES = ("frame", "time", "x", "y", "z", "likelihood", "body")


@dataclass(frozen=True, eq=False)
class Traces:
    """Points (rows, 2), m, which are NaN where one was lost. `table` holds their frame or their time, if any."""

    points: Floats
    table: SideTable


def read_polygon(path: Path, conventions: Conventions, body: str | None) -> Floats:
    """Corners (n, 2), m. An airfoil may have a title, and in Lednicer's order a row that counts each side's points."""
    with naming(str(path)):
        text = open_text(path)
        parsed = _airfoil_below_a_title(text, conventions) or parse_text(text, conventions)
        table = _of_one_body(interpreted(parsed, ("x", "y", "z", "body"), ("x", "y"), conventions), body)
        _require_planar(table)
        return table.complete("xy")[_counts_its_sides(parsed) :]


def read_traces(path: Path, conventions: Conventions, body: str | None, one_frame: bool) -> Traces:
    """A row for each point, or a row for each frame with columns for each landmark."""
    with naming(str(path)):
        parsed = parse(path, conventions)
        landmarks = {} if conventions.columns else _landmarks(parsed, conventions, _counts_rows(path))
        if len(landmarks) > 1:
            table = _unstacked(parsed, landmarks, conventions)
        else:
            table = interpreted(parsed, _ROLES, ("x", "y") if one_frame else ("frame", "x", "y"), conventions)
        table = _of_one_body(table, body)
        _require_planar(table)
        points = table.stacked("xy")
        lost = np.isnan(points.sum(axis=1)) | (table.values.get("likelihood", 1.0) < _LEAST_LIKELIHOOD)
        return Traces(np.where(lost[:, None], np.nan, points), table)


def _airfoil_below_a_title(text: str, conventions: Conventions) -> Delimited | None:
    """Two columns of unit chord. Whatever line stands above them is a title, unless it names both or is a point."""
    title, _, rest = text.lstrip().partition("\n")
    try:
        parsed = parse_text(rest, conventions)
        along, _ = (column.numbers()[_counts_its_sides(parsed) :] for column in parsed.columns)
    except ValueError:  # It has no two columns of numbers.
        return None
    words = re.split(r"[\s,;]+", re.sub(r"[(\[].*?[)\]]", "", title).strip("# \t\r"))
    names_both = len(words) == 2 and {names.side_role(word) for word in words} == {"x", "y"}
    is_a_point = re.fullmatch(r"(?:[\s,;]*[-+]?[01]?(?:[.,]\d*)?(?:(?<=[\d.])[eE][-+]?\d+)?){2}[\s,;]*", title[:100])
    has_unit_chord = np.allclose([along.min(), along.max()], [0, 1], atol=0.02)
    is_plain = not (parsed.has_header or conventions.columns or names_both or is_a_point)
    return parsed if has_unit_chord and is_plain else None


def _counts_its_sides(parsed: Delimited) -> bool:
    first = np.array([column.values[0] for column in parsed.columns])
    return bool(
        len(first) == 2 and not np.any(first % 1) and first.min() > 2 and first.sum() == len(parsed.positions) - 1
    )


def _require_planar(table: SideTable) -> None:
    depths = table.values.get("z", np.zeros(1))
    if len(np.unique(depths[np.isfinite(depths)])) > 1:
        raise InputError("its column z varies, but outlines are 2D. In a volume, give an STL file and its motion.")


def _of_one_body(table: SideTable, body: str | None) -> SideTable:
    """A label that several points of a frame share is a body's. One that each point has to itself is a landmark's."""
    labels = table.values.get("body", np.zeros(len(table.positions)))
    words = np.array([label if isinstance(label, str) else f"{label:g}" for label in labels])
    found = list(dict.fromkeys(words.tolist()))
    listed = ", ".join(map(clip, found[:8]))
    if body is None:
        frames = table.values.get("frame", table.values.get("time", np.zeros(len(words))))
        sizes = Counter(zip(frames.tolist(), words.tolist(), strict=True))
        if max(Counter(frame for (frame, _), size in sizes.items() if size > 2).values(), default=0) > 1:
            raise InputError(f"it holds {len(found)} bodies: {listed}. Give each a wall, and choose with body: NAME.")
        return table
    if "body" not in table.values or body.lower() not in found:
        known = f"Its bodies are {listed}." if "body" in table.values else "It has no column such as id."
        raise InputError(f"it has no body {clip(body)}. {known}")
    rows = words == body.lower()
    return SideTable({role: values[rows] for role, values in table.values.items()}, table.positions[rows], table.unused)


def _landmarks(
    parsed: Delimited, conventions: Conventions, counts_rows: bool
) -> dict[tuple[str, str], dict[str, Column]]:
    """The columns of each landmark, by its body and its name. A camera's y may be one that `counts_rows`."""
    parts = _header_row(parsed, "bodyparts")
    bodies = _header_row(parsed, "individuals") or [""] * len(parsed.columns)
    found: dict[tuple[str, str], dict[str, Column]] = {}
    for position, column in enumerate(parsed.columns):
        if parts and (role := names.side_role(column.name)) in ("x", "y", "likelihood"):
            # DeepLabCut counts an image's columns and rows.
            name = {"x": "col", "y": "row"}.get(role, role)
            found.setdefault((bodies[position], parts[position]), {})[role] = replace(column, name=name)
        elif landmark := names.landmark_of(column.name):
            camera = landmark[0].partition("_cam")[2]  # DLTdv has each point as each camera saw it.
            unit = column.unit or ("px" if camera and conventions.pixel_size else None)
            name = "row" if camera and counts_rows and landmark[1] == "y" else column.name
            columns = found.setdefault((f"cam{camera}" * bool(camera), landmark[0]), {})
            columns[landmark[1]] = replace(column, name=name, unit=unit)
    complete = [key for key, columns in found.items() if {"x", "y"} <= columns.keys()]
    return {key: found[key] for key in _by_number(complete)}


def _counts_rows(path: Path) -> bool:
    """DLTdv 8 counts y down from the image's top. Earlier versions, which name their files so, count it up."""
    return re.search(r"(?i)dltdv[1-7]|argus", path.name) is None


def _by_number(landmarks: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Names that differ only in their numbers, such as pt2 and pt10, give the order. Otherwise the columns do."""
    if len({re.sub(r"\d+", "", name) for _, name in landmarks}) > 1:
        return landmarks
    return sorted(landmarks, key=lambda landmark: list(map(int, re.findall(r"\d+", landmark[1]))))


def _header_row(parsed: Delimited, title: str) -> list[str]:
    rows = ([cell.strip('" ').lower() for cell in line.split(parsed.separator)] for line in parsed.preamble)
    return next((row for row in rows if row[0] == title and len(row) >= len(parsed.columns)), [])


def _unstacked(
    parsed: Delimited, landmarks: dict[tuple[str, str], dict[str, Column]], conventions: Conventions
) -> SideTable:
    """With a row for each frame and landmark."""
    clock = interpreted(parsed, ("frame", "time"), (), conventions).values or {"frame": _counted_frames(parsed)}
    values = {role: np.repeat(stamps, len(landmarks)) for role, stamps in clock.items()}
    for role in ("x", "y", "z", "likelihood"):
        absent = np.full(len(parsed.positions), np.nan)
        columns = [in_si(found[role], role, conventions) if role in found else absent for found in landmarks.values()]
        values[role] = np.column_stack(columns).ravel()
    values["body"] = np.tile(np.array([body for body, _ in landmarks], dtype=object), len(parsed.positions))
    return SideTable(values, np.repeat(parsed.positions, len(landmarks)), [])


def _counted_frames(parsed: Delimited) -> Floats:
    first = parsed.columns[0]
    return first.values if key_of(first.name) == "coords" and not first.fault else parsed.positions.astype(float)
