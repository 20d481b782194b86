"""Whether the stated time between frames can be right, by how far the vorticity has been carried."""

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.measurement.frame import Frame
from rbfp.numerics.local_fits import local_derivatives
from rbfp.numerics.statistics import rms, sample_rows

_PROBES = 400
# By dimension: about four neighbours to each term of a quadratic.
_NEIGHBOURS = {2: 25, 3: 40}
# The change of the vorticity must follow its convection with this correlation, and be so many times too fast.
_CONVECTED, _TOO_FAST = 0.6, 4.0


def require_possible_step(one: Frame, other: Frame, dt: float, viscosity: float) -> None:
    """Refuse a `dt`, s, in which neither convection nor this kinematic `viscosity`, m²/s, makes one frame the other."""
    if min(len(one.points), len(other.points)) < 8 * _NEIGHBOURS[one.dimension]:
        return
    probes = one.points[sample_rows(len(one.points), _PROBES)]
    before, after = (_spin(frame, probes) for frame in (one, other))
    velocity, spin, slopes = ((first + second) / 2 for first, second in zip(before, after, strict=True))
    change = after[1] - before[1]
    convection = -np.einsum("mijk,mk->mij", slopes, velocity)
    if not (rms(change) and rms(convection)):
        return
    correlation = np.mean(change * convection) / (rms(change) * rms(convection))
    # A convection that is mostly noise or cancels would overstate the time, so the largest possible one is taken.
    fastest = rms(np.linalg.norm(velocity, axis=1)[:, None, None] * np.linalg.norm(slopes, axis=3))
    diffusion = viscosity * rms(np.linalg.norm(slopes, axis=3)) ** 2 / (rms(spin) or np.inf)
    if correlation > _CONVECTED and correlation * rms(change) > _TOO_FAST * dt * (fastest + diffusion):
        raise InputError(
            f"dt is {dt:g} s, but from one frame to the next the flow carries its vortices as far as it would in about "
            f"{correlation * rms(change) / rms(convection):.1g} s. Give the time between the vector fields as dt "
            "(--dt), and not that between the two pulses. Check the units too."
        )


def _spin(frame: Frame, probes: Floats) -> tuple[Floats, Floats, Floats]:
    """At the probes (m, d): the velocity (m, d), the rotation tensor (m, d, d), and its gradient (m, d, d, d)."""
    near = KDTree(frame.points, balanced_tree=False).query(probes, k=_NEIGHBOURS[frame.dimension])[1]
    first, second = local_derivatives(frame.points[near] - probes[:, None], frame.velocity[near])
    return frame.velocity[near].mean(axis=1), first - first.swapaxes(1, 2), second - second.swapaxes(1, 2)
