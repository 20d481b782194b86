"""SPICY, the package of the paper's authors, as a method of studies. It is also an example of a method of your own."""

from dataclasses import dataclass

import numpy as np

import rbfp

try:
    from spicy_vki.spicy import Spicy
except ImportError:
    raise ImportError("it needs the package spicy-vki. Install that with: pip install spicy-vki==1.1.2") from None


@dataclass
class Result:
    flow: Spicy
    scalar: Spicy

    def velocity(self, points):
        return np.reshape(self.flow.get_sol(list(points.T)), points.T.shape).T

    def pressure(self, points):
        return np.ravel(self.scalar.get_sol(list(points.T)))


def solve(sample, n_k, epsilon, min_radius, max_radius, alpha, condition, pressure_condition=None):
    """The settings mean what they do for the method poisson. `condition` caps the condition numbers."""
    if any(
        term is not None for term in (sample.frames, sample.acceleration, sample.reynolds_stress, sample.body_force)
    ):
        raise ValueError("This method is set up for model=steady alone, without a body force.")
    points, size = list(sample.points.T), np.ptp(sample.points, axis=0).max()
    # SPICY counts the particles of a level from the first, and takes radii in metres.
    radii = [size * (min_radius or 0.05), size * max_radius]
    basis = {"n_K": np.cumprod(n_k).tolist(), "r_mM": radii, "eps_l": epsilon}
    edge = columns(sample, rbfp.Wall | rbfp.Opening, "normals")
    taps = columns(sample, rbfp.Taps, "pressure")
    if not edge or not taps:
        raise ValueError("SPICY needs the boundaries all round the fluid, and a tap.")
    positions, normals = edge[: len(points)], edge[len(points) :]

    flow = Spicy(list(sample.velocity.T), points, basis="gauss", verbose=0)
    flow.collocation(**basis)
    flow.vector_constraints(DIR=columns(sample, rbfp.Wall, "velocity"), DIV=positions)
    flow.Assembly_Regression(alpha_div=alpha)
    flow.Solve(K_cond=condition)

    viscosity = sample.viscosity or 1e-30  # It refuses 0.
    slopes = flow.get_pressure_neumann(positions, normals, sample.density, viscosity)
    scalar = Spicy([flow.get_source_term(points, sample.density)], points, basis="gauss", model="scalar", verbose=0)
    scalar.collocation(**basis)
    scalar.scalar_constraints(DIR=taps, NEU=[*edge, slopes])
    scalar.Assembly_Poisson()
    scalar.Solve(K_cond=pressure_condition or condition)
    return Result(flow, scalar)


def columns(sample, kind, quantity):
    """The coordinates of the boundaries of one kind, and then their values. A corner is listed once."""
    tables = [np.c_[edge.points, getattr(edge, quantity)] for edge in sample.boundaries if isinstance(edge, kind)]
    if not tables:
        return []
    table = np.vstack(tables)
    first = np.unique(table[:, : sample.points.shape[1]].round(9) + 0.0, axis=0, return_index=True)[1]
    return list(table[np.sort(first)].T)
