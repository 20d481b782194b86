"""Data on a mesh, as a table at its nodes or at its cells' centres."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.labels import role_of, split_label
from rbfp.io.readers.limits import require_size
from rbfp.io.readers.table import Column, Table, named


@dataclass(eq=False)
class CellMesh:
    """points: (n, 3). Arrays are (n, k) at the points and (cells, k) in the cells.

    A structured mesh has a `shape`, with x last. Others list the `corners` of all cells, and where each cell `ends`.
    """

    points: Floats = field(default_factory=lambda: np.empty((0, 3)))
    shape: tuple[int, ...] = ()
    corners: Indices | None = None
    ends: Indices | None = None
    at_points: dict[str, Floats] = field(default_factory=dict)
    in_cells: dict[str, Floats] = field(default_factory=dict)

    def add_cells(self, corners: Indices, ends: Indices) -> None:
        if self.corners is not None and self.ends is not None:
            corners, ends = np.append(self.corners, corners), np.append(self.ends, len(self.corners) + ends)
        self.corners, self.ends = corners, ends

    def centres(self) -> Floats:
        if self.shape:
            return np.column_stack([grid_centres(column, self.shape) for column in self.points.T])
        if self.corners is None or self.ends is None:
            raise InputError("its velocity is in cells that it does not list. Export it at the points.")
        sizes = np.diff(self.ends, prepend=0)
        sums = np.add.reduceat(np.pad(self.points[self.corners], [(0, 1), (0, 0)]), self.ends - sizes)
        return sums / np.where(sizes, sizes, np.nan)[:, None]


def grid_centres(values: Floats, shape: tuple[int, ...]) -> Floats:
    """The means over the cells of a grid of this shape, from the values (nodes,)."""
    values = values.reshape(shape)
    for axis in np.flatnonzero(np.array(shape) > 1):
        values = (np.delete(values, 0, axis) + np.delete(values, -1, axis)) / 2
    return values.ravel()


def grid_points(lines: list[Floats]) -> Floats:
    """(n, 3), with x varying fastest."""
    require_size(24 * np.prod([float(len(line)) for line in lines]))
    return np.column_stack([part.ravel() for part in np.meshgrid(*lines[::-1], indexing="ij")[::-1]])


def mesh_table(kind: str, pieces: list[CellMesh], options: ReadOptions) -> Table:
    """The points, unless only the cells have a velocity. A lone vector that has no known name is taken as that."""
    wanted = str((options.columns or {}).get("u", "")).removeprefix("-")

    def has_velocity(arrays: Mapping[str, Floats]) -> bool:
        return any(c.name == wanted or (not wanted and role_of(c.name) == "u") for c in _columns(arrays))

    first = pieces[0]
    by_cells = not has_velocity(first.at_points) and (has_velocity(first.in_cells) or not first.at_points)
    parts = [piece.in_cells if by_cells else piece.at_points for piece in pieces]
    arrays = {name: np.vstack([part[name] for part in parts]) for name in parts[0]}
    points = np.vstack([piece.centres() if by_cells and arrays else piece.points for piece in pieces])
    if any(len(values) != len(points) for values in arrays.values()):
        raise InputError("it is truncated or damaged: its arrays do not match its mesh. Export it again.")
    table = Table(kind, [], others=list(first.at_points if by_cells else first.in_cells))
    vectors = [name for name, values in arrays.items() if values.shape[1] in (2, 3)]
    if not wanted and not has_velocity(arrays) and len(vectors) == 1:
        table.notes.append(f"Its only vector, {vectors[0][:30]!r}, is taken as the velocity.")
        arrays["velocity"] = arrays.pop(vectors[0])
    table.columns = named("x y z", points) + _columns(
        {k: v for k, v in arrays.items() if role_of(k) not in list("xyz")}
    )
    return table


def _columns(arrays: Mapping[str, Floats]) -> list[Column]:
    columns = []
    for label, values in arrays.items():
        name, unit = split_label(label)
        columns += [Column(name if values.shape[1] == 1 else f"{name}:{i}", unit, c) for i, c in enumerate(values.T)]
    return columns
