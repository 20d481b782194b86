"""Writing one frame's dataset as netCDF, CSV or VTK, and its picture."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from rbfp._errors import InputError
from rbfp._io.atomic import atomic_path
from rbfp._types import Floats


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before the work, what could not be written or would replace an input."""
    for path in outputs:
        if path.suffix.lower() not in WRITERS:
            raise InputError(f"Cannot write {path}: its extension must be one of {', '.join(WRITERS)}.")
        if path.exists() and any(path.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input, and would be replaced. Choose another name with -o.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"Cannot write {path}: it is a folder, or its folder is not writable.")


def walls_file(path: Path) -> Path:
    """Where the surface pressure goes when the fields go to CSV or VTK."""
    return path.with_name(f"{path.stem}_walls.csv")


def write(dataset: xr.Dataset, path: Path) -> None:
    with atomic_path(path) as temporary:
        WRITERS[path.suffix.lower()](dataset, temporary)


def write_walls(dataset: xr.Dataset, path: Path) -> None:
    with atomic_path(path) as temporary:
        _table(
            dataset,
            [name for name in ("wall_index", "wall_x", "wall_y", "wall_z", "wall_p") if name in dataset],
            temporary,
        )


def _axes(dataset: xr.Dataset) -> list[str]:
    return [axis for axis in "xyz" if axis in dataset.coords]


def _field_names(dataset: xr.Dataset) -> list[str]:
    return [str(name) for name, variable in dataset.data_vars.items() if variable.dims == dataset["p"].dims]


def _rows(dataset: xr.Dataset, names: Sequence[str]) -> Floats:
    like = dataset[names[-1]] if names[-1].startswith("wall") else dataset["p"]
    return np.column_stack([dataset[name].broadcast_like(like).transpose(*like.dims).values.ravel() for name in names])


def _table(dataset: xr.Dataset, names: Sequence[str], path: Path) -> None:
    header = ",".join(f"{name} [{dataset[name].attrs.get('units', '1')}]" for name in names)
    np.savetxt(path, _rows(dataset, names), "%.12g", ",", header=header, comments="")


def _csv(dataset: xr.Dataset, path: Path) -> None:
    _table(dataset, [*_axes(dataset), *_field_names(dataset)], path)


def _netcdf(dataset: xr.Dataset, path: Path) -> None:
    dataset.to_netcdf(path, engine="netcdf4")


def _vtk(dataset: xr.Dataset, path: Path) -> None:
    import meshio

    points, dimension = _rows(dataset, _axes(dataset)), len(_axes(dataset))
    values = {name: dataset[name].values.ravel() for name in _field_names(dataset)}
    if "point" not in dataset["p"].dims:
        numbers = np.arange(len(points)).reshape(dataset["p"].shape)
        square = [(0, 0), (0, 1), (1, 1), (1, 0)]
        corners = square if dimension == 2 else [(layer, *corner) for layer in (0, 1) for corner in square]
        views = [numbers[tuple(slice(1, None) if end else slice(-1) for end in corner)] for corner in corners]
        cells = np.column_stack([view.ravel() for view in views])
        kind, cells = "quad" if dimension == 2 else "hexahedron", cells[np.isfinite(values["p"][cells]).all(axis=1)]
    elif dimension == 2:
        from rbfp._plotting import triangulate

        kind, cells = "triangle", triangulate(points).get_masked_triangles()
    else:
        kind, cells = "vertex", np.arange(len(points))[:, None]
    padding = ((0, 0), (0, 3 - dimension))
    values["velocity"] = np.pad(_rows(dataset, "uvw"[:dimension]), padding)
    meshio.write(path, meshio.Mesh(np.pad(points, padding), [(kind, cells)], values), path.suffix[1:].lower())


def _interpolate(points: Floats, values: Floats, at: Floats) -> Floats:
    """Values (n, k) at other points (m, d), by local linear fits: a slab that is only flattened looks crumpled."""
    near = KDTree(points).query(at, k=min(14, len(points)))[1]
    offsets = points[near] - points[near].mean(axis=1, keepdims=True)
    slopes = np.linalg.pinv(offsets, rcond=1e-6) @ values[near]
    return values[near].mean(axis=1) + np.einsum("md,mdk->mk", at - points[near].mean(axis=1), slopes)


def _picture(dataset: xr.Dataset, path: Path) -> None:
    """Speed and pressure; in 3D, on the three middle slices."""
    from rbfp._plotting import colour_range, draw_map, map_size, middle_slab, new_figure, save_figure, triangulate

    dimension = len(_axes(dataset))
    table = _rows(dataset, [*_axes(dataset), *"uvw"[:dimension], "p"])
    table = table[np.isfinite(table).all(axis=1)]
    points, speed, pressure = table[:, :dimension], np.linalg.norm(table[:, dimension:-1], axis=1), table[:, -1]
    both = np.column_stack([speed, pressure])
    slices = [middle_slab(points, normal) for normal in ([2] if dimension == 2 else [2, 1, 0])]
    width, height = map_size(points[:, slices[0][1]])
    figure, panels = new_figure(len(slices), 2, (1.25 * width, 1.25 * height))
    for row, (shown, axes) in zip(panels, slices, strict=True):
        mesh, values, where = triangulate(points[shown][:, axes]), both[shown], ""
        if dimension == 3:
            normal, plane = 3 - sum(axes), points[shown]
            plane[:, normal] = np.median(plane[:, normal])
            values, where = _interpolate(points, both, plane), f" at {'xyz'[normal]} = {plane[0, normal]:.3g} m"
        draw_map(row[0], mesh, values[:, 0], f"speed [m/s]{where}", axes, **colour_range(speed, False))
        draw_map(row[1], mesh, values[:, 1], f"pressure [Pa]{where}", axes, **colour_range(pressure, True))
    caution = "  (with warnings: see the summary)" if dataset.attrs.get("warnings") else ""
    figure.suptitle(dataset.attrs["source"] + caution, fontsize="medium", parse_math=False)
    save_figure(figure, path)


WRITERS: dict[str, Callable[[xr.Dataset, Path], None]] = {
    ".nc": _netcdf,
    ".csv": _csv,
    ".vtu": _vtk,
    ".vtk": _vtk,
    ".png": _picture,
}
