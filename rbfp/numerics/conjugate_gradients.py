"""Preconditioned conjugate gradients (Hestenes and Stiefel, 1952), which stop by the quadratic that they minimise.

For a posterior, that quadratic is the error in units of its own variance, which the norm of the residual is not.
"""

from collections.abc import Callable, Sequence

import numpy as np

from rbfp.arrays import Floats

Operator = Callable[[Floats], Floats]
# Whether to stop, from the gains of the steps so far and the gain that the preconditioner predicts for the next.
StoppingTest = Callable[[Sequence[float], float], bool]
# The gains of single steps fluctuate, so with a rough preconditioner the mean of so many is judged.
_WINDOW = 8


def conjugate_gradients(
    matrix: Operator, right: Floats, preconditioner: Operator, may_stop: StoppingTest, most: int, columns: int = 1
) -> tuple[Floats, bool]:
    """Minimise xᵀAx − 2xᵀb from zero. Also returns whether `most` steps sufficed.

    With several `columns`, those along the last axis of `right` are separate right sides, whose gains are added.
    """

    def dot(one: Floats, other: Floats) -> Floats:
        if columns == 1:
            return np.array([np.vdot(one, other)], dtype=float)
        return (one * other).reshape(-1, columns).sum(axis=0, dtype=float)

    solution = np.zeros_like(right)
    residual = right.copy()
    direction = preconditioner(residual)
    size = dot(residual, direction)
    gains: list[float] = []
    for _ in range(most):
        image = matrix(direction)
        length = _ratio(size, dot(direction, image)).astype(right.dtype)
        solution += length * direction
        residual -= np.multiply(image, length, out=image)
        gains.append(float(length @ size))
        guess = preconditioner(residual)
        before = size
        size = dot(residual, guess)
        if not length.any() or may_stop(gains, float(np.maximum(length, 1) @ size)):
            return solution, True
        direction *= _ratio(size, before).astype(right.dtype)
        direction += guess
    return solution, False


def recent_gains_below(tolerance: float) -> StoppingTest:
    """The test that the latest steps have gained less than this each, or that no step has come near it."""

    def may_stop(gains: Sequence[float], _: float) -> bool:
        return max(gains) < 1e-3 * tolerance or (len(gains) >= _WINDOW and sum(gains[-_WINDOW:]) < _WINDOW * tolerance)

    return may_stop


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
