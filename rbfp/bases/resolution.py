"""The shortest wavelength that a basis keeps."""

import numpy as np

from rbfp.bases.axisymmetric import Axisymmetric
from rbfp.bases.hierarchical import HierarchicalSplines
from rbfp.bases.partition_of_unity import PartitionOfUnity
from rbfp.bases.smooth import Smooth
from rbfp.bases.splines import Splines

# Cubic and quartic splines follow a wave of so many cells to a few per cent.
CELLS_TO_A_WAVE = 3.0
# The spectrum of exp(−c²r²) has fallen to a hundredth at this wavelength, times c.
_OF_A_GAUSSIAN = 1.46


def shortest_wavelength(flow: Smooth) -> float:
    """Where it is finest, m."""
    if isinstance(flow, Axisymmetric):
        return shortest_wavelength(flow.half)
    if isinstance(flow, HierarchicalSplines):
        return CELLS_TO_A_WAVE * float(flow.basis.widths.min())
    if isinstance(flow, Splines):
        return CELLS_TO_A_WAVE * flow.lattice.step
    assert isinstance(flow, PartitionOfUnity)
    return _OF_A_GAUSSIAN / float(np.max([part.basis.shapes.max() / part.box.length for part in flow.expansions]))
