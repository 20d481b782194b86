"""DaVis .vc7 files, through LaVision's lvpyio."""

import shutil
import struct
import tempfile
from pathlib import Path

import numpy as np

from rbfp.errors import InputError
from rbfp.io.readers.table import Column, Table


def is_vc7(head: bytes) -> bool:
    """The header has no signature: it starts with a version, a packing, a vector format and the sizes."""
    if len(head) < 256:
        return False
    _, packing, layout, _, *sizes = struct.unpack("<4h4i", head[:24])
    return 0 <= packing <= 32 and 1 <= layout <= 5 and all(0 < size < 100_000 for size in sizes)


def read_vc7(path: Path) -> Table:
    """Parse a DaVis file."""
    try:
        import lvpyio
    except ImportError:
        raise InputError("DaVis .vc7 files need LaVision's reader. Run: pip install lvpyio") from None
    with tempfile.TemporaryDirectory() as folder:  # The library goes by the extension.
        frames = list(lvpyio.read_buffer(str(shutil.copy(path, Path(folder, "vectors.vc7")))))

    parts: dict[str, list[np.ndarray]] = {}
    for number, frame in enumerate(frames):
        for plane in range(len(frame)):
            vectors = frame.as_masked_array(plane)
            rows, columns = np.indices(vectors.shape)
            values = {name: vectors[name].filled(np.nan) for name in vectors.dtype.names}
            for axis, index in (("x", columns), ("y", rows), *([("z", plane + 0 * rows)] if len(frame) > 1 else [])):
                scale = getattr(frame.scales, axis)
                values[axis] = scale.offset + scale.slope * getattr(frame.grid, axis) * (index + 0.5)
            if len(frames) > 1:
                values["frame"] = np.full(vectors.shape, float(number))
            for name, array in values.items():
                parts.setdefault(name, []).append(array.ravel())
    scales = frames[0].scales
    units = {"x": scales.x.unit, "y": scales.y.unit, "z": scales.z.unit, **dict.fromkeys("uvw", scales.i.unit)}
    return Table("DaVis .vc7", [Column(name, units.get(name) or None, np.concatenate(a)) for name, a in parts.items()])
