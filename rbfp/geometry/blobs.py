"""Bodies in masks: their edges, in columns and rows, and one of them from frame to frame."""

import numpy as np
from contourpy import contour_generator
from scipy import ndimage

from rbfp.arrays import Floats, Mask
from rbfp.errors import InputError

# A smaller blob is a few missing vectors, and no body.
_FEWEST_PIXELS = 9


def blobs_of(solid: Mask) -> list[Mask]:
    """The connected parts of a mask (rows, columns), the largest first. Specks are none, and holes are filled."""
    labels = ndimage.label(ndimage.binary_fill_holes(solid), np.ones((3, 3)))[0]
    sizes = np.bincount(labels.ravel())[1:]
    return [labels == label + 1 for label in np.argsort(-sizes, kind="stable")[:50] if sizes[label] >= _FEWEST_PIXELS]


def edge_of(blob: Mask) -> Floats:
    """Points (n, 2) round it, halfway between its pixels and the others."""
    shades = ndimage.gaussian_filter(1.0 * np.pad(blob, 2), 0.5)
    return max(map(np.asarray, contour_generator(z=shades).lines(0.5)), key=len)[:-1] - 2


def next_blob(solid: Mask, rank: int, before: Mask | None) -> Mask:
    """Of those clear of the border: the largest but `rank`, or later the one nearest to that of the frame `before`."""
    blobs = [blob for blob in blobs_of(solid) if blob[1:-1, 1:-1].sum() == blob.sum()]
    if before is not None and before.shape != solid.shape:
        raise InputError("its mask differs in size from the one before")
    if before is not None:
        blobs = [blob for blob in blobs if 0.25 < blob.sum() / before.sum() < 4]
        blobs.sort(key=lambda blob: float(np.linalg.norm(_centre(blob) - _centre(before))))
        rank = 0
    if len(blobs) <= rank:
        raise InputError("no mask for it lies wholly within the field")
    return blobs[rank]


def _centre(blob: Mask) -> Floats:
    return np.argwhere(blob).mean(axis=0)
