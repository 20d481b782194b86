"""Which basis the data call for.

Detail that fills the field, as in turbulence, needs the lattice. Detail that is scarce, or gathered in layers and
cores, is served far better by Gaussians that gather there too, and that can be made to obey the momentum equation.
A glance with the lattice tells which to try first, and the other gets a turn if the first leaves room for it.
"""

from dataclasses import replace

import numpy as np

from rbfp.arrays import Progress
from rbfp.estimation.observations import Target
from rbfp.estimation.solution import Solution
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.physics.momentum import Momentum
from rbfp.regression.rbf import fitting as gaussians
from rbfp.regression.spectral import solver as lattice
from rbfp.regression.spectral.pilot import Survey
from rbfp.settings import CoupledSettings

# In stream functions, as a count of Gaussians is. Gaussians need about three each for one, without momentum.
_FEW = gaussians.MOST_GAUSSIANS / 3
_TOO_MANY = 5 * gaussians.MOST_GAUSSIANS
# See `Survey.evenness`. Homogeneous turbulence has 0.65 to 0.9, and a lone vortex or a wall layer below 0.6.
_EVEN = 0.62
# Gaussians leave room if their held-out misfit exceeds the noise by this factor, and by this share of the signal.
_ABOVE_NOISE, _VISIBLE = 1.1, 2e-3
# In a tie the Gaussians win, since they obey the equations.
_CLEARLY_LOWER = 0.93
_BEYOND_LAYERS = 0.05
# A misfit beyond the noise, as a share of the signal, that is worth small patches.
_PLAINLY_UNRESOLVED = 0.02


def on_gaussians(target: Target, settings: CoupledSettings, progress: Progress | None = None) -> Solution:
    """Fit a velocity, and with `target.momentum` its pressure. The survey only tells what noise neighbours share."""
    overlap = Survey(target, windows=settings.thin).overlap
    return gaussians.fit(replace(target, overlap=overlap), settings, progress)


def surveyed(target: Target, settings: CoupledSettings, progress: Progress | None = None) -> Solution:
    """The same on the basis that suits the vectors. Settings that an earlier frame's Gaussians left keep those."""
    if settings.describe_gaussians or target.axis is not None:
        return on_gaussians(target, settings, progress)
    survey = Survey(target, windows=settings.thin)
    target = replace(target, overlap=survey.overlap)
    if target.resolution or fills_the_field(survey):
        return lattice.fit(survey, progress)
    coarse = gaussians.fit(target, settings, progress)
    floor = np.hypot(_ABOVE_NOISE * min(coarse.noise, survey.noise), _VISIBLE * survey.speed)
    # A lattice fine enough for a thin layer is costly, and rarely wins.
    floor = _BEYOND_LAYERS * survey.speed if target.layers else floor
    if coarse.held_out_misfit > floor and survey.beats(coarse, _CLEARLY_LOWER):
        return lattice.fit(survey, progress)
    if _needs_small_patches(coarse, survey):
        finer = gaussians.fit(target, settings, progress, finely=True)
        return finer if finer.held_out_misfit < _CLEARLY_LOWER * coarse.held_out_misfit else coarse
    return coarse


def _needs_small_patches(coarse: Solution, survey: Survey) -> bool:
    """In a volume, all the Gaussians of one piece are only ten to a side."""
    if coarse.momentum is None or coarse.flow.dimension < 3 or coarse.flow.patches > 1:
        return False
    floor = np.hypot(min(coarse.noise, survey.noise), _PLAINLY_UNRESOLVED * survey.speed)
    return coarse.flow.basis_size > 0.9 * gaussians.MOST_GAUSSIANS and coarse.held_out_misfit > floor


def fills_the_field(survey: Survey) -> bool:
    """Whether the detail is spread evenly, and the steady equations could not pin it down with less."""
    target = survey.target
    count = len(survey.target.points)
    momentum = survey.target.momentum
    # Only Gaussians go on to follow a smooth flow to many digits.
    if survey.velocity.prior.unresolved < (_VISIBLE / 2) ** 2 and count <= gaussians.MOST_IN_ONE_PIECE:
        return False
    if momentum is None or not momentum.convective or count > gaussians.MOST_IN_ONE_PIECE or survey.detail > _TOO_MANY:
        return survey.evenness > _EVEN
    if survey.detail < min(_FEW, count / 4) or len(target.conditions.velocity) or momentum.known:
        return False
    return survey.evenness > _EVEN and _is_unbalanced(momentum, survey)


def _is_unbalanced(momentum: Momentum, survey: Survey) -> bool:
    """Whether a third of the inertia is unbalanced, beyond what a noisy viscous force could account for."""
    points = survey.target.points[sample_rows(len(survey.target.points), 2000)]
    jet = lattice.glimpse(survey).jet(points, 2)
    convection, known, friction = momentum.forces(points, [term[:, :-1] for term in jet])
    inertia = convection + known
    return rms(jet[1][:, -1] - inertia - friction) > rms(inertia) / 3 + rms(friction)
