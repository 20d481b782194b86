"""Files that list the snapshots of a simulation, with their times: ParaView's .pvd, and OpenFOAM cases."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import parse

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.io.interpretation import interpret
from rbfp.io.measurement import Measurement, joined
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers import openfoam
from rbfp.io.readers.detect import damage_named, head_of
from rbfp.io.reading import naming, read_with


@dataclass(frozen=True, eq=False)
class Collection:
    """The ascending `times` (k,), s, a function that reads each snapshot, and all the `files` that those read."""

    times: Floats
    readers: list[Callable[[ReadOptions], Measurement]]
    files: list[Path]


def open_collection(path: Path, density: float) -> Collection | None:
    """None for any other file. The `density`, kg/m³, multiplies a pressure that is stored as kinematic."""
    with naming(str(path)):
        if path.is_dir() or path.suffix.lower() in (".foam", ".openfoam"):
            return _of_openfoam(path if path.is_dir() else path.parent, density)
        if path.is_file() and b"<Collection" in head_of(path):
            return _of_paraview(path)
    return None


def _of_paraview(path: Path) -> Collection:
    if b"<!ENTITY" in path.read_bytes():
        raise InputError("it defines XML entities, which ParaView does not. Export it again.")
    parts = defaultdict(list)
    with damage_named():
        for entry in parse(path).iter("DataSet"):
            parts[float(entry.get("timestep", 0))].append(path.parent / entry.attrib["file"].replace("\\", "/"))
    files = [file for time in sorted(parts) for file in parts[time]]
    if not files:
        raise InputError("it lists no files.")
    for file in files:
        if not file.is_file():
            raise InputError(f"it lists {file}, which does not exist. Keep the .pvd file beside its folder.")
    return Collection(
        np.array(sorted(parts)), [partial(_read_parts, parts[time]) for time in sorted(parts)], [path, *files]
    )


def _read_parts(files: list[Path], options: ReadOptions) -> Measurement:
    return joined([read_with(file, options) for file in files])


def _of_openfoam(folder: Path, density: float) -> Collection:
    def read(time: float, options: ReadOptions) -> Measurement:
        with naming(f"{folder} at {time:g} s"):
            return interpret(openfoam.read_time(folder, time, density), options)

    times = openfoam.stored_times(folder)
    return Collection(np.array(times), [partial(read, time) for time in times], openfoam.files_of(folder))
