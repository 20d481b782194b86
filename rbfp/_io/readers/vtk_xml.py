"""VTK's XML files: .vtu, .vtp, .vts, .vtr and .vti, as text or binary, compressed or not."""

import base64
import lzma
import re
import zlib
from pathlib import Path
from typing import Literal
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from rbfp._errors import InputError
from rbfp._io.read_options import ReadOptions
from rbfp._io.readers.mesh import Mesh, grid_points, mesh_table
from rbfp._io.readers.table import Table, require_size
from rbfp._types import Floats


class _Decoder:
    def __init__(self, root: Element, appended: bytes, raw: bool) -> None:
        self._order: Literal["<", ">"] = ">" if root.get("byte_order") == "BigEndian" else "<"
        self._size = np.dtype(root.get("header_type", "UInt32").lower()).newbyteorder(self._order)
        self._compressor, self._appended, self._raw, self._total = root.get("compressor", ""), appended, raw, 0
        offsets = sorted({int(array.get("offset", 0)) for array in root.iter("DataArray")})
        self._ends = dict(zip(offsets, [*offsets[1:], len(appended)], strict=False))

    def __call__(self, array: Element) -> Floats:
        """(n, components)."""
        if array.get("format", "ascii") == "ascii":
            values = np.array((array.text or "").split(), dtype=float)
        else:
            offset, inline = int(array.get("offset", 0)), array.get("format") == "binary"
            data = (array.text or "").encode() if inline else self._appended[offset : self._ends[offset]]
            if inline or not self._raw:  # The header and the data may be encoded apart.
                data = b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(data.split()))))
            values = np.frombuffer(
                self._payload(data), np.dtype(array.attrib["type"].lower()).newbyteorder(self._order)
            )
        return values.astype(float).reshape(-1, int(array.get("NumberOfComponents") or 1))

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
    head, marker, tail = path.read_bytes().partition(b"<AppendedData")
    if b"<!ENTITY" in head:
        raise InputError("it defines XML entities, which VTK does not. Export it again.")
    root = fromstring(head + b"</VTKFile>" * bool(marker))
    attributes, _, appended = tail.partition(b"_")
    decode = _Decoder(root, appended.rpartition(b"</AppendedData")[0], b"raw" in attributes)
    dataset = root.find(root.attrib["type"])
    pieces = [] if dataset is None else [piece for piece in dataset.findall("Piece") if "Source" not in piece.attrib]
    if dataset is None or not pieces:
        raise InputError("it only lists other VTK files. Give those instead.")
    return mesh_table("VTK XML", [_mesh(dataset, piece, decode) for piece in pieces], options)


def _mesh(dataset: Element, piece: Element, decode: _Decoder) -> Mesh:
    def arrays(tag: str) -> dict[str, Floats]:
        found = [array for array in piece.findall(f"{tag}/DataArray") if array.get("type") != "String"]
        return {array.get("Name") or str(index): decode(array) for index, array in enumerate(found)}

    def vector(name: str, default: str) -> Floats:
        return np.array(dataset.get(name, default).split(), dtype=float)

    mesh = Mesh(at_points=arrays("PointData"), in_cells=arrays("CellData"))
    extent = np.array(piece.get("Extent", "").split(), dtype=int).reshape(-1, 2)
    mesh.shape = tuple((extent[::-1, 1] - extent[::-1, 0] + 1).tolist())
    require_size(24 * np.prod(mesh.shape, dtype=float))
    if points := arrays("Points"):
        (mesh.points,) = points.values()
    elif lines := [decode(array).ravel() for array in piece.findall("Coordinates/DataArray")]:
        mesh.points = grid_points(lines)
    else:
        steps = grid_points([np.arange(low, high + 1.0) for low, high in extent]) * vector("Spacing", "1 1 1")
        mesh.points = vector("Origin", "0 0 0") + steps @ vector("Direction", "1 0 0 0 1 0 0 0 1").reshape(3, 3).T
    for cells in map(arrays, ("Verts", "Polys", "Cells") if mesh.in_cells else ()):
        if len(cells.get("offsets", ())):
            mesh.corners, mesh.ends = (cells[name].ravel().astype(np.intp) for name in ("connectivity", "offsets"))
    return mesh
