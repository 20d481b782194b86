"""The files that a name or a pattern stands for."""

import glob
from pathlib import Path

from natsort import natsorted

from rbfp.errors import InputError
from rbfp.io.timing import numbers_in


def expand(patterns: list[Path]) -> list[Path]:
    """The files in natural order: frame 2 before frame 10. A name that exists is never taken as a pattern."""
    found = set()
    for pattern in patterns:
        matches = [pattern] if pattern.exists() else list(map(Path, glob.glob(str(pattern))))  # noqa: PTH207
        if not matches:
            raise InputError(f"Cannot read {pattern}: no such file.")
        found.update(matches)
    files = natsorted(found, key=str)
    # Natural order would put t0.5 before t0.25.
    numbers = numbers_in(list(map(numbered_name, files))) if len({path.parent for path in files}) == 1 else None
    return files if numbers is None else [files[position] for position in numbers.argsort()]


def numbered_name(path: Path) -> str:
    """Without its extension, unless that is a number."""
    return path.name if path.suffix[1:].isdecimal() else path.stem
