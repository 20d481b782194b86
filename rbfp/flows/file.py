"""A flow that is a file."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from omegaconf import MISSING
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.case.boundaries.layout import Geometry
from rbfp.case.model import Case, load_case
from rbfp.errors import InputError
from rbfp.flows.flow import Flow, Truth, subsample
from rbfp.geometry.boundaries import Boundary
from rbfp.io.measurement import Measurement, select
from rbfp.io.read_options import ReadOptions
from rbfp.io.reading import read_with


@dataclass
class _FileData(Flow):
    path: str = MISSING
    case: str | None = None


@dataclass
class File(ReadOptions, _FileData):
    """A file as a flow. Its pressure, if it has one, is the truth.

    It also takes the options of `rbfp.read`.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    path : str
        Any file that `rbfp.read` reads.
    case : str, optional
        A case file whose walls, openings, masks and taps apply.

    Examples
    --------
    >>> np.savetxt("cfd.txt", [[x, y, x, -y, 0.5] for x in range(5) for y in range(4)], header="x y u v p")
    >>> rbfp.flows.File(path="cfd.txt").capacity()
    20
    """

    def inputs(self) -> list[str]:
        return [self.path] if self.case is None else [self.path, self.case, *map(str, self._case().geometry_files)]

    def dimension(self) -> int:
        return self._content[0].points.shape[1]

    def capacity(self) -> int:
        return len(self._content[0].points)

    def boundaries(self) -> list[Boundary]:
        return self._content[1]

    def sample(self, count: int, rng: np.random.Generator) -> Truth:
        data = self._content[0]
        return subsample(Truth(data.points, data.velocity, data.pressure), count, rng)

    def acceleration(self, points: Floats) -> Floats | None:
        return self._at(points, self._content[0].acceleration)

    def reynolds_stress(self, points: Floats) -> Floats | None:
        return self._at(points, self._content[0].reynolds_stress)

    def _at(self, points: Floats, values: Floats | None) -> Floats | None:
        return None if values is None else values[KDTree(self._content[0].points).query(points)[1]]

    def _case(self) -> Case:
        return load_case(
            Path(self.case or ""), {"files": [self.path], "density": self.density, "viscosity": self.viscosity}
        )

    @cached_property
    def _content(self) -> tuple[Measurement, list[Boundary]]:
        data = read_with(self.path, self.reading())
        if data.frame is not None:
            raise InputError(f"flow.path: {self.path} holds several frames. Choose one with flow.frame.")
        if data.pressure is not None:
            data = select(data, np.isfinite(data.pressure))
        if self.case is None:
            return data, []
        geometry = Geometry(self._case(), data.points)
        return select(data, ~geometry.solid(data.points)), list(geometry.boundaries(None, data.points))
