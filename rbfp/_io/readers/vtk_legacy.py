"""Legacy VTK files, as text or binary, with any kind of dataset.

meshio reads neither polygonal data nor PIVlab's files, and VTK itself is larger than all of rbfp's other needs.
"""

import math
import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from rbfp._errors import InputError
from rbfp._io.read_options import ReadOptions
from rbfp._io.readers.mesh import Mesh, grid_points, mesh_table
from rbfp._io.readers.stated import with_statements
from rbfp._io.readers.table import Table, require_size
from rbfp._types import Floats, Indices

_TYPES = {"float": "f4", "double": "f8", "int": "i4", "long": "i8", "short": "i2", "char": "i1", "vtkidtype": "i4"}
_TYPES |= {f"unsigned_{name}": f"u{_TYPES[name][1]}" for name in ("int", "long", "short", "char")}
_TYPES |= {f"vtktype{u}int{8 * size}": f"{u or 'i'}{size}" for u in ("", "u") for size in (1, 2, 4, 8)}
_WIDTHS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1, "PEDIGREE_IDS": 1}
_CELLS = ("CELLS", "VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS")
_LINE = re.compile(rb"\s*([^\n]{0,500})\n?")


class _Stream:
    """Lines of keywords, with runs of numbers between them."""

    def __init__(self, content: bytes) -> None:
        _, title, rest = content.lstrip().split(b"\n", 2)
        self.title, self._content, self._at = title.decode(errors="replace"), rest, 0
        self._binary = self.words()[0].upper() == "BINARY"

    def words(self, only: str = "") -> list[str]:
        """The next line. With `only`, it is left in place unless it starts with that word."""
        line = _LINE.match(self._content, self._at)
        assert line is not None
        words = line[1].decode(errors="replace").split()
        if only and not (words and words[0].upper() == only):
            return []
        self._at = line.end()
        return words

    def numbers(self, count: int, kind: str) -> Floats:
        require_size(8 * count)
        if self._binary:
            values = np.frombuffer(self._content, ">" + _TYPES[kind.lower()], count, self._at)
            self._at += values.nbytes
            return values.astype(float)
        words = self._content[self._at :].split(None, count)
        self._at = len(self._content) - sum(map(len, words[count:]))
        return np.array(words[:count], dtype=float).reshape(count)

    def skip_block(self) -> None:
        end = re.compile(rb"\n[ \r]*\n").search(self._content, self._at - 1)
        self._at = end.end() if end else len(self._content)


def read_legacy_vtk(path: Path, options: ReadOptions) -> Table:
    stream, mesh = _Stream(path.read_bytes()), Mesh()
    arrays: dict[str, Floats] = {}
    lines, grid, count = [], {"ORIGIN": [0.0] * 3, "SPACING": [1.0] * 3}, 0
    while words := stream.words():
        key, rest = words[0].upper().replace("ASPECT_RATIO", "SPACING"), words[1:]
        if key == "DIMENSIONS":
            mesh.shape = tuple(map(int, rest[::-1]))
            require_size(24 * math.prod(mesh.shape))
        elif key in grid:
            grid[key] = list(map(float, rest))
        elif key == "POINTS":
            mesh.points = stream.numbers(3 * int(rest[0]), rest[1]).reshape(-1, 3)
        elif key.endswith("_COORDINATES") and len(key) == 13:
            lines.append(stream.numbers(int(rest[0]), rest[1]))
        elif key in _CELLS:
            _add_cells(mesh, *_cells(stream, int(rest[0]), int(rest[1])))
        elif key == "CELL_TYPES":
            stream.numbers(int(rest[0]), "int")
        elif key in ("POINT_DATA", "CELL_DATA"):
            arrays, count = mesh.at_points if key == "POINT_DATA" else mesh.in_cells, int(rest[0])
        elif key != "DATASET":
            arrays |= _attribute(stream, key, rest, count)
    if not len(mesh.points):
        steps = zip(grid["ORIGIN"], grid["SPACING"], mesh.shape[::-1], strict=True)
        mesh.points = grid_points(lines or [start + step * np.arange(size) for start, step, size in steps])
    table = mesh_table("VTK", [mesh], options)
    return replace(table, columns=with_statements(table.columns, ["units: " + stream.title.partition("[")[2]]))


def _attribute(stream: _Stream, key: str, words: list[str], count: int) -> dict[str, Floats]:
    """The arrays (count, k) that follow a keyword."""
    if key == "METADATA":
        stream.skip_block()
        return {}
    if key == "FIELD":
        arrays = {}
        for _ in range(int(words[1])):
            name, columns, rows, kind = stream.words()
            arrays[unquote(name)] = stream.numbers(int(columns) * int(rows), kind).reshape(int(rows), int(columns))
            if stream.words("METADATA"):
                stream.skip_block()
        return arrays
    if key in ("LOOKUP_TABLE", "COLOR_SCALARS"):
        stream.numbers(int(words[1]) * (4 if key == "LOOKUP_TABLE" else count), "unsigned_char")
        return {}
    if key == "TEXTURE_COORDINATES":
        stream.numbers(int(words[1]) * count, words[2])
        return {}
    if key == "SCALARS":
        stream.words("LOOKUP_TABLE")
    elif key not in _WIDTHS:
        raise InputError(f"it is damaged: {key[:20]!r} is no keyword of VTK. Export it again.")
    width = _WIDTHS.get(key) or int([*words, "1"][2])
    return {unquote(words[0]): stream.numbers(width * count, words[1]).reshape(count, width)}


def _cells(stream: _Stream, count: int, size: int) -> tuple[Indices, Indices]:
    """The corners of all cells, and where each cell ends. Before version 5, each cell starts with its size."""
    if header := stream.words("OFFSETS"):
        ends = stream.numbers(count, header[1])[1:]
        return stream.numbers(size, stream.words()[1]).astype(np.intp), ends.astype(np.intp)
    listed = stream.numbers(size, "int").astype(np.intp)
    starts, plain = [0], listed.tolist()
    for _ in range(min(count, size)):
        starts.append(starts[-1] + plain[starts[-1]] + 1)
    return np.delete(listed, starts[:-1]), np.cumsum(listed[starts[:-1]])


def _add_cells(mesh: Mesh, corners: Indices, ends: Indices) -> None:
    if mesh.corners is not None and mesh.ends is not None:
        corners, ends = np.append(mesh.corners, corners), np.append(mesh.ends, len(mesh.corners) + ends)
    mesh.corners, mesh.ends = corners, ends
