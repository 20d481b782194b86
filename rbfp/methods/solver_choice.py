"""Which solver of the default method suits what was given, and what each cannot serve.

A single field gets a solver that has the equations in its fit. The spectral solver has them only afterwards, so it is
kept for unsteady flow, where ∂u/∂t limits every solver alike, and for fields with more detail than the others can hold.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.estimation.observations import Observations
from rbfp.geometry.boundaries import WallCondition
from rbfp.geometry.conditions import Conditions
from rbfp.geometry.plates import Plates
from rbfp.geometry.profiles import are_profiles
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.numerics.grid import grid_indices
from rbfp.numerics.partition import snap
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.numerics.unit_box import UnitBox
from rbfp.physics.momentum import Momentum
from rbfp.regression.rbf.fitting import MOST_GAUSSIANS
from rbfp.regression.spectral.pilot import PilotFit

SolverName = Literal["poisson", "rbf", "bspline", "spectral"]
# On frames of a grid with this many vectors, the spectral solver is about as good as RBFs, and 100 times quicker.
QUICK_GRID = 2000
# See `PilotFit.evenness`. Homogeneous turbulence has 0.65 to 0.9, and a lone vortex or a boundary layer below 0.6.
# For unsteady flow, the errors of the two solvers differ by less than a factor 2 on either side.
_EVEN = 0.62
# A steady field leaves the RBFs only if its detail is plainly even. They gather in layers, where the modes cannot.
_PLAINLY_EVEN = 0.7
# Convection must be so many times the friction, and so many times that of a flow parallel to within this angle, rad.
_OUTWEIGHED, _PARALLEL = 3.0, 0.1
# As a fraction of the signal's variance. Only RBFs follow a smooth flow to so small an error.
_NOISE_FREE = 1e-6
# B-splines hold a flow with fewer degrees of freedom with ease.
_FEW_MODES = 250
# As a fraction of the velocity's fluctuation. A layer that the vectors miss leaves a slip of 0.3 or more.
_NO_LAYER = 0.1


@dataclass(frozen=True, eq=False)
class Given:
    """What the choice rests on: the first usable `frames`, the conditions of the declared `walls`, and the experiment.

    The frames are a `series` if they have times. In an `ensemble`, one frame holds the vectors of many snapshots.
    """

    frames: Sequence[Frame]
    walls: Collection[WallCondition]
    experiment: Experiment
    series: bool
    ensemble: bool
    thin: bool

    @property
    def tracked(self) -> bool:
        """Whether the frames have accelerations."""
        return any(frame.acceleration is not None for frame in self.frames)

    @property
    def is_mean(self) -> bool:
        return not self.series and (self.ensemble or any(frame.reynolds_stress is not None for frame in self.frames))

    @property
    def is_mean_in_a_volume(self) -> bool:
        return self.is_mean and any(frame.dimension == 3 for frame in self.frames)

    @cached_property
    def first(self) -> Frame | None:
        """The first frame that has the vectors for a fit of its own."""
        return next((frame for frame in self.frames if check.is_particle_array(frame.points)), None)

    @cached_property
    def pilot(self) -> PilotFit | None:
        if (frame := self.first) is None:
            return None
        free = Conditions.gather([], frame.dimension)
        observed = Observations(frame.points, frame.velocity, free, free.points, frame.uncertainty, solenoidal=True)
        return PilotFit(observed, windows=self.thin)


def obstacle(solver: str, given: Given) -> str | None:
    """Why this solver cannot serve the input, if it cannot."""
    experiment = given.experiment
    slips = any(wall is not WallCondition.NO_SLIP for wall in given.walls)
    lacking: dict[str, dict[str, object]] = {
        "rbf": {
            "a resolution, which needs splines": experiment.resolution,
            "a gas, whose density varies": experiment.gas,
            "slip, or masks that move": slips,
        },
        "spectral": {
            "a gas, whose density varies": experiment.gas,
            "an axis of symmetry": experiment.symmetry_axis is not None,
            "accelerations with rotation or depth": given.tracked and experiment.has_drag,
            "slip, or masks that move": slips and not given.is_mean_in_a_volume,
        },
        "bspline": {},
    }
    lacking["poisson"] = lacking["rbf"] | {"a symmetry_axis": experiment.symmetry_axis is not None}
    return next((what for what, is_asked in lacking[solver].items() if is_asked), None)


def require_able(solver: str, given: Given, asked_by: str) -> None:
    """Refuse a solver that the user has asked for, if it cannot serve the input."""
    if what := obstacle(solver, given):
        raise InputError(f"{asked_by} cannot serve {what}. Drop either: by default, rbfp chooses a solver that can.")


def suitable_solver(given: Given) -> tuple[SolverName, str]:
    """The solver, and the reason for it."""
    experiment = given.experiment
    if given.is_mean_in_a_volume and not experiment.gas:
        return "spectral", "A turbulent mean in a volume does not resolve its boundary layers, so no wall is imposed."
    if given.walls and _is_turbulence_without_layers(given):
        return (
            "spectral",
            "Detail fills the field and the walls have no boundary layer, which suits the spectral solver.",
        )
    if given.walls:
        return "bspline", "A wall is declared, so hierarchical B-splines carry the equations down to it."
    if experiment.gas:
        return "bspline", "The density of a gas varies, which only hierarchical B-splines allow for."
    is_unsteady = given.series or given.tracked
    if is_unsteady and not obstacle("spectral", given):
        return for_unsteady_flow(given)
    if experiment.resolution:
        return "bspline", "A resolution is given, which sets the cells of hierarchical B-splines."
    if not is_unsteady and given.first and are_profiles(given.first.points):
        return "bspline", "The vectors lie on profiles, so hierarchical B-splines carry the equations between them."
    if not (is_unsteady or given.is_mean or obstacle("spectral", given)) and _is_too_detailed(given):
        return "spectral", "The field has more detail than RBFs can hold, so the spectral solver fits its velocity."
    return "rbf", "No wall is declared, so adaptive RBFs fit the vectors and the equations together."


def for_unsteady_flow(given: Given) -> tuple[SolverName, str]:
    """Of the two solvers that fit a frame without walls, the one that suits these, and the reason."""
    frame = given.first
    if given.experiment.resolution:
        return "spectral", "No wall is declared, so the resolution sets the modes of the spectral solver."
    if frame and not given.tracked and len(frame.points) >= QUICK_GRID and _is_grid(frame.points):
        return "spectral", "No wall is declared and the frames are on a grid, which suits the spectral solver."
    pilot = given.pilot
    if pilot and not _is_exact_and_smooth(pilot) and pilot.evenness > _EVEN:
        return "spectral", "No wall is declared and the flow's detail fills the field, which suits the spectral solver."
    return "rbf", "No wall is declared and the flow's detail is local, which suits adaptive RBFs."


def _is_grid(points: Floats) -> bool:
    return grid_indices(snap(UnitBox.around(points).to_unit(points))) is not None


def _is_too_detailed(given: Given) -> bool:
    """Whether the vectors determine more degrees of freedom than there are Gaussians, and spread them evenly."""
    if given.first is None or len(given.first.points) < 2 * MOST_GAUSSIANS or (pilot := given.pilot) is None:
        return False
    if pilot.velocity.freedom <= MOST_GAUSSIANS or _is_exact_and_smooth(pilot):
        return False
    return pilot.evenness > _PLAINLY_EVEN and _is_inertial(pilot, given.experiment)


def _is_turbulence_without_layers(given: Given) -> bool:
    """Whether a series has even detail, and the vectors alone lead to the walls' velocity, so no layer lies between."""
    if not given.series or given.experiment.resolution or obstacle("spectral", given) or (pilot := given.pilot) is None:
        return False
    assert given.first is not None
    if pilot.velocity.freedom < _FEW_MODES or _is_exact_and_smooth(pilot) or pilot.evenness < _EVEN:
        return False
    conditions = Conditions.gather(given.first.boundaries, given.first.dimension)
    walls = conditions.velocity
    thickest = np.full(len(walls), pilot.cloud.spacing * pilot.box.length)
    has_plates = Plates.among(walls.points, np.asarray(conditions.edge.normals)[: len(walls)], thickest) is not None
    if has_plates or not _is_inertial(pilot, given.experiment):
        return False
    slip = pilot.to_physical(pilot.hold_out.flow).derivatives(walls.points)[0] - walls.values
    return bool(len(walls)) and rms(slip) < _NO_LAYER * pilot.speed


def _is_exact_and_smooth(pilot: PilotFit) -> bool:
    """Whether the vectors have next to no noise, and next to no waves too short for the Gaussians."""
    prior = pilot.velocity.prior
    highest_wavenumber = np.pi * MOST_GAUSSIANS ** (1 / prior.spectrum.dimension)
    return prior.unresolved + prior.spectrum.beyond(highest_wavenumber) < _NOISE_FREE


def _is_inertial(pilot: PilotFit, experiment: Experiment) -> bool:
    """Whether convection makes the pressure. In parallel or viscous flow, the source of a fitted velocity is noise."""
    points = pilot.observed.points[sample_rows(len(pilot.observed.points), 2000)]
    velocity = pilot.to_physical(pilot.coarse_flow).derivatives(points, 2)
    still = np.zeros(points.shape[1])
    convection, _, friction = Momentum(experiment.density, experiment.viscosity, still, still).forces(points, velocity)
    if_not_parallel = experiment.density * rms(velocity[0]) * rms(velocity[1]) * np.sqrt(points.shape[1])
    return rms(convection) > _OUTWEIGHED * np.hypot(rms(friction), _PARALLEL * if_not_parallel)
