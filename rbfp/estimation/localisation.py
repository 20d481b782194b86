"""Whether a misfit gathers at one wall or in a few frames, which then names its likely cause."""

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.errors import Contradiction
from rbfp.measurement.problem import Problem
from rbfp.numerics.neighbours import spacing_of

# In spacings of the vectors: the width of the band next to a wall.
_NEAR_WALL = 3.0
# A misfit gathers where it is so many times that elsewhere, and this fraction of the speed. PIV's own bias in a wall
# layer stays below that.
_TIMES_THE_REST, _OF_THE_SPEED = 3.0, 0.1
# A quantile of fewer vectors is mostly chance.
_FEWEST = 8


def near_walls(problem: Problem, points: Floats) -> list[Mask]:
    """For each wall, which of the points (n, d) lie next to it."""
    if not problem.walls:
        return []
    width = _NEAR_WALL * spacing_of(problem.points)
    ends = np.cumsum([len(wall.points) for wall in problem.walls])
    walls = np.split(problem.conditions.velocity.points, ends)[:-1]
    return [KDTree(wall).query(points, distance_upper_bound=width)[0] < width for wall in walls]


def gathers_at_a_wall(misfit: Floats, near_wall: Mask, speed: float) -> bool:
    """Of the vectors' misfit (n,), m/s. A quantile passes over outliers, and still sees one side of a body."""
    if min(near_wall.sum(), np.sum(~near_wall)) < _FEWEST:
        return False
    near, elsewhere = (float(np.quantile(misfit[rows], 0.8)) for rows in (near_wall, ~near_wall))
    return bool(near > max(_TIMES_THE_REST * elsewhere, _OF_THE_SPEED * speed))


def wall_diagnosis(wall: int, slips: bool) -> str:
    """The warning that the residuals gather at the wall with this number."""
    remedy = "" if slips else " If its outline is too rough for its layer, give it slip."
    return Contradiction(
        f"The misfit gathers at wall {wall}, and the rest of the field fits. Check that wall's position, size and "
        f"motion with rbfp inspect.{remedy}"
    )


def frame_diagnoses(misfits: Floats, frame: int, speed: float) -> list[str]:
    """From the rms misfit (frames,) of the vectors of each frame that was fitted with this one, m/s."""
    usual = float(np.median(misfits))
    odd = misfits > np.hypot(_TIMES_THE_REST * usual / 2, _OF_THE_SPEED * speed / 4)
    if not odd[frame]:
        return []
    return [
        Contradiction(
            f"The misfit gathers in {odd.sum()} of {len(odd)} frames, and this is one: its vectors are missed by "
            f"{misfits[frame]:.2g} m/s, and the others' by {usual:.2g}. Check its time, its vectors and its outline. "
            "If the camera shook, give remove_shake."
        )
    ]
