"""spicy-vki, the authors' package, on the same particles and constraints as rbfp."""

import numpy as np
from spicy_vki.spicy import Spicy

from cases import Case
from rbfp._basis.unit_box import UnitBox
from rbfp._problem.conditions import Conditions

# Its levels are cumulative, and its radii are in metres.
SETTINGS = {
    "vortex": {"n_K": [6, 60], "r_mM": [0.05, 0.7], "eps_l": 0.88},
    "cylinder": {"n_K": [6, 60, 1200], "r_mM": [0.03, 0.6], "eps_l": 0.87},
}


def solve(case: Case, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Velocity (n, 2) and pressure (n,) at the particles."""
    points = list(case.truth.points.T)
    # In a frame that changes nothing, this only merges the repeated corner points.
    known = Conditions.gather(case.boundaries, 2).to_unit(UnitBox(np.zeros(2), 1.0))
    edge, normals = list(known.edge.points.T), list(known.edge.normals.T)

    flow = Spicy(list(case.velocity.T), points, basis="gauss", verbose=0)
    flow.collocation(**SETTINGS[name])
    walls = [*known.velocity.points.T, *known.velocity.values.T] if len(known.velocity) else []
    flow.vector_constraints(DIR=walls, DIV=edge)
    flow.Assembly_Regression(alpha_div=1.0)
    flow.Solve(K_cond=1e12)

    density, viscosity = case.flow.density, case.flow.viscosity or 1e-30  # It refuses 0.
    pressure = Spicy([flow.get_source_term(points, density)], points, basis="gauss", model="scalar", verbose=0)
    pressure.collocation(**SETTINGS[name])
    neumann = [*edge, *normals, flow.get_pressure_neumann(edge, normals, density, viscosity)]
    pressure.scalar_constraints(DIR=[*known.taps.points.T, known.taps.values[:, 0]], NEU=neumann)
    pressure.Assembly_Poisson()
    pressure.Solve(K_cond=1e12)
    return np.reshape(flow.get_sol(points), (2, -1)).T, np.ravel(pressure.get_sol(points))
