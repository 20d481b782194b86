"""What follows from a velocity gradient (..., d, d), whose entry [i, j] is ∂u_i/∂x_j."""

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.axisymmetric import Axisymmetric
from rbfp.bases.smooth import Smooth


def divergence(gradient: Floats) -> Floats:
    """∇·u, 1/s."""
    return np.einsum("...ii->...", gradient)


def vorticity(gradient: Floats) -> Floats:
    """(...) in 2D and (..., 3) in 3D."""
    spin = gradient - gradient.swapaxes(-1, -2)
    return spin[..., 1, 0] if gradient.shape[-1] == 2 else spin[..., [2, 0, 1], [1, 2, 0]]


def q_criterion(gradient: Floats) -> Floats:
    """The second invariant Q (Hunt, Wray and Moin, 1988), 1/s²."""
    return -0.5 * np.einsum("...ij,...ji->...", gradient, gradient)


def hoop_strain(flow: Smooth, points: Floats) -> Floats:
    """What the gradient in a plane leaves out round an axis, (m,), 1/s."""
    return flow.hoop_strain(points) if isinstance(flow, Axisymmetric) else np.zeros(len(points))
