"""VTK's XML files: .vtu, .vtp, .vts, .vtr and .vti, as text or binary, compressed or not."""

import base64
import lzma
import math
import re
import zlib
from pathlib import Path
from typing import Literal
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.limits import MOST_PARTS, Growth, require_count, require_size
from rbfp.io.readers.mesh import CellMesh, grid_points, mesh_table
from rbfp.io.readers.table import Table

# In the order in which VTK numbers its cells.
_CELLS = ("Verts", "Lines", "Polys", "Strips", "Cells")


class _Decoder:
    def __init__(self, root: Element, appended: bytes, raw: bool) -> None:
        self._order: Literal["<", ">"] = ">" if root.get("byte_order") == "BigEndian" else "<"
        self._size = np.dtype(root.get("header_type", "UInt32").lower()).newbyteorder(self._order)
        self._compressor, self._appended, self._raw, self._total = root.get("compressor", ""), appended, raw, 0
        offsets = sorted({int(array.get("offset", 0)) for array in root.iter()})
        self._ends = dict(zip(offsets, [*offsets[1:], len(appended)], strict=False))

    def __call__(self, array: Element, rows: int = 0) -> Floats:
        """(n, components). Bits fill their last byte, so they need the number of `rows`."""
        width, kind = int(array.get("NumberOfComponents") or 1), array.attrib["type"].lower()
        if array.get("format", "ascii") == "ascii":
            values = np.array((array.text or "").split(), dtype=float)
        else:
            offset, inline = int(array.get("offset", 0)), array.get("format") == "binary"
            data = (array.text or "").encode() if inline else self._appended[offset : self._ends[offset]]
            if inline or not self._raw:  # The header and the data may be encoded apart.
                data = b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(data.split()))))
            stored = np.dtype("u1" if kind == "bit" else kind).newbyteorder(self._order)
            values = np.frombuffer(self._payload(data), stored)
            values = np.unpackbits(values)[: rows * width] if kind == "bit" else values
        return values.astype(float).reshape(-1, width)

    def _payload(self, data: bytes) -> bytes:
        word, first = self._size.itemsize, int(np.frombuffer(data, self._size, 1)[0])
        if not self._compressor:
            return data[word : word + first]
        if "LZ4" in self._compressor:
            raise InputError("it is compressed with LZ4. Save it with zlib, or without compression.")
        _, size, _, *lengths = np.frombuffer(data, self._size, 3 + first).tolist()
        self._total += first * size
        require_size(self._total)
        unpacker = lzma.LZMADecompressor if "LZMA" in self._compressor else zlib.decompressobj
        ends = word * (3 + first) + np.cumsum(lengths, dtype=int)
        return b"".join(unpacker().decompress(data[e - n : e], size or 1) for e, n in zip(ends, lengths, strict=True))


def read_xml_vtk(path: Path, options: ReadOptions) -> Table:
    """Parse one of VTK's XML files."""
    head, marker, tail = path.read_bytes().partition(b"<AppendedData")
    if b"<!ENTITY" in head:
        raise InputError("it defines XML entities, which VTK does not. Export it again.")
    require_count(head.count(b"<Piece"), MOST_PARTS, "pieces")
    require_count(head.count(b"<"), 20 * MOST_PARTS, "XML tags")
    root = fromstring(head + b"</VTKFile>" * bool(marker))
    attributes, _, appended = tail.partition(b"_")
    decode = _Decoder(root, appended.rpartition(b"</AppendedData")[0], b"raw" in attributes)
    dataset = root.find(root.attrib["type"])
    pieces = [] if dataset is None else [piece for piece in dataset.findall("Piece") if "Source" not in piece.attrib]
    if dataset is None or not pieces:
        raise InputError("it only lists other VTK files. Give those instead.")
    growth = Growth(path.stat().st_size)
    for piece in pieces:
        growth.add(24 * np.prod(_shape(piece), dtype=float))
    return mesh_table("VTK XML", [_mesh(dataset, piece, decode) for piece in pieces], options)


def _extent(piece: Element) -> Indices:
    return np.array(piece.get("Extent", "").split(), dtype=int).reshape(-1, 2)


def _shape(piece: Element) -> tuple[int, ...]:
    return tuple((np.diff(_extent(piece))[::-1, 0] + 1).tolist())


def _mesh(dataset: Element, piece: Element, decode: _Decoder) -> CellMesh:
    def arrays(tag: str, rows: int = 0) -> dict[str, Floats]:
        found = [array for array in piece.findall(f"{tag}/DataArray") if array.get("type") != "String"]
        return {array.get("Name") or str(index): decode(array, rows) for index, array in enumerate(found)}

    def vector(name: str, default: str) -> Floats:
        return np.array(dataset.get(name, default).split(), dtype=float)

    extent, shape = _extent(piece), _shape(piece)
    nodes = int(piece.get("NumberOfPoints", math.prod(shape)))
    cells = sum(int(piece.get(f"NumberOf{kind}", 0)) for kind in _CELLS) or math.prod(max(n - 1, 1) for n in shape)
    mesh = CellMesh(shape=shape, at_points=arrays("PointData", nodes), in_cells=arrays("CellData", cells))
    if points := arrays("Points"):
        (mesh.points,) = points.values()
    elif lines := [decode(array).ravel() for array in piece.findall("Coordinates/DataArray")]:
        mesh.points = grid_points(lines)
    else:
        steps = grid_points([np.arange(low, high + 1.0) for low, high in extent]) * vector("Spacing", "1 1 1")
        mesh.points = vector("Origin", "0 0 0") + steps @ vector("Direction", "1 0 0 0 1 0 0 0 1").reshape(3, 3).T
    for cell_array in map(arrays, _CELLS if mesh.in_cells else ()):
        if len(cell_array.get("offsets", ())):
            mesh.add_cells(*(cell_array[name].ravel().astype(np.intp) for name in ("connectivity", "offsets")))
    return mesh
