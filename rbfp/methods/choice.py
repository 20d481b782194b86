"""Which basis the data call for.

Detail that fills the field, as in turbulence, needs the lattice. Detail that is scarce, or gathered in layers and
cores, is served far better by Gaussians that gather there too, and that can be made to obey the momentum equation.
A glance with the lattice tells which to try first, and the other gets a turn if the first leaves room for it.
"""

from dataclasses import replace

import numpy as np

from rbfp.arrays import Progress
from rbfp.estimation.observations import Observations
from rbfp.estimation.solution import Solution
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.physics.momentum import Momentum
from rbfp.regression.rbf import fitting as rbf
from rbfp.regression.spectral import solver as spectral
from rbfp.regression.spectral.pilot import PilotFit
from rbfp.settings import CoupledSettings

# In stream functions, as a count of Gaussians is. Gaussians need about three each for one, without momentum.
_FEW = rbf.MOST_GAUSSIANS / 3
_TOO_MANY = 5 * rbf.MOST_GAUSSIANS
# See `PilotFit.evenness`. Homogeneous turbulence has 0.65 to 0.9, and a lone vortex or a boundary layer below 0.6.
_EVEN = 0.62
# Gaussians leave room if their held-out misfit exceeds the noise by this factor, and by this fraction of the signal.
_ABOVE_NOISE, _VISIBLE = 1.1, 2e-3
# In a tie the Gaussians win, since they obey the equations.
_CLEARLY_LOWER = 0.93
_BEYOND_LAYERS = 0.05
# A misfit beyond the noise, as a fraction of the signal, that is worth small patches.
_PLAINLY_UNRESOLVED = 0.02


def with_rbfs(observed: Observations, settings: CoupledSettings, progress: Progress | None = None) -> Solution:
    """Fit a velocity, and with `observed.momentum` its pressure. The pilot fit gives the overlap of the windows."""
    overlap = PilotFit(observed, windows=settings.thin).overlap
    return rbf.fit(replace(observed, overlap=overlap), settings, progress)


def surveyed(observed: Observations, settings: CoupledSettings, progress: Progress | None = None) -> Solution:
    """The same on the basis that suits the vectors. Settings that an earlier frame's Gaussians left keep those."""
    if settings.describe_rbfs or observed.axis is not None:
        return with_rbfs(observed, settings, progress)
    pilot = PilotFit(observed, windows=settings.thin)
    observed = replace(observed, overlap=pilot.overlap)
    if observed.resolution or fills_the_field(pilot):
        return spectral.fit(pilot, progress)
    coarse = rbf.fit(observed, settings, progress)
    floor = np.hypot(_ABOVE_NOISE * min(coarse.noise, pilot.noise), _VISIBLE * pilot.speed)
    # A lattice fine enough for a thin layer is costly, and rarely wins.
    floor = _BEYOND_LAYERS * pilot.speed if observed.layers else floor
    if coarse.held_out_misfit > floor and pilot.beats(coarse, _CLEARLY_LOWER):
        return spectral.fit(pilot, progress)
    if _needs_small_patches(coarse, pilot):
        finer = rbf.fit(observed, settings, progress, finely=True)
        return finer if finer.held_out_misfit < _CLEARLY_LOWER * coarse.held_out_misfit else coarse
    return coarse


def _needs_small_patches(coarse: Solution, pilot: PilotFit) -> bool:
    """In a volume, all the Gaussians of one piece are only ten to a side."""
    if coarse.momentum is None or coarse.flow.dimension < 3 or coarse.flow.patches > 1:
        return False
    floor = np.hypot(min(coarse.noise, pilot.noise), _PLAINLY_UNRESOLVED * pilot.speed)
    return coarse.flow.basis_size > 0.9 * rbf.MOST_GAUSSIANS and coarse.held_out_misfit > floor


def fills_the_field(pilot: PilotFit) -> bool:
    """Whether the detail is spread evenly, and the steady equations could not pin it down with less."""
    observed = pilot.observed
    count = len(pilot.observed.points)
    momentum = pilot.observed.momentum
    # Only Gaussians go on to follow a smooth flow to many digits.
    if pilot.velocity.prior.unresolved < (_VISIBLE / 2) ** 2 and count <= rbf.MOST_IN_ONE_PIECE:
        return False
    if momentum is None or not momentum.convective or count > rbf.MOST_IN_ONE_PIECE or pilot.detail > _TOO_MANY:
        return pilot.evenness > _EVEN
    if pilot.detail < min(_FEW, count / 4) or len(observed.conditions.velocity) or momentum.known:
        return False
    return pilot.evenness > _EVEN and _is_unbalanced(momentum, pilot)


def _is_unbalanced(momentum: Momentum, pilot: PilotFit) -> bool:
    """Whether a third of the inertia is unbalanced, beyond what a noisy viscous force could account for."""
    points = pilot.observed.points[sample_rows(len(pilot.observed.points), 2000)]
    derivatives = spectral.pilot_flow(pilot).derivatives(points, 2)
    convection, known, friction = momentum.forces(points, [term[:, :-1] for term in derivatives])
    inertia = convection + known
    return rms(derivatives[1][:, -1] - inertia - friction) > rms(inertia) / 3 + rms(friction)
