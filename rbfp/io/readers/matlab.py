"""MATLAB files, old and of version 7.3, as a tree of arrays. Cell arrays and arrays of structs become lists."""

import math
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.containers import as_item, hdf5_items
from rbfp.io.readers.limits import DEEPEST, require_count, require_declared, require_depth
from rbfp.io.readers.programs import program_table
from rbfp.io.readers.table import Table

_MATRIX, _COMPRESSED = 14, 15
_MOST_ARRAYS = 10**6


def read_mat(path: Path, options: ReadOptions) -> Table:
    """Parse a MATLAB file from before version 7.3."""
    from scipy.io import loadmat, whosmat

    _require_limits(path.read_bytes())
    require_declared(sum(math.prod(shape) for _, shape, _ in whosmat(str(path), appendmat=False)), path.stat().st_size)
    content = loadmat(str(path), appendmat=False, simplify_cells=True)
    return program_table("MATLAB", _tree({k: v for k, v in content.items() if not k.startswith("__")}), options)


def _require_limits(content: bytes) -> None:
    """SciPy follows nested cells on the C stack, and unpacks whatever it is given. So the tags are walked first."""
    tag, at, total, arrays = struct.Struct("<II" if content[126:128] == b"IM" else ">II"), 128, 0, 0
    while at + 8 <= len(content):
        kind, size = tag.unpack_from(content, at)
        element, at = content[at : at + 8 + size], at + 8 + size
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            head = unpacker.decompress(element[8:], 8)
            require_declared((total := total + (size := tag.unpack(head)[1])) / 8, len(content))
            element = head + unpacker.decompress(unpacker.unconsumed_tail, size or 1)
        ends: list[int] = []
        position = 0
        while position + 8 <= len(element):
            kind, size = tag.unpack_from(element, position)
            if kind == _MATRIX:
                ends = [*(end for end in ends if end > position), position + 8 + size]
                require_depth(len(ends))
                require_count(arrays := arrays + 1, _MOST_ARRAYS, "arrays")
            # A small element holds its size and its data within its tag.
            position += 8 if kind == _MATRIX or kind >> 16 else 8 + size + -size % 8


def read_mat_7_3(path: Path, options: ReadOptions) -> Table:
    """HDF5, with every array transposed, and references for cells."""
    import h5py

    with h5py.File(path, "r") as file:
        readable, visits = {f"/{name}" for name in hdf5_items(file)}, 0

        def content(item: Any, depth: int = 0) -> Any:
            nonlocal visits
            if (visits := visits + 1) > 10 * len(readable) + 10**6 or depth > DEEPEST:
                raise InputError("its cells refer to each other without end. Save plain arrays.")
            if isinstance(item, h5py.Group):
                prefix = item.name.rstrip("/")
                members = {name: item[name] for name in item if f"{prefix}/{name}" in readable and name[0] != "#"}
                fields = {name: content(member, depth + 1) for name, member in members.items()}
                # In an array of structs, each field is a list of references without a class.
                if fields and all(
                    isinstance(fields[k], list) and "MATLAB_class" not in m.attrs for k, m in members.items()
                ):
                    return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]
                return fields
            if item.attrs.get("MATLAB_empty"):
                return np.empty(0)
            values = np.squeeze(item[()].T)
            if h5py.check_ref_dtype(item.dtype):
                follow = np.frompyfunc(lambda reference: [content(file[reference], depth + 1)], 1, 1)
                return _unwrapped(follow(np.atleast_1d(values)))
            return "".join(map(chr, values.ravel())) if item.attrs.get("MATLAB_class") == b"char" else values

        return program_table("MATLAB 7.3", _tree(content(file)), options)


def _unwrapped(cells: np.ndarray) -> list[Any]:
    return [cell[0] for cell in cells] if cells.ndim == 1 else [_unwrapped(row) for row in cells]


def _tree(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _tree(item) for name, item in value.items()}
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        return [_tree(item) for item in value]
    return as_item(value) if isinstance(value, np.ndarray | str | int | float | np.generic) else None
