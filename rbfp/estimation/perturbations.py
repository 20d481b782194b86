"""Random perturbations of a fit's terms. The fit's response to one is an error sample, as in a wild bootstrap."""

from collections.abc import Iterator

import numpy as np

from rbfp.arrays import Floats

# Each costs a solve. So many give a standard deviation to 13 %.
SAMPLE_COUNT = 32
# Each of this many regions along the longest side gets a sign of its own, as in a wild bootstrap by blocks.
_REGIONS = 4
# In spacings of the vectors: the sizes of the blocks over which an error of the observations may keep its sign.
_BLOCKS = (3.0, 24.0)


def of_equations(
    points: Floats,
    residuals: Floats,
    deviation: float,
    kept: Floats,
    rng: np.random.Generator,
    count: int = SAMPLE_COUNT,
) -> Floats:
    """Errors (m, r, count) of equations with these `residuals` (m, r), whose weights imply this `deviation`.

    No error is taken to exceed three times what is left of it. Of d equations or more, the first d are forces. Where
    those have `kept` (m,) only a fraction of their weight, as in a layer between the vectors or beside a masked solid,
    their error does not average out, but keeps its direction over a region.
    """
    left = np.sqrt(np.mean(residuals**2, axis=1))[:, None, None]
    errors = np.minimum(deviation, 3 * left) * rng.standard_normal((*residuals.shape, count))
    if (dimension := points.shape[1]) <= residuals.shape[1]:
        forces = residuals[:, :dimension]
        errors[:, :dimension] += np.dstack(list(rotated_residuals(points, forces, count, rng)))
        sizes = np.linalg.norm(forces, axis=1) * (1 - np.minimum(kept, 1))
        errors[:, :dimension] += sizes[:, None, None] * np.dstack(list(_directions(points, dimension, count, rng)))
    return errors


def rotated_residuals(
    points: Floats, momentum_residual: Floats, count: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """`count` errors (m, d) of the forces, from the momentum residual (m, d) that a fit leaves at points (m, d).

    An error in the forces has a part with curl, which stays behind as the momentum residual, and a gradient, which
    passes unseen into the pressure. If the error prefers neither, then the momentum residual turned by a right angle is
    a sample of that gradient, with its local size and its scales. It needs no model of where the error came from.
    """
    dimension = points.shape[1]
    for axes in _directions(points, 3 if dimension == 3 else 1, count, rng):
        # In 3D the gradient has half the energy of the momentum residual, and a third of it turns into one.
        yield (
            np.sqrt(1.5) * np.cross(axes, momentum_residual)
            if dimension == 3
            else axes * momentum_residual[:, ::-1] * [-1, 1]
        )


def _directions(points: Floats, components: int, count: int, rng: np.random.Generator) -> Iterator[Floats]:
    """`count` times: random unit vectors (m, components), one for each region of the points (m, d)."""
    dimension = points.shape[1]
    columns = np.ascontiguousarray(points.T)
    positions = (columns - columns.min(axis=1, keepdims=True)) * _REGIONS / np.ptp(columns, axis=1).max()
    strides = (_REGIONS + 1) ** np.arange(dimension)
    for _ in range(count):
        regions = strides @ (positions + rng.uniform(0, 1, (dimension, 1))).astype(np.intp)
        vectors = rng.standard_normal(((_REGIONS + 1) ** dimension, components))
        yield (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).take(regions, axis=0)


def of_observations(points: Floats, residuals: Floats, spacing: float, count: int, rng: np.random.Generator) -> Floats:
    """Errors (m, r, count): the weighted residuals (m, r), with random signs by regions, the same in all frames.

    That keeps whatever neighbours and frames share, such as the bias of an interrogation window in a layer.
    """
    positions = np.ascontiguousarray(points.T)
    positions = positions - positions.min(axis=1, keepdims=True)
    signs = np.empty((count, len(points)), dtype=np.float32)
    for row, size in zip(signs, spacing * np.geomspace(*_BLOCKS, count), strict=True):
        cells = (positions / size + rng.uniform(size=(len(positions), 1))).astype(np.intp)
        row[:] = rng.choice([-1.0, 1.0], cells.max(axis=1) + 1)[tuple(cells)]
    return residuals[..., None].astype(np.float32) * np.ascontiguousarray(signs.T)[:, None]
