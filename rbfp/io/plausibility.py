"""Signs that a file was understood wrongly, though nothing in it is broken."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.errors import ImplausibleScale, Misoriented
from rbfp.numerics.statistics import sample_rows

# Correlation and tracking both lose particles that cross this fraction of the field between exposures.
_LONGEST_DISPLACEMENT = 0.25
_SIZES, _FASTEST = (1e-6, 30.0), 340.0
_FEWEST_VECTORS = 50
# Fractions of the velocity gradient: a divergence worth asking about, and how much of it a remedy may leave.
_SUSPECT, _FAR_BETTER = 0.25, 0.35


def scale_diagnoses(points: Floats, velocity: Floats, interval: float | None, unitless: tuple[bool, bool]) -> list[str]:
    """Vectors (n, d) in SI. `interval`, s, turned displacements into them. `unitless`: positions, and velocities."""
    size, diagnoses = float(np.ptp(points, axis=0).max()), []
    speed = float(np.quantile(np.linalg.norm(velocity[:: 1 + len(velocity) // 5000], axis=1), 0.8))
    if interval and speed * interval > _LONGEST_DISPLACEMENT * size > 0 and len(points) >= _FEWEST_VECTORS:
        diagnoses.append(
            f"The displacements per frame are {speed * interval / size:.2g} times the size of the field. They may be "
            "velocities already: OpenPIV's are often in px/s. Pass --velocity-unit, as px/s or px/frame."
        )
    if unitless[0] and size and not _SIZES[0] < size < _SIZES[1]:
        diagnoses.append(
            f"Its positions have no unit, and taken as metres they span {size:.3g} m. "
            "Pass --length-unit and --velocity-unit, or --pixel-size and --pulse-separation."
        )
    elif unitless[1] and speed > _FASTEST:
        diagnoses.append(f"Its velocities have no unit, and as m/s they reach {speed:.3g}. Pass --velocity-unit.")
    return list(map(ImplausibleScale, diagnoses))


def local_gradients(points: Floats, velocity: Floats) -> tuple[Floats, Floats, Floats]:
    """Planes through groups of neighbours: their centres (m, d), values (m, d) and slopes ∂uᵢ/∂xⱼ (m, d, d)."""
    rows, dimension = sample_rows(len(points), 6000), points.shape[1]
    points, velocity = points[rows], velocity[rows]
    near = KDTree(points, balanced_tree=False).query(points[sample_rows(len(rows), 300)], k=4 * dimension + 1)[1]
    centres = points[near].mean(axis=1)
    offsets = points[near] - centres[:, None]
    spread = offsets.swapaxes(1, 2) @ offsets
    ridge = (1e-9 * np.einsum("mii->m", spread) + 1e-300)[:, None, None] * np.eye(dimension)
    slopes = np.linalg.solve(spread + ridge, offsets.swapaxes(1, 2) @ velocity[near]).swapaxes(1, 2)
    return centres, velocity[near].mean(axis=1), slopes


def axis_diagnoses(points: Floats, velocity: Floats, handles: Mapping[str, str]) -> list[str]:
    """Whether reversing or swapping components would satisfy continuity far better.

    `handles` gives each component's role and how --columns would now name it, in the order of the axes.
    """
    if len(points) < _FEWEST_VECTORS:
        return []
    slopes, (roles, names) = local_gradients(points, velocity)[2], zip(*handles.items(), strict=True)
    count = len(roles)

    def divergence(order: list[int], reversed_: int | None) -> float:
        signs = np.where(np.arange(count) == reversed_, -1, 1)
        return float(np.quantile(np.abs(slopes[:, order, range(count)] @ signs), 0.7))

    same = list(range(count))
    orders = [same, *([j if k == i else i if k == j else k for k in same] for j in same for i in range(j))]
    choices = [(order, axis) for order in orders for axis in (None, *same[count - 2 < 1 :])]
    order, axis = min(choices, key=lambda choice: divergence(*choice))
    now, size = divergence(same, None), np.quantile(np.linalg.norm(slopes, axis=(1, 2)), 0.7)
    if now <= _SUSPECT * size or divergence(order, axis) > _FAR_BETTER * now:
        return []
    signed = [
        f"-{names[source]}".removeprefix("--") if index == axis else names[source] for index, source in enumerate(order)
    ]
    columns = {role: new for role, new, old in zip(roles, signed, names, strict=True) if new != old}
    mapping = ",".join(map("=".join, columns.items()))
    change = f"{roles[axis or 0]} reversed" if order == same else "its axes swapped"
    diagnosis = Misoriented(
        f"The vectors would obey continuity far better with {change}. If that is right, pass --columns {mapping}."
    )
    diagnosis.columns = columns
    diagnosis.reversed = roles[axis or 0] if order == same else None
    return [diagnosis]
