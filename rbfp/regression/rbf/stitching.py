"""Making the pressures of overlapping patches one field.

Each patch knows its pressure up to a constant and, the noisier the data, up to smooth functions too.
Corrections on each patch's coarsest Gaussians are found together: they close the jumps in the
overlaps and meet the taps, with the least change to the pressure gradient.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rbfp.arrays import Floats
from rbfp.bases.expansion import Expansion
from rbfp.bases.gaussians import Basis
from rbfp.bases.partition_of_unity import Cut, support, windowed
from rbfp.geometry.conditions import Condition

# By dimension: the coarsest levels. Finer corrections would close the jumps by bending the pressure locally.
_COARSE_GAUSSIANS = {2: 84, 3: 20}
# A jump costs the gradient that blending would turn it into, times this.
_JUMP_WEIGHT = 10.0
_TAP_WEIGHT = 1e5


def stitch_pressures(
    fits: Sequence[Expansion],
    errors: Sequence[Expansion],
    cuts: Sequence[Sequence[Cut]],
    points: Floats,
    taps: Condition,
) -> tuple[list[Expansion], list[Expansion]]:
    """The fits, and the samples of their errors, with corrected pressures. `points` (m, d) sample the fluid."""
    count = errors[0].weights.shape[1] // fits[0].weights.shape[1]
    # The small ridge must not act on an ambient pressure, which patches without a tap lack.
    level = float(taps.values.mean()) if len(taps) else 0.0
    pairs = list(zip(fits, errors, strict=True))
    together = [
        replace(fit, weights=np.hstack([drawn.weights[:, -count:], fit.weights[:, -1:]])) for fit, drawn in pairs
    ]
    joined = _stitched(together, cuts, points, replace(taps, values=np.pad(taps.values - level, [(0, 0), (count, 0)])))

    def ending(part: Expansion, columns: Floats) -> Expansion:
        return replace(part, weights=np.hstack([part.weights[:, : -columns.shape[1]], columns]))

    return (
        [ending(fit, weights[:, -1:]).plus_linear(level) for fit, weights in zip(fits, joined, strict=True)],
        [ending(drawn, weights[:, :-1]) for drawn, weights in zip(errors, joined, strict=True)],
    )


def _stitched(
    fits: Sequence[Expansion], cuts: Sequence[Sequence[Cut]], points: Floats, taps: Condition
) -> list[Floats]:
    """The corrected weights (size, k) of k pressures."""
    positions = np.vstack([points, taps.points])
    dimension = points.shape[1]
    reach = np.median([abs(of_patch[-1].reach) for of_patch in cuts])
    blocks = []
    rights = []
    fractions = []
    centred = []
    blended = np.zeros((len(positions), taps.values.shape[1]))
    for fit, of_patch in zip(fits, cuts, strict=True):
        rows = support(of_patch, positions)
        window = windowed([np.ones((len(rows), 1))], of_patch, positions[rows])[0]
        pressure = fit.derivatives(positions[rows])[0]
        centred.append(fit.weights.copy())
        centred[-1][0] -= pressure.mean(axis=0)
        pressure -= pressure.mean(axis=0)
        coarse = slice(_COARSE_GAUSSIANS[dimension])
        tile = Basis(fit.basis.centres[coarse], fit.basis.shapes[coarse], fit.basis.stretches).at(
            fit.box.to_unit(positions[rows]), np.inf
        )
        slopes = np.vstack([tile.derivative(axis) for axis in range(dimension)]) * reach / fit.box.length
        fraction = window * tile.value
        block = tile.value.T @ fraction + slopes.T @ slopes / _JUMP_WEIGHT
        blocks.append(block + 1e-9 * np.diag(block.diagonal()))
        rights.append(fraction.T @ pressure)
        blended[rows] += window * pressure
        entries = np.repeat(rows, fraction.shape[1]), np.tile(np.arange(fraction.shape[1]), len(rows))
        fractions.append(sparse.csc_array((fraction.ravel(), entries), shape=(len(positions), fraction.shape[1])))

    # With windows w that add up to 1, the jumps at a point are Σ w q² − (Σ w q)².
    blend = sparse.hstack(fractions, format="csr")
    at_taps = blend[len(points) :]
    matrix = sparse.block_diag(blocks) - blend.T @ blend + _TAP_WEIGHT * at_taps.T @ at_taps
    right = blend.T @ blended - np.concatenate(rights)
    right += _TAP_WEIGHT * at_taps.T @ (taps.values - blended[len(points) :])
    corrections = spsolve(sparse.csc_array(matrix), right, permc_spec="NATURAL")

    for weights, correction in zip(centred, np.split(corrections, np.cumsum([len(b) for b in blocks])), strict=False):
        weights[: len(correction)] += correction
    return centred
