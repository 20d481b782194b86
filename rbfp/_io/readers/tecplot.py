"""Tecplot ASCII, as written by DaVis, Shake-the-Box and TSI Insight."""

import math
import re

import numpy as np

from rbfp._errors import InputError
from rbfp._io.readers.labels import key_of, role_of, split_label
from rbfp._io.readers.table import Column, Table
from rbfp._io.readers.text import clip
from rbfp._types import Floats

_VARIABLES = re.compile(r"\bVARIABLES\s*=\s*", re.I)
_ZONE = re.compile(r"[Zz][Oo][Nn][Ee]\b")
_QUOTED_LIST = re.compile(r'(?:"[^"\n]*"[\s,]*)+')
_NUMERIC_LINE = re.compile(r"^[ \t]*(?:(?:[-+]?(?:[\d.][\d.eEdD+-]*+|nan|inf))(?:[ \t,]+|$))++$", re.I | re.M)


def is_tecplot(text: str) -> bool:
    return _VARIABLES.search(text[:20_000]) is not None


def read_tecplot(text: str) -> Table:
    listing = _VARIABLES.search(text)
    assert listing is not None
    if quoted := _QUOTED_LIST.match(text, listing.end()):
        labels, end = re.findall(r'"([^"]*)"', quoted[0]), quoted.end()
    else:
        line = re.split(r"(?i)\n|\bZONE\b", text[listing.end() : listing.end() + 20_000])[0]
        labels = [label for label in (line.split(",") if "," in line else line.split()) if label.strip()]
        end = listing.end() + len(line)
    if not labels:
        raise InputError("its VARIABLES line names no columns. Export it again.")

    # The word may also stand in a quoted title, with an odd number of quotes before it on its line.
    marks = [
        m.span()
        for m in _ZONE.finditer(text, end)
        if not text.count('"', text.rfind("\n", 0, m.start()) + 1, m.start()) % 2
    ]
    stops = [start for start, _ in marks] + [len(text)]
    before, parts = text[end : stops[0]], [text[start:stop] for (_, start), stop in zip(marks, stops[1:], strict=True)]
    zones = [_zone(part, len(labels)) for part in parts or [before]]
    values = np.vstack(zones)
    columns = [Column(*split_label(label), column) for label, column in zip(labels, values.T, strict=True)]
    if len(zones) > 1 and not any(role_of(column.name) == "frame" for column in columns):
        columns.append(Column("frame", None, np.repeat(np.arange(len(zones), dtype=float), [len(z) for z in zones])))

    keys = {key_of(column.name) for column in columns}
    kind = "TSI Insight" if "chc" in keys else "Shake-the-Box Tecplot" if "trackid" in keys else "Tecplot"
    interval = re.search(r'MicrosecondsPerDeltaT\s*=\s*"(\d+\.?\d*)"', before[:20_000])
    return Table(kind, columns, frame_interval=float(interval[1]) * 1e-6 or None if interval else None)


def _zone(text: str, width: int) -> Floats:
    """The rows (n, width) of one zone."""
    first = _NUMERIC_LINE.search(text)
    header, body = (text[: first.start()], text[first.start() :]) if first else (text, "")
    header = re.sub(r'"[^"]*"', "", header).upper()
    sizes = {key: int(size) for key, size in re.findall(r"\b(I|J|K|N|NODES)\s*=\s*(\d{1,12})", header)}
    nodes = sizes.get("N", sizes.get("NODES"))
    declared = nodes if nodes is not None else math.prod(sizes.values()) if sizes else None
    if re.search("VARSHARELIST|CELLCENTERED|PASSIVEVARLIST", header):
        raise InputError("a zone has shared, passive or cell-centred variables. Export all variables at the nodes.")

    if "#" in body:
        body = re.sub(r"(?m)^[ \t]*#.*$", "", body)
    cells = first[0].split() if first else []
    decimal_comma = len(cells) == width and any(re.search(r"\d,\d", cell) for cell in cells)
    words = body.replace(",", "." if decimal_comma else " ").replace("D", "e").split()
    try:
        numbers = np.array(words, dtype=float)
    except ValueError as error:
        word = str(error).rpartition(": ")[2].strip("'")
        raise InputError(f"its data hold {clip(word)}, which is not a number. Export it again.") from None

    if nodes is not None:  # The connectivity follows the nodes.
        numbers = numbers[: nodes * width]
    if len(numbers) % width or (declared is not None and len(numbers) != declared * width):
        expected = f"{declared} rows" if declared is not None else "whole rows"
        raise InputError(
            f"it is truncated or damaged: a zone should hold {expected} of {width} values, "
            f"but holds {len(numbers)} values. Export it again."
        )
    by_block = re.search(r"\b(?:F|DATAPACKING)\s*=\s*(?:FE)?BLOCK", header)
    return numbers.reshape(width, -1).T if by_block else numbers.reshape(-1, width)
