"""Tecplot ASCII: its records, and how its zones make frames."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.io.readers.labels import key_of, role_of, split_label
from rbfp.io.readers.limits import MOST_PARTS, Growth, require_count
from rbfp.io.readers.stated import with_statements
from rbfp.io.readers.table import Column, Table
from rbfp.io.readers.tecplot_zone import Zone, read_zone
from rbfp.io.readers.text import NUMBER, to_number
from rbfp.io.readers.vendors import dantec_columns, with_pivlab_units, without_indices

_VARIABLES = re.compile(r"\bVARIABLES\s*=\s*", re.I)
_COMMENT = re.compile(r"(?m)^[ \t]*#.*$")
# The first letter stands alone so that the search can skip numbers quickly.
_RECORD = re.compile(r"[ZzTtGgCcVvDd](?<!\w.)(?i:one|ext|eometry|ustomlabels|arauxdata|atasetauxdata)\b")
_QUOTED_LIST = re.compile(r"""(?:(?:"(?:\\"|[^"\n])*"|'[^'\n]*')[\s,]*)+""")
_HEAD = 20_000


def is_tecplot(text: str) -> bool:
    """Whether the text has Tecplot's list of variables."""
    return _VARIABLES.search(text[:_HEAD]) is not None


def read_tecplot(text: str) -> Table:
    """Parse a Tecplot ASCII file."""
    comments = _COMMENT.findall(text[:_HEAD])
    if "#" in text:
        # Some programs write the keywords themselves as comments.
        keywords_hidden = not is_tecplot(_COMMENT.sub("", text[:_HEAD]))
        text = re.sub(r"(?im)^[ \t]*#(?=\s*(?:VARIABLES\s*=|ZONE\b))", "", text) if keywords_hidden else text
        text = _COMMENT.sub("", text)
    labels, end = _labels(text)
    if '\\"' in text:  # Where its quotes pair up, a backslash ends a path instead.
        text = text[:end] + re.sub(
            r'(?m)^.*".*$', lambda m: m[0].replace('\\"', "'", -(m[0].count('"') % 2)), text[end:]
        )
    found = list(islice(_RECORD.finditer(text, end), 10 * MOST_PARTS + 1))
    require_count(len(found), 10 * MOST_PARTS, "records")
    # A keyword may also stand in a quoted title, with an odd number of quotes before it on its line.
    marks = [m for m in found if not _line_before(text, m.start()).count('"') % 2]
    stops = [mark.start() for mark in marks] + [len(text)]
    parts = [text[mark.end() : stop] for mark, stop in zip(marks, stops[1:], strict=True) if mark[0].upper() == "ZONE"]
    require_count(len(parts), MOST_PARTS, "zones")
    zones: list[Zone] = []
    growth = Growth(len(text))
    for part in parts or [text[end : stops[0]]]:
        zones.append(read_zone(part, len(labels), zones, growth))

    names = [split_label(label) for label in labels]
    speed = next((index for index, (name, _) in enumerate(names) if role_of(name) == "u"), len(names) - 1)
    blocks = [zone.rows(speed) for zone in zones]
    columns = [Column(*name, values) for name, values in zip(names, np.vstack(blocks).T, strict=True)]
    auxiliary = re.findall(r'(?i)AUXDATA\s+(\w+\s*=\s*"[^"\n]*")', text[:_HEAD])
    for number, unit in re.findall(r'(?i)VARAUXDATA\s+(\d{1,4})\s+\w*units?\s*=\s*"([^"\n]*)"', text[:_HEAD]):
        if 0 < int(number) <= len(columns):
            columns[int(number) - 1] = replace(columns[int(number) - 1], unit=unit)
    table = _by_program(with_statements(columns, comments + auxiliary), comments)
    if interval := re.search(rf'MicrosecondsPerDeltaT\s*=\s*"({NUMBER})"', text[:_HEAD]):
        table.frame_interval = abs(to_number(interval[1])) * 1e-6 or None
    if len(zones) > 1 and not any(role_of(column.name) == "frame" for column in columns):
        position = [index for index, (name, _) in enumerate(names) if role_of(name) in ("x", "y", "z")]
        _add_frames(table, zones, [block[:, position] for block in blocks])
    return table


def _line_before(text: str, position: int) -> str:
    """Only a file's head has long lines, so the search is kept short elsewhere."""
    return text[0 if position < _HEAD else position - 500 : position].rpartition("\n")[2]


def _labels(text: str) -> tuple[list[str], int]:
    """The variables' labels, and where their list ends."""
    listing = _VARIABLES.search(text)
    if listing is None:
        raise InputError("its VARIABLES line is damaged. Export it again.")
    if quoted := _QUOTED_LIST.match(text, listing.end()):
        return [a or b for a, b in re.findall(r""""((?:\\"|[^"\n])*)"|'([^'\n]*)'""", quoted[0])], quoted.end()
    ending = r"(?i)\b(?:ZONE|TEXT|GEOMETRY|TITLE|\w*AUXDATA)\b|\n(?=\s*[-+.\d])"
    line = re.split(ending, text[listing.end() : listing.end() + _HEAD])[0]
    labels = [label.strip() for label in re.split(r"[,\n]" if "," in line else r"\s+(?![\[(])", line) if label.strip()]
    if not labels:
        raise InputError("its VARIABLES line names no columns. Export it again.")
    return labels, listing.end() + len(line)


def _by_program(columns: list[Column], comments: list[str]) -> Table:
    keys = {key_of(column.name) for column in columns}
    if "status" in keys and any(column.unit == "pix" for column in columns):
        return Table("Dantec Tecplot", dantec_columns(columns))
    kind = "PIVlab Tecplot" if "pivlab" in "".join(comments).lower() else "Tecplot"
    kind = "TSI Insight" if "chc" in keys else "Shake-the-Box Tecplot" if "trackid" in keys else kind
    return with_pivlab_units(Table(kind, without_indices(columns)), "\n".join(comments))


def _add_frames(table: Table, zones: list[Zone], positions: list[Floats]) -> None:
    """Zones go by their times. Where those tell nothing, zones side by side are one frame, and others are frames."""
    times, sizes = [zone.time for zone in zones], [len(points) for points in positions]
    filled = [points for points in positions if points.size]
    if None not in times and len(set(times)) > 1:
        unit = "s" if np.any(np.mod(np.array(times, dtype=float), 1)) else None  # Whole numbers count frames.
        table.columns.append(Column("time", unit, np.repeat(np.array(times, dtype=float), sizes)))
    elif len(filled) > 1 and _coincide(filled[0], filled[1], exactly=None not in times):
        table.columns.append(Column("frame", None, np.repeat(np.arange(len(zones), dtype=float), sizes)))
    else:
        table.notes.append(f"Its {len(zones)} zones are taken as parts of one frame.")


def _coincide(one: Floats, other: Floats, exactly: bool) -> bool:
    """Whether two sets of points are the same or, unless `exactly`, fill mostly the same box."""
    if exactly:
        return np.array_equal(one, other)
    lows, highs = np.array([one.min(axis=0), other.min(axis=0)]), np.array([one.max(axis=0), other.max(axis=0)])
    common = highs.min(axis=0) - lows.max(axis=0)
    return min(len(one), len(other)) < 10 or bool(np.all(common >= 0.6 * (highs - lows).min(axis=0)))
