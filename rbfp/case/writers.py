"""Writing one frame's dataset as netCDF, CSV, VTK, MATLAB or Tecplot, and its picture."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from rbfp.atomic import atomic_path
from rbfp.case.outputs import FIT, MOVING, beside
from rbfp.errors import InputError
from rbfp.fields.dataset import axes_of, field_names, rows_of
from rbfp.geometry.surface_mesh import SurfaceMesh


def check_formats(outputs: Sequence[Path]) -> None:
    """Refuse an output whose extension names no format."""
    known = [*WRITERS, *MOVING, FIT]
    for path in outputs:
        if path.suffix.lower() not in known:
            raise InputError(f"Cannot write {path}: its extension must be one of {', '.join(known)}.")


def write(dataset: xr.Dataset, path: Path) -> None:
    """Write a dataset in the format that the path's extension names."""
    with atomic_path(path) as temporary:
        WRITERS[path.suffix.lower()](dataset, temporary)


def draw_walls(dataset: xr.Dataset, picture: Path) -> Path:
    """The pressure and the friction along the walls go beside the `picture`."""
    from rbfp.fields.plotting import save_figure
    from rbfp.fields.wall_picture import wall_picture

    save_figure(wall_picture(dataset), path := beside(picture, "walls"))
    return path


def write_surface(dataset: xr.Dataset, surface_meshes: Sequence[SurfaceMesh], path: Path) -> None:
    """The walls of a volume as triangles for ParaView, with the values along them."""
    import meshio

    points, owner = rows_of(dataset, ["wall_x", "wall_y", "wall_z"]), dataset["wall_index"].values
    names = [str(name) for name, values in dataset.data_vars.items() if values.dims == ("wall_point",)]
    values = {name.removeprefix("wall_"): dataset[name].values for name in names if name[5:] not in "xyz"}
    values["shear"] = np.column_stack([values[f"shear_{axis}"] for axis in "xyz"])
    vertices = [surface_mesh.placed(points[owner == wall]) for wall, surface_mesh in enumerate(surface_meshes)]
    starts = np.cumsum([0, *map(len, vertices)])
    triangles = np.vstack(
        [surface_mesh.triangles + start for surface_mesh, start in zip(surface_meshes, starts, strict=False)]
    )
    spread = {
        name: np.concatenate(
            [surface_mesh.spread(along[owner == wall]) for wall, surface_mesh in enumerate(surface_meshes)]
        )
        for name, along in values.items()
    }
    with atomic_path(path) as temporary:
        meshio.write(temporary, meshio.Mesh(np.vstack(vertices), [("triangle", triangles)], spread), "vtu")


def write_table(dataset: xr.Dataset, dimension: str, path: Path) -> None:
    """Every variable along this dimension. The number of the wall comes first."""
    names = [str(name) for name, variable in dataset.variables.items() if variable.dims == (dimension,)]
    with atomic_path(path) as temporary:
        _table(dataset, sorted(names, key=lambda name: name != "wall_index"), temporary)


def _table(dataset: xr.Dataset, names: Sequence[str], path: Path) -> None:
    header = ",".join(f"{name} [{dataset[name].attrs.get('units', '1')}]" for name in names)
    np.savetxt(path, rows_of(dataset, names), "%.12g", ",", header=header, comments="")


def _csv(dataset: xr.Dataset, path: Path) -> None:
    _table(dataset, [*axes_of(dataset), *field_names(dataset)], path)


def _netcdf(dataset: xr.Dataset, path: Path) -> None:
    # CF 2.5.1 allows no filler in a coordinate variable.
    dataset.to_netcdf(path, engine="netcdf4", encoding={axis: {"_FillValue": None} for axis in axes_of(dataset)})


def _vtk(dataset: xr.Dataset, path: Path) -> None:
    import meshio

    points, dimension = rows_of(dataset, axes_of(dataset)), len(axes_of(dataset))
    values = {name: dataset[name].values.ravel() for name in field_names(dataset)}
    if "point" not in dataset["p"].dims:
        numbers = np.arange(len(points)).reshape(dataset["p"].shape)
        square = [(0, 0), (0, 1), (1, 1), (1, 0)]
        corners = square if dimension == 2 else [(layer, *corner) for layer in (0, 1) for corner in square]
        views = [numbers[tuple(slice(1, None) if end else slice(-1) for end in corner)] for corner in corners]
        cells = np.column_stack([view.ravel() for view in views])
        kind, cells = "quad" if dimension == 2 else "hexahedron", cells[np.isfinite(values["p"][cells]).all(axis=1)]
    elif dimension == 2:
        from rbfp.fields.plotting import triangulate

        kind, cells = "triangle", triangulate(points).get_masked_triangles()
    else:
        kind, cells = "vertex", np.arange(len(points))[:, None]
    padding = ((0, 0), (0, 3 - dimension))
    values["velocity"] = np.pad(rows_of(dataset, "uvw"[:dimension]), padding)
    meshio.write(path, meshio.Mesh(np.pad(points, padding), [(kind, cells)], values), path.suffix[1:].lower())


def _matlab(dataset: xr.Dataset, path: Path) -> None:
    """Every array has the grid's shape, as MATLAB's meshgrid gives it: rows along y, and pages along z."""
    from scipy.io import savemat

    names, shape = [*axes_of(dataset), *field_names(dataset)], dataset["p"].shape
    arrays = {name: column.reshape(shape) for name, column in zip(names, rows_of(dataset, names).T, strict=True)}
    content: dict[str, Any] = {k: np.moveaxis(v, 0, -1) if len(shape) == 3 else v for k, v in arrays.items()}
    content |= {str(name): variable.values for name, variable in dataset.data_vars.items() if name not in arrays}
    content["units"] = {name: dataset[name].attrs.get("units", "1") for name in content}
    savemat(path, content | {"about": dataset.attrs}, appendmat=False, oned_as="column", long_field_names=True)


def _tecplot(dataset: xr.Dataset, path: Path) -> None:
    """One ordered zone. Tecplot has no NaN, so nodes without a result hold zeros, and `isValid` 0."""
    names = [*axes_of(dataset), *field_names(dataset)]
    rows = rows_of(dataset, names)
    # VTK knows a coordinate as x[m], but not as x [m].
    labels = ", ".join(f'"{name}{" " * (name not in "xyz")}[{dataset[name].attrs["units"]}]"' for name in names)
    # VTK skips a zone that extends only along I.
    shape = dataset["p"].shape[::-1] if dataset["p"].ndim > 1 else (1, len(rows), 1)
    sizes = ", ".join(f"{key}={size}" for key, size in zip("IJK", shape, strict=False))
    header = f'TITLE = "rbfp"\nVARIABLES = {labels}, "isValid"\nZONE {sizes}, DATAPACKING=POINT'
    valid = np.isfinite(dataset["p"].values.ravel())
    np.savetxt(path, np.column_stack([np.nan_to_num(rows), valid]), "%.12g", header=header, comments="")


def _picture(dataset: xr.Dataset, path: Path) -> None:
    from rbfp.fields.picture import picture
    from rbfp.fields.plotting import save_figure

    save_figure(picture(dataset), path)


# These keep the shape of gridded vectors, even where no grid is asked for.
GRIDDED = (".mat", ".dat")
WRITERS: dict[str, Callable[[xr.Dataset, Path], None]] = {
    ".nc": _netcdf,
    ".csv": _csv,
    ".vtu": _vtk,
    ".vtk": _vtk,
    ".mat": _matlab,
    ".dat": _tecplot,
    ".png": _picture,
}
