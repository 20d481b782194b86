"""What holds for every frame of an experiment, and the problem that it makes of one."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.geometry.boundaries import Taps, Wall
from rbfp.geometry.boundary_checks import check_boundaries
from rbfp.geometry.conditions import Conditions
from rbfp.measurement.frame import Frame
from rbfp.measurement.problem import Problem
from rbfp.measurement.symmetry import folded
from rbfp.numerics.neighbours import spacing_of
from rbfp.physics.body_forces import between_plates, in_a_turning_frame
from rbfp.physics.gas import FreeStream, IdealGas
from rbfp.physics.momentum import Momentum

# In spacings of the vectors. Even a wall and the equations cannot pin down a shorter wave.
_SHORTEST = 0.2


@dataclass(frozen=True, eq=False)
class Experiment:
    """The fluid, its forces and symmetry, and the detail that is wanted, as `rbfp.reconstruct` takes them."""

    density: float
    viscosity: float
    gravity: ArrayLike | None = None
    convection_velocity: ArrayLike | None = None
    symmetry_axis: ArrayLike | None = None
    rotation: ArrayLike | None = None
    rotation_centre: ArrayLike | None = None
    depth: float | None = None
    resolution: float | None = None
    gas: IdealGas | None = None

    def __post_init__(self) -> None:
        for name in ("density", "viscosity"):
            vars(self)[name] = check.number(name, getattr(self, name))
        if not (self.density or self.viscosity):
            raise InputError("density and viscosity are both 0, so there is no pressure. Set at least one.")
        if self.resolution is not None:
            vars(self)["resolution"] = check.number("resolution", self.resolution, strict=True)
        if self.gas is not None:
            self._require_adiabatic_flow()
        if self.rotation is None and self.rotation_centre is not None:
            raise InputError("rotation_centre goes with rotation. Give both, or neither.")
        if self.has_drag and self.symmetry_axis is not None:
            raise InputError(
                "symmetry_axis goes with neither rotation nor depth. Give the whole swirl, as seen at rest."
            )

    @property
    def has_drag(self) -> bool:
        """Whether any force is linear in the velocity."""
        return self.rotation is not None or self.depth is not None

    def problem(self, frame: Frame) -> Problem:
        points = check.particle_array(frame.points)
        momentum = self._momentum(frame.dimension)
        self._require_compatible(frame, momentum)
        boundaries = check_boundaries(frame.boundaries, points)
        problem = Problem(
            points,
            frame.velocity,
            Conditions.gather(boundaries, frame.dimension).without_gradient(momentum.hydrostatic_gradient),
            momentum,
            uncertainty=frame.uncertainty,
            swirl=frame.swirl,
            walls=tuple(boundary for boundary in boundaries if isinstance(boundary, Wall)),
            stress=frame.reynolds_stress,
            stamps=frame.stamps,
            drift=frame.drift,
            resolution=self.resolution,
            body_force=frame.body_force,
        )
        if frame.acceleration is not None:
            # Along a track, the acceleration is uncertain where the velocity is.
            spread = frame.uncertainty if frame.acceleration_uncertainty is None else frame.acceleration_uncertainty
            momentum = replace(momentum, convective=False)
            inertia = frame.acceleration - (0.0 if frame.body_force is None else frame.body_force)
            problem = replace(problem, momentum=momentum, acceleration=inertia, acceleration_uncertainty=spread)
        return problem if self.symmetry_axis is None else folded(problem, self.symmetry_axis)

    def _require_adiabatic_flow(self) -> None:
        if not isinstance(self.gas, IdealGas):
            raise InputError(f"gas must be an rbfp.IdealGas, but is {type(self.gas).__name__}.")
        if not self.density:
            raise InputError("With gas, density is the free stream's, and must not be 0.")
        for name in ("gravity", "convection_velocity", "rotation", "depth"):
            if getattr(self, name) is not None:
                raise InputError(f"gas is for steady flow whose total temperature is uniform. Drop {name}, or it.")

    def _momentum(self, dimension: int) -> Momentum:
        def vector(name: str) -> Floats:
            value = getattr(self, name)
            return np.zeros(dimension) if value is None else check.shaped(name, value, (dimension,))

        momentum = Momentum(self.density, self.viscosity, vector("gravity"), vector("convection_velocity"))
        if self.gas is not None:
            momentum = replace(momentum, free_stream=FreeStream(self.gas, self.density))
        if self.depth is not None:
            momentum = between_plates(momentum, self.depth)
        if self.rotation is not None:
            momentum = in_a_turning_frame(momentum, self.rotation, vector("rotation_centre"))
        return momentum

    def _require_compatible(self, frame: Frame, momentum: Momentum) -> None:
        if self.gas is not None:
            _require_fit_for_a_gas(frame, self.gas)
        if self.resolution is not None:
            _require_within_reach(self.resolution, frame.points)
        if frame.swirl is not None and self.symmetry_axis is None:
            raise InputError("swirl is the velocity round an axis. Give symmetry_axis too.")
        if frame.acceleration is not None and (frame.reynolds_stress is not None or momentum.convection_velocity.any()):
            raise InputError("acceleration is the whole inertia. Drop reynolds_stress and convection_velocity, or it.")


def _require_within_reach(resolution: float, points: Floats) -> None:
    shortest = _SHORTEST * spacing_of(points)
    longest = float(np.ptp(points, axis=0).max())
    if not shortest <= resolution <= longest:
        raise InputError(
            f"resolution is {resolution:g}, but these vectors allow only {shortest:.2g} to {longest:.2g}. Give the "
            "shortest wavelength to keep, in metres."
        )


def _require_fit_for_a_gas(frame: Frame, gas: IdealGas) -> None:
    for name in ("acceleration", "body_force", "swirl"):
        if getattr(frame, name) is not None:
            raise InputError(f"gas is for steady flow that its vectors describe in full. Drop {name}, or it.")
    if any(isinstance(boundary, Taps) for boundary in frame.boundaries):
        raise InputError("With gas, the free stream sets the reference pressure. Drop the taps.")
    speed = float(np.quantile(np.linalg.norm(frame.velocity, axis=1), 0.9))
    if speed**2 > gas.speed**2 * (1 + 2 / ((gas.gamma - 1) * gas.mach**2)):
        raise InputError(
            f"The vectors reach {speed:.3g}, faster than a gas from a stream of {gas.speed:.3g} can flow. Give both in "
            "the same unit."
        )
