"""Carrying a flow on a lattice through time by the Navier–Stokes equations, along the paths of the fluid."""

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.splines import Splines
from rbfp.numerics.statistics import rms
from rbfp.physics.momentum import material_acceleration
from rbfp.pressure.integration import potential_part

# In one step: the rms strain, and the viscous number ν Δt / h².
_MOST_STRAIN, _MOST_DIFFUSION = 0.4, 0.08
# This bounds the cost of a forecast between frames that are far apart.
_MOST_STEPS = 12


def advanced(flow: Splines, duration: float, viscosity: float) -> Splines:
    """The velocity and the pressure over the density after this time, which may be negative without viscosity.

    The pressure moves with the fluid. Continuity mends what that does to the velocity, except at the edges.
    """
    strain = abs(duration) * flow.dimension * rms(flow.derivatives_at_inner_nodes(1)[1][:, :-1])
    needed = max(strain / _MOST_STRAIN, viscosity * duration / flow.lattice.step**2 / _MOST_DIFFUSION, 1)
    count = int(min(np.ceil(needed), _MOST_STEPS))
    viscosity = min(viscosity, _MOST_DIFFUSION * flow.lattice.step**2 * count / abs(duration))
    for _ in range(count):
        flow = _step(flow, duration / count, viscosity)
    return flow


def _step(flow: Splines, duration: float, viscosity: float) -> Splines:
    """Half of the forces, a drift along straight lines, and the other half."""
    lattice = flow.lattice
    nodes = flow.lattice.inner_nodes()

    def kicked(state: Splines) -> Floats:
        values, slopes = state.derivatives_at_inner_nodes(1)
        values[:, :-1] += (
            duration / 2 * material_acceleration(slopes[:, -1], state.laplacian_at_inner_nodes()[:, :-1], viscosity)
        )
        return values

    drifting = Splines.through(lattice, values := kicked(flow)).in_single_precision()
    for _ in range(2):
        values = drifting.derivatives(nodes - duration * values[:, :-1])[0]
    values = kicked(Splines.through(lattice, values))
    values[:, :-1] -= potential_part(lattice, values[:, :-1] - flow.derivatives_at_inner_nodes(0)[0][:, :-1])
    return Splines.through(lattice, values).in_single_precision()
