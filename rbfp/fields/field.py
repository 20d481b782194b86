"""The result of a reconstruction."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats, Mask, Packed
from rbfp.bases.axisymmetric import Axisymmetric
from rbfp.bases.packing import pack, unpack
from rbfp.bases.partition_of_unity import PartitionOfUnity
from rbfp.bases.smooth import Smooth
from rbfp.errors import InputError, TrustWarning
from rbfp.estimation.error_samples import ErrorSamples
from rbfp.fields import kinematics, walls
from rbfp.fields.budget import MomentumBudget, free_stream_pressure
from rbfp.fields.clusters import Clusters
from rbfp.fields.control_volume import ControlVolume, EnclosedForce
from rbfp.fields.diagnostics import Diagnostics
from rbfp.fields.uncertainty import EDGE_ERROR, Uncertainty
from rbfp.geometry.boundaries import Wall
from rbfp.geometry.fitted_walls import FittedWalls
from rbfp.numerics.grid import grid_lines
from rbfp.physics.gas import FreeStream

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from rbfp.fields.dataset import OutputPoints


class _Parts(NamedTuple):
    pressure: Floats
    viscous: Floats


class Force(_Parts):
    """The load of the fluid on a wall. It unpacks as the force's two parts, each (d,), N (N/m in planar flow).

    moment: about the chosen point, N·m; a number in 2D, where anticlockwise counts positive, and (3,) in 3D.
    power: the rate at which the fluid does work on the wall, W.
    """

    moment: Floats | float
    power: float

    @property
    def total(self) -> Floats:
        return self.pressure + self.viscous


@dataclass(frozen=True, eq=False, repr=False)
class Field:
    """Smooth velocity and pressure, from `reconstruct` or `load`.

    Its methods take points (m, d), m, or any array (..., d) of points. They answer everywhere, but their answers mean
    something only among the particles.

    Attributes
    ----------
    density : float
        kg/m³.
    viscosity : float
        The dynamic viscosity, Pa·s.
    diagnostics : Diagnostics
        What the fit reports about itself.

    Examples
    --------
    >>> points = np.random.default_rng(0).uniform(-1, 1, (100, 2))
    >>> field = rbfp.reconstruct(points, points[:, ::-1] * [-1, 1], density=1000, viscosity=1e-3)
    >>> field.vorticity(points[:2]).round(2), field.pressure_uncertainty(points).shape
    (array([2., 2.]), (100,))
    """

    _flow: Smooth
    density: float
    viscosity: float
    diagnostics: Diagnostics
    _particles: Floats | None = None
    _errors: ErrorSamples | None = None
    _walls: FittedWalls | None = None
    _budget: MomentumBudget | None = None

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self._flow.dimension

    @cached_property
    def clusters(self) -> Clusters:
        """For `method="poisson"`: the `centres`, `radii` and `level` of its RBFs, and each particle's `membership`."""
        if self.diagnostics.method != "poisson" or self._particles is None:
            raise InputError('Only a field from method="poisson", with its particles, has clusters.')
        assert isinstance(self._flow, PartitionOfUnity)
        return Clusters.of(self._flow.expansions[0], self._particles, self.diagnostics.settings)

    def velocity(self, points: ArrayLike) -> Floats:
        """The velocity (m, d) at points (m, d), m/s."""
        return self._derivative(points, 0)[..., :-1]

    def pressure(self, points: ArrayLike) -> Floats:
        """The pressure (m,) at points (m, d), Pa."""
        return self._derivative(points, 0)[..., -1]

    def velocity_gradient(self, points: ArrayLike) -> Floats:
        """The velocity gradient (m, d, d), 1/s. Entry [i, j] is ∂uᵢ/∂xⱼ."""
        return self._derivative(points, 1)[..., :-1, :]

    def pressure_gradient(self, points: ArrayLike) -> Floats:
        """The pressure gradient (m, d), Pa/m."""
        return self._derivative(points, 1)[..., -1, :]

    def divergence(self, points: ArrayLike) -> Floats:
        """The divergence of the velocity (m,), 1/s."""
        return kinematics.divergence(self.velocity_gradient(points)) + self._hoop_strain(points)

    def vorticity(self, points: ArrayLike) -> Floats:
        """The vorticity, (m,) in 2D and (m, 3) in 3D, 1/s."""
        return kinematics.vorticity(self.velocity_gradient(points))

    def q_criterion(self, points: ArrayLike) -> Floats:
        """Q = (‖Ω‖² − ‖S‖²) / 2, (m,), 1/s²."""
        return kinematics.q_criterion(self.velocity_gradient(points)) - self._hoop_strain(points) ** 2 / 2

    def force(self, wall: Wall, about: ArrayLike | None = None) -> Force:
        """The load of the fluid on a wall.

        Parameters
        ----------
        wall : Wall
            Its normals point out of the fluid. With an axis of symmetry, the load is that on the whole body.
        about : array_like, shape (d,), optional
            The point about which the moment is taken, m. By default it is the origin.

        Returns
        -------
        Force
            It has the `pressure`, `viscous` and `total` force, each (d,), N, the `moment`, N·m, and the `power`, W. All
            are per unit depth in planar flow.
        """
        wall = walls.with_every_face(wall, self._walls)
        fitted = self._checked(wall)
        values, slopes = self._flow.derivatives(fitted.points, 1)
        pressure, stress = walls.edge_stresses(wall, self._walls)
        pressure += values[:, -1]
        stress += walls.viscous_stress(slopes[:, :-1], fitted.normals, self.viscosity)
        parts = walls.loads(self._flow, fitted, self._pivot(about), pressure[:, None], stress[..., None])[..., 0]
        force = Force(*parts[:, : self.dimension])
        *moment, power = parts[:, self.dimension :].sum(axis=0)
        force.moment = np.array(moment) if len(moment) > 1 else float(moment[0])
        force.power = float(power)
        return force

    def enclosed_force(self, low: ArrayLike, high: ArrayLike) -> EnclosedForce:
        """The force on all that lies in a rectangular control volume, from the momentum that crosses its faces.

        It needs no wall: a hole in the vectors then stands for the body.

        Parameters
        ----------
        low, high : array_like, shape (d,)
            Opposite corners, m.

        Returns
        -------
        EnclosedForce
            It has the `total` and its `uncertainty`, each (d,), N (N/m in planar flow).
        """
        force, diagnosis = self._enclosed(low, high)
        if diagnosis:
            warnings.warn(diagnosis, TrustWarning, stacklevel=2)
        return force

    def local_density(self, points: ArrayLike) -> Floats:
        """The density (m,), kg/m³. It varies only in a gas."""
        rows, shape = check.query_points(points, self.dimension)
        return (self._of_the_gas(rows)[0] if self._free_stream else np.full(len(rows), self.density)).reshape(shape)

    def mach(self, points: ArrayLike) -> Floats:
        """The Mach number (m,) of a gas."""
        rows, shape = check.query_points(points, self.dimension)
        return self._of_the_gas(rows)[1].reshape(shape)

    def wall_shear(self, wall: Wall) -> Floats:
        """The tangential stress of the fluid at the points of `wall`, (m, d), Pa.

        Warns if the nearest vectors are too far from the wall to determine it. Where it is unknown, it is NaN.
        """
        shear = self._shear(wall)
        if diagnosis := self._friction_diagnosis(wall):
            warnings.warn(diagnosis, TrustWarning, stacklevel=2)
        return shear

    def pressure_uncertainty(self, points: ArrayLike, *, relative_to: ArrayLike | None = None) -> Floats:
        """One standard deviation of the pressure's error, for the stated reference pressure.

        Parameters
        ----------
        points : array_like, shape (m, d)
            m.
        relative_to : array_like, shape (d,) or (m, d), optional
            Other points. The result is then that of the difference between the two pressures.

        Returns
        -------
        ndarray, shape (m,)
            Pa.
        """
        rows, shape = self._placed(points)
        if relative_to is None:
            return self._uncertainty.pressure(rows).reshape(shape)
        others = check.query_points(relative_to, self.dimension)[0]
        if len(others) not in (1, len(rows)):
            raise InputError(f"relative_to has {len(others)} points. Give one, or one for each of the {len(rows)}.")
        return self._uncertainty.difference(rows, others).reshape(shape)

    def force_uncertainty(self, wall: Wall) -> Floats:
        """One standard deviation of `force(wall).total`, (d,)."""
        return self._load_uncertainty(wall, None)[: self.dimension]

    def wall_shear_uncertainty(self, wall: Wall) -> Floats:
        """One standard deviation of `wall_shear(wall)`, (m, d), Pa."""
        spread = self._uncertainty.shear(self._checked(wall), self.viscosity)
        return np.where(self._unknown_friction(wall)[:, None], np.nan, spread)

    def to_dataset(self, points: ArrayLike | None = None, *, grid: float | Sequence[int] | None = None) -> "xr.Dataset":
        """The dataset that `rbfp pressure` writes.

        Parameters
        ----------
        points : array_like, shape (m, d) or (nx, ny[, nz], d), optional
            By default they are the particles. A grid keeps its shape.
        grid : float or sequence of int, optional
            The spacing, m, or the node counts of a grid over those points.

        Returns
        -------
        xarray.Dataset
        """
        from rbfp.fields.coverage import grid_axes
        from rbfp.fields.dataset import OutputPoints, with_uncertainty

        if points is None and self._particles is None:
            raise InputError("This field was saved without its particles. Pass points.")
        rows, shape = check.query_points(self._particles if points is None else points, self.dimension)  # type: ignore[arg-type]
        axes = grid_axes(grid, rows) if grid is not None else grid_lines(rows) if len(shape) > 1 else None
        positions = OutputPoints.of(rows, axes, self._errors if points is None else None)
        if self._walls and self._particles is not None:
            positions.shown[positions.shown] = ~self._walls.cover(positions.points[positions.shown], self._particles)
        return with_uncertainty(self._dataset(positions), self._uncertainty if self._errors else None, positions)

    def plot(self, points: ArrayLike | None = None, *, grid: float | Sequence[int] | None = None) -> "Figure":
        """The picture that `rbfp pressure` draws.

        Parameters
        ----------
        points : array_like, shape (m, d) or (nx, ny[, nz], d), optional
            By default they are the particles. A grid keeps its shape.
        grid : float or sequence of int, optional
            The spacing, m, or the node counts of a grid over those points.

        Returns
        -------
        matplotlib.figure.Figure
            Keep it with its `savefig`.
        """
        from rbfp.fields.picture import picture

        return picture(self.to_dataset(points, grid=grid))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a netCDF file that `rbfp.load` reads back."""
        from rbfp.fields.storage import write_field

        write_field(path, *self._packed())

    def __repr__(self) -> str:
        about = self.diagnostics
        return f"<rbfp.Field, {self.dimension}D, {about.method}, pressure: {about.pressure_reference}>"

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        if self._errors is None or self._particles is None:
            raise InputError(
                'This field has no uncertainty: it comes from method="poisson", or was saved by an earlier rbfp. '
                "Reconstruct it with the default method."
            )
        return Uncertainty(self._flow, self._errors, self._particles)

    def _dataset(self, positions: "OutputPoints") -> "xr.Dataset":
        from rbfp.fields.dataset import field_dataset

        gas = self._of_the_gas if self._free_stream else None
        return field_dataset(self._flow, self.diagnostics, self.density, self.viscosity, positions, gas)

    def _packed(self) -> tuple[Packed, dict[str, Any]]:
        """What `assembled` takes, with the axes of each array."""
        arrays = pack(self._flow)
        for part in (self._errors, self._walls, self._budget):
            arrays |= part.packed() if part else {}
        if self._particles is not None:
            arrays["position"] = ("particle", "axis"), self._particles
        return arrays, {"density": self.density, "viscosity": self.viscosity, "diagnostics": asdict(self.diagnostics)}

    @property
    def _free_stream(self) -> FreeStream | None:
        return self._budget.free_stream if self._budget else None

    def _of_the_gas(self, points: Floats) -> tuple[Floats, Floats]:
        """The density and the Mach number (m,) at points (m, d)."""
        if self._free_stream is None or self._particles is None:
            raise InputError("This field has no Mach number. Reconstruct it with gas.")
        values = self._flow.derivatives(points)[0]
        pressure = values[:, -1] - free_stream_pressure(self._flow, self._free_stream, self._particles)
        return self._free_stream.densities(values[:, :-1], pressure), self._free_stream.mach(values[:, :-1])

    def _enclosed(self, low: ArrayLike, high: ArrayLike) -> tuple[EnclosedForce, str | None]:
        if self._budget is None or self._particles is None:
            raise InputError(
                "This field was saved by an earlier rbfp, without its balance of momentum. Reconstruct it."
            )
        if isinstance(self._flow, Axisymmetric):
            raise InputError("A box does not enclose a body of revolution. Declare its wall, and use force.")
        corners = (check.shaped(name, corner, (self.dimension,)) for name, corner in (("low", low), ("high", high)))
        box = np.sort(list(corners), axis=0)
        fluid = self.density, self.viscosity
        control_volume = ControlVolume(self._flow, *fluid, self._budget, self._particles, self._errors, self._walls)
        return control_volume.force(box), control_volume.diagnosis(box)

    def _checked(self, wall: Wall) -> Wall:
        if not isinstance(wall, Wall):
            raise InputError(f"wall must be a Wall, but is {type(wall).__name__}. Of a MovingWall, give wall[k].")
        check.query_points(wall.points, self.dimension)
        return walls.as_fitted(wall, self._walls)

    def _placed(self, points: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        """Rows and their shape. A wall's own points stand for where the fit found that wall to be."""
        rows, shape = check.query_points(points, self.dimension)
        if self._walls and (on_walls := self._walls.rows_of(rows)) is not None:
            rows = rows + self._walls.offsets(on_walls)
        return rows, shape

    def _pivot(self, about: ArrayLike | None) -> Floats:
        return np.zeros(self.dimension) if about is None else check.shaped("about", about, (self.dimension,))

    def _load_uncertainty(self, wall: Wall, about: ArrayLike | None) -> Floats:
        """Of the force, the moment and the power, in a row."""
        wall = walls.with_every_face(wall, self._walls)
        fitted, pivot = self._checked(wall), self._pivot(about)
        spread = self._uncertainty.loads(fitted, pivot, self.density, self.viscosity, self._unknown_friction(wall))
        pressure, stress = walls.edge_stresses(wall, self._walls)
        at_edges = walls.loads(self._flow, fitted, pivot, pressure[:, None], stress[..., None]).sum(axis=(0, 2))
        return np.hypot(spread, EDGE_ERROR * at_edges)

    def _shear(self, wall: Wall) -> Floats:
        fitted = self._checked(wall)
        gradient = self._flow.derivatives(fitted.points, 1)[1][:, :-1]
        shear = walls.tangential(walls.viscous_stress(gradient, fitted.normals, self.viscosity), fitted.normals)
        return np.where(self._unknown_friction(wall)[:, None], np.nan, shear)

    def _unknown_friction(self, wall: Wall) -> Mask:
        if self._walls is None or not self.viscosity:
            return np.zeros(len(wall.points), dtype=bool)
        return ~self._walls.resolved[self._walls.nearest(wall.points, wall.normals)[1]]

    def _friction_diagnosis(self, wall: Wall) -> str | None:
        if self._walls:
            unknown = self._unknown_friction(wall).mean()
            return f"The friction is unknown on {unknown:.0%} of the wall: its layer is not seen." if unknown else None
        return (
            walls.friction_diagnosis(self._flow, wall, self._particles)
            if self._particles is not None and self.viscosity
            else None
        )

    def _hoop_strain(self, points: ArrayLike) -> Floats:
        rows, shape = check.query_points(points, self.dimension)
        return kinematics.hoop_strain(self._flow, rows).reshape(shape)

    def _derivative(self, points: ArrayLike, order: int) -> Floats:
        rows, shape = self._placed(points)
        result = self._flow.derivatives(rows, order)[order]
        return result.reshape(*shape, *result.shape[1:])


def load(path: str | PathLike[str]) -> Field:
    """Read a field that `Field.save` wrote, with this or any earlier rbfp.

    Parameters
    ----------
    path : path-like
        The netCDF file.

    Returns
    -------
    Field

    Examples
    --------
    >>> points = np.random.default_rng(0).uniform(-1, 1, (100, 2))
    >>> rbfp.reconstruct(points, points * [1, -1], density=1000, viscosity=1e-3).save("field.nc")
    >>> rbfp.load("field.nc").velocity([0.5, 0.5]).round(2)
    array([ 0.5, -0.5])
    """
    from rbfp.fields.storage import read_field

    return read_field(path, assembled)


def assembled(arrays: Mapping[str, Any], about: Mapping[str, Any]) -> Field:
    """From its packed arrays with its particles' `position`, and its density, viscosity and diagnostics."""
    flow = unpack(arrays)
    diagnostics = Diagnostics(**{**about["diagnostics"], "warnings": tuple(about["diagnostics"]["warnings"])})
    parts = (
        ErrorSamples.unpacked(arrays, flow),
        FittedWalls.unpacked(arrays),
        MomentumBudget.unpacked(arrays, about["density"]),
    )
    return Field(flow, about["density"], about["viscosity"], diagnostics, arrays.get("position"), *parts)
