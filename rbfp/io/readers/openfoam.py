"""OpenFOAM cases, through VTK's reader in PyVista."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from rbfp.errors import InputError
from rbfp.io.readers.table import Table, named


def stored_times(folder: Path) -> list[float]:
    """In seconds, without the initial conditions."""
    if not (times := [time for time in _reader(folder).time_values if time]):
        raise InputError(
            "it has no results after time 0. Run its solver, and then reconstructPar if it ran in parallel."
        )
    return times


def files_of(folder: Path) -> list[Path]:
    """Those of its meshes, its velocity and its pressure."""
    patterns = ("*/polyMesh/*", "*/U", "*/U.gz", "*/p", "*/p.gz")
    return sorted(path for pattern in patterns for path in folder.glob(pattern) if path.is_file())


def read_time(folder: Path, time: float, density: float) -> Table:
    """The values at the centres of the cells, and of the faces of the patches that are not empty."""
    reader = _reader(folder)
    reader.set_active_time_value(time)
    blocks = reader.read()
    parts = [blocks["internalMesh"], *(blocks["boundary"] if "boundary" in blocks.keys() else ())]  # noqa: SIM118
    names = {name.partition(" ")[0]: name for name in parts[0].cell_data}
    if not {"U", "p"} <= names.keys():
        raise InputError("it lacks U or p. Write both at every time.")
    centres = [part.cell_centers().points for part in parts]
    # A planar case is one cell thick, and its empty patches lie off the plane of the centres.
    is_flat = np.ptp(centres[0], axis=0) < 1e-5 * np.ptp(centres[0])
    rows = [
        np.column_stack([np.where(is_flat, 0, points), part.cell_data[names["U"]], part.cell_data[names["p"]]])
        for part, points in zip(parts, centres, strict=True)
        if len(points) and np.allclose(points[:, is_flat], centres[0][0, is_flat], atol=1e-5 * np.ptp(centres[0]))
    ]
    values = np.vstack(rows).astype(float)
    if "m2/s2" in names["p"]:  # The incompressible solvers store the pressure over the density.
        values[:, -1] *= density
    return Table("OpenFOAM", named("x y z u v w p", values, "m m m m/s m/s m/s Pa"))


@lru_cache(maxsize=4)
def _reader(folder: Path) -> Any:
    control = folder / "system" / "controlDict"
    if not control.is_file():
        raise InputError("it is a folder, but no OpenFOAM case: it lacks system/controlDict. Name a file or a pattern.")
    try:
        import pyvista
    except ImportError:
        raise InputError("an OpenFOAM case needs PyVista. Install it with: pip install pyvista") from None
    reader = pyvista.OpenFOAMReader(str(control.absolute()))
    reader.cell_to_point_creation = False
    reader.reader.AddDimensionsToArrayNamesOn()
    reader.enable_all_patch_arrays()
    return reader
