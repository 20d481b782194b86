"""Conjugate gradients that stop by the quadratic which they minimise, not by its gradient."""

from collections.abc import Callable

import numpy as np

from rbfp._types import Floats

Operator = Callable[[Floats], Floats]
_WINDOW = 8


def descend(matrix: Operator, right: Floats, preconditioner: Operator, slight: float, most: int) -> tuple[Floats, bool]:
    """Minimise xᵀAx − 2xᵀb from zero, until recent steps lower it by less than `slight` each.

    For a posterior, that sum is the error in units of its own variance. Also returns whether `most` steps sufficed.
    """
    solution = np.zeros_like(right)
    residual = right.copy()
    direction = preconditioner(residual)
    size = _dot(residual, direction)
    gains = []
    for _ in range(most):
        image = matrix(direction)
        if (curvature := _dot(direction, image)) <= 0:
            return solution, True
        solution += size / curvature * direction
        gains.append(size**2 / curvature)
        if max(gains) < slight * 1e-3 or (len(gains) >= _WINDOW and sum(gains[-_WINDOW:]) < _WINDOW * slight):
            return solution, True
        residual -= np.multiply(image, size / curvature, out=image)
        guess = preconditioner(residual)
        before = size
        size = _dot(residual, guess)
        direction *= size / before
        direction += guess
    return solution, False


def _dot(one: Floats, other: Floats) -> float:
    return float(np.vdot(one, other))
