"""Legacy VTK files, as text or binary, with any kind of dataset.

meshio reads neither polygonal data nor PIVlab's files, and VTK itself is larger than all of rbfp's other needs.
"""

import math
import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.limits import Growth
from rbfp.io.readers.mesh import CellMesh, grid_points, mesh_table
from rbfp.io.readers.stated import with_statements
from rbfp.io.readers.table import Table

_TYPES = {
    "float": "f4",
    "double": "f8",
    "int": "i4",
    "long": "i8",
    "short": "i2",
    "char": "i1",
    "signed_char": "i1",
    "vtkidtype": "i4",
}
_TYPES |= {f"unsigned_{name}": f"u{_TYPES[name][1]}" for name in ("int", "long", "short", "char")}
_TYPES |= {f"vtktype{u}int{8 * size}": f"{u or 'i'}{size}" for u in ("", "u") for size in (1, 2, 4, 8)}
_WIDTHS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1}
_CELLS = ("CELLS", "VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS")
_POLYHEDRON = 42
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
        """Text gives NaN."""
        if not 0 <= count <= 8 * len(self._content):
            raise InputError("it is truncated or damaged: it announces more values than it holds. Export it again.")
        if kind.lower() in ("string", "utf8_string", "variant"):
            for _ in range(count):
                self._skip_text(self._binary and kind.lower() != "variant")
            return np.full(count, np.nan)
        if self._binary and kind.lower() == "bit":
            return np.unpackbits(self.numbers(-(-count // 8), "unsigned_char").astype(np.uint8))[:count].astype(float)
        if self._binary:
            values = np.frombuffer(self._content, ">" + _TYPES[kind.lower()], count, self._at)
            self._at += values.nbytes
            return values.astype(float)
        # A number with its spaces rarely takes 40 bytes. Splitting all the rest for each array would be slow.
        for length in (40 * count + 100, len(self._content)):
            words = (part := self._content[self._at : self._at + length]).split(None, count)
            if len(words) > count:
                break
        self._at += len(part) - sum(map(len, words[count:]))
        return np.array(words[:count], dtype=float).reshape(count)

    def _skip_text(self, counted: bool) -> None:
        """A line, or so many bytes as its count says. The count's first two bits give its own length."""
        if not counted:
            self._at = self._content.index(b"\n", self._at) + 1
            return
        length = 8 >> (self._content[self._at] >> 6)
        self._at += length + int.from_bytes(self._content[self._at : self._at + length]) % 2 ** (8 * length - 2)

    def skip_metadata(self, components: int) -> None:
        """It ends with a blank line, but a component without a name has one too."""
        if not self.words("METADATA"):
            return
        for _ in range(components if self.words("COMPONENT_NAMES") else 0):
            self._skip_text(False)
        if information := self.words("INFORMATION"):
            for _ in range(int(information[1])):
                self._at = self._content.index(b"\nDATA", self._at) + 1
        end = re.compile(rb"\n[ \r]*\n").search(self._content, self._at - 1)
        self._at = end.end() if end else len(self._content)


def read_legacy_vtk(path: Path, options: ReadOptions) -> Table:
    """Parse a legacy VTK file."""
    stream, mesh = _Stream(path.read_bytes()), CellMesh()
    arrays: dict[str, Floats] = {}
    lines, grid, count = [], {"ORIGIN": [0.0] * 3, "SPACING": [1.0] * 3}, 0
    growth, first, turn = Growth(path.stat().st_size), np.zeros(3), np.eye(3)
    while words := stream.words():
        key, rest = words[0].upper().replace("ASPECT_RATIO", "SPACING"), words[1:]
        if key in ("DIMENSIONS", "EXTENT"):
            sizes = np.array(rest, dtype=int)
            first, sizes = (first, sizes) if key == "DIMENSIONS" else (sizes[::2], sizes[1::2] - sizes[::2] + 1)
            mesh.shape = tuple(sizes[::-1].tolist())
            growth.add(24 * math.prod(mesh.shape))
        elif key == "DIRECTION":
            turn = np.array(rest, dtype=float).reshape(3, 3)
        elif key in grid:
            grid[key] = list(map(float, rest))
        elif key == "POINTS":
            mesh.points = stream.numbers(3 * int(rest[0]), rest[1]).reshape(-1, 3)
            stream.skip_metadata(3)
        elif key.endswith("_COORDINATES") and len(key) == 13:
            lines.append(stream.numbers(int(rest[0]), rest[1]))
            stream.skip_metadata(1)
        elif key in _CELLS:
            mesh.add_cells(*_cells(stream, int(rest[0]), int(rest[1])))
        elif key == "CELL_TYPES":
            _unfold_polyhedra(mesh, stream.numbers(int(rest[0]), "int") == _POLYHEDRON)
        elif key in ("POINT_DATA", "CELL_DATA"):
            arrays, count = mesh.at_points if key == "POINT_DATA" else mesh.in_cells, int(rest[0])
        elif key != "DATASET":
            arrays |= _attribute(stream, key, rest, count)
    if not len(mesh.points):
        steps = grid_points(lines or [low + np.arange(size) for low, size in zip(first, mesh.shape[::-1], strict=True)])
        mesh.points = steps if lines else grid["ORIGIN"] + steps * grid["SPACING"] @ turn.T
    table = mesh_table("VTK", [mesh], options)
    return replace(table, columns=with_statements(table.columns, ["units: " + stream.title.partition("[")[2]]))


def _attribute(stream: _Stream, key: str, words: list[str], count: int) -> dict[str, Floats]:
    """The arrays (count, k) that follow a keyword."""
    if key == "FIELD":
        arrays = {}
        for _ in range(int(words[1])):
            if stream.words("NULL_ARRAY"):
                continue
            name, columns, rows, kind = stream.words()
            arrays[unquote(name)] = stream.numbers(int(columns) * int(rows), kind).reshape(int(rows), int(columns))
            stream.skip_metadata(int(columns))
        return arrays
    if key in ("LOOKUP_TABLE", "COLOR_SCALARS"):
        stream.numbers(int(words[1]) * (4 if key == "LOOKUP_TABLE" else count), "unsigned_char")
        return {}
    if key == "TEXTURE_COORDINATES":
        stream.numbers(int(words[1]) * count, words[2])
        stream.skip_metadata(int(words[1]))
        return {}
    if key == "SCALARS":
        stream.words("LOOKUP_TABLE")
    elif key not in _WIDTHS:
        raise InputError(f"it is damaged: {key[:20]!r} is no keyword of VTK. Export it again.")
    width = _WIDTHS.get(key) or int([*words, "1"][2])
    values = stream.numbers(width * count, words[1]).reshape(count, width)
    stream.skip_metadata(width)
    return {unquote(words[0]): values}


def _cells(stream: _Stream, count: int, size: int) -> tuple[Indices, Indices]:
    """The corners of all cells, and where each cell ends. Before version 5, each cell starts with its size."""
    if header := stream.words("OFFSETS"):
        ends = stream.numbers(count, header[1])[1:]
        stream.skip_metadata(1)
        corners = stream.numbers(size, stream.words()[1])
        stream.skip_metadata(1)
        return corners.astype(np.intp), ends.astype(np.intp)
    listed = stream.numbers(size, "int").astype(np.intp)
    starts, plain = [0], listed.tolist()
    for _ in range(min(count, size)):
        starts.append(starts[-1] + plain[starts[-1]] + 1)
    return np.delete(listed, starts[:-1]), np.cumsum(listed[starts[:-1]])


def _unfold_polyhedra(mesh: CellMesh, polyhedral: Mask) -> None:
    """A polyhedron lists its number of faces, and then each face's number of points and the points."""
    if not polyhedral.any() or mesh.corners is None or mesh.ends is None:
        return
    cells = np.split(mesh.corners, mesh.ends[:-1])
    for number in np.flatnonzero(polyhedral):
        listed, counts = cells[number].tolist(), [0, 1]
        for _ in range(min(listed[0], len(listed))):
            counts.append(counts[-1] + listed[counts[-1]] + 1)
        cells[number] = np.unique(np.delete(cells[number], counts[:-1]))
    mesh.corners, mesh.ends = np.concatenate(cells), np.cumsum([len(cell) for cell in cells])
