"""The shortest wavelength that a basis keeps."""

import numpy as np

from rbfp.bases.axisymmetric import Revolved
from rbfp.bases.hierarchical import NestedSplines
from rbfp.bases.partition_of_unity import Blend
from rbfp.bases.smooth import Smooth
from rbfp.bases.splines import Splines

# Cubic and quartic splines follow a wave of so many cells to a few per cent.
CELLS_TO_A_WAVE = 3.0
# The spectrum of exp(−c²r²) has fallen to a hundredth at this wavelength, times c.
_OF_A_GAUSSIAN = 1.46


def shortest_wavelength(flow: Smooth) -> float:
    """Where it is finest, m."""
    if isinstance(flow, Revolved):
        return shortest_wavelength(flow.half)
    if isinstance(flow, NestedSplines):
        return CELLS_TO_A_WAVE * float(flow.basis.widths.min())
    if isinstance(flow, Splines):
        return CELLS_TO_A_WAVE * flow.lattice.step
    assert isinstance(flow, Blend)
    return _OF_A_GAUSSIAN / float(np.max([part.basis.shapes.max() / part.box.length for part in flow.expansions]))
