"""Where the Fourier modes are truncated: as fine as the spectrum stands above the noise, and the seeding allows."""

import sys
from collections.abc import Sequence

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.fourier import FourierModes
from rbfp.bases.resolution import CELLS_TO_A_WAVE
from rbfp.bases.splines import Lattice
from rbfp.numerics.cloud import Cloud
from rbfp.numerics.memory import require_memory
from rbfp.regression.spectral.learning import Prior

# In units of the sampling's Nyquist wavenumber. Scattered points see beyond it, and a grid does not.
_HIGHEST, _HIGHEST_ON_A_GRID = 1.45, 1.0
# Waves are left out while their variance is below this fraction of the error that remains anyway.
_NEGLIGIBLE = 0.02
# Nodes to a half wave of the shortest. Splines want the first; the second saves time where that wave is faint anyway.
_AMPLE, _FEWEST = 2.0, {2: 1.4, 3: 1.15}
# These bound the lattice where the vectors fill only a small part of their box.
_NODES_PER_VECTOR, _NODES_ANYWAY = 16, 150_000
# The peak memory of a fit, for the check before it starts.
_BYTES_PER_NODE, _BYTES_PER_VECTOR = 400, 2500


def choose_waves(
    cloud: Cloud,
    priors: Sequence[Prior],
    reach: Floats,
    most: int | None = None,
    fewest: float | None = None,
    finer: float = 1.0,
    resolution: float | None = None,
) -> FourierModes:
    """Waves for all these fields, over the cloud and the further points `reach` (m, d), on at `most` nodes.

    `fewest` is the least number of nodes to a half wave. The waves are `finer` times shorter than these data ask for.
    A `resolution` is the shortest of them, whatever the data.
    """
    count, dimension = cloud.points.shape
    highest = ceiling = np.pi / cloud.spacing * (_HIGHEST if cloud.indices is None else _HIGHEST_ON_A_GRID)
    allowed = [(prior.spectrum, _NEGLIGIBLE * prior.unresolved) for prior in priors]
    while highest > 3 * np.pi and all(spectrum.beyond(highest / 1.05) < tail for spectrum, tail in allowed):
        highest /= 1.05
    highest = finer * highest
    ceiling = finer * ceiling
    fewest = fewest or _FEWEST[dimension]
    step = np.pi / min(_AMPLE * highest, fewest * ceiling)
    covered = np.vstack([cloud.points, reach])
    most = most or _NODES_ANYWAY + _NODES_PER_VECTOR * count
    if resolution:
        highest, step, most = 2 * np.pi / resolution, resolution / CELLS_TO_A_WAVE, sys.maxsize
    while (lattice := Lattice.around(covered, cloud.axes, step)).size > most:
        step *= 1.05
    require_memory(
        required_bytes(count, lattice.size),
        f"A fit of {count} particles",
        "Fit a part of the field, or give a coarser resolution.",
    )
    longest = max(prior.spectrum.widths[-1] for prior in priors)
    return FourierModes(lattice, min(highest, np.pi / (fewest * step)), longest)


def required_bytes(particles: int, nodes: int) -> int:
    """An estimate of the memory of a fit."""
    return _BYTES_PER_NODE * nodes + _BYTES_PER_VECTOR * min(particles, nodes) + 400 * particles
