"""STL files, in binary or text."""

import re
from pathlib import Path

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.io.readers.detect import head_of
from rbfp.io.readers.text import decode, parse_numbers
from rbfp.io.reading import naming

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read_stl(path: Path) -> Floats:
    """Triangles (t, 3, 3), in the file's unit."""
    with naming(str(path)):
        # A binary file may start with "solid" too, and may be padded. Text would announce an absurd count.
        count = int.from_bytes(head_of(path)[80:84], "little")
        content = path.read_bytes()
        if count and len(content) >= 84 + _FACET.itemsize * count:
            triangles = np.frombuffer(content, _FACET, count, 84)["corners"].astype(float)
        else:
            triangles = _of_text((decode(content) or "").lower())
        if not np.isfinite(triangles).all():
            raise InputError("it holds coordinates that are not numbers.")
        return triangles


def _of_text(text: str) -> Floats:
    corners = re.findall(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)", text.replace(",", "."))
    if not corners or len(corners) % 3 or "endsolid" not in text.replace(" ", ""):
        raise InputError("it is truncated, or holds no triangles. Export it again as STL.")
    return parse_numbers([word for corner in corners for word in corner]).reshape(-1, 3, 3)
