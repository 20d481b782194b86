"""Conjugate gradients that stop by the quadratic which they minimise, not by its gradient."""

from collections.abc import Callable

import numpy as np

from rbfp.arrays import Floats

Operator = Callable[[Floats], Floats]
# The gains of single steps fluctuate, so convergence is judged by the mean of so many.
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


def descend_together(
    matrix: Operator, right: Floats, preconditioner: Operator, slight: Callable[[float], float], most: int
) -> tuple[Floats, bool]:
    """The same for s right sides (…, s), with a preconditioner good enough that one step tells what the next will gain.

    `slight` gives the gain, in all of them together, that is not worth a step, from that made so far.
    """
    solution = np.zeros_like(right)
    residual = right.copy()
    direction = preconditioner(residual)
    size = _dots(residual, direction)
    gained = 0.0
    for _ in range(most):
        image = matrix(direction)
        length = _ratio(size, _dots(direction, image)).astype(right.dtype)
        solution += length * direction
        residual -= length * image
        gained += float(length @ size)
        guess = preconditioner(residual)
        before = size
        size = _dots(residual, guess)
        if np.maximum(length, 1) @ size <= slight(gained):
            return solution, True
        direction = guess + _ratio(size, before).astype(right.dtype) * direction
    return solution, False


def _dots(one: Floats, other: Floats) -> Floats:
    return (one * other).reshape(-1, one.shape[-1]).sum(axis=0, dtype=float)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)


def _dot(one: Floats, other: Floats) -> float:
    return float(np.vdot(one, other))
