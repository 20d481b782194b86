"""Mask images, in which a body has one colour and the fluid another."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rbfp.arrays import Mask
from rbfp.errors import InputError
from rbfp.io.readers.detect import damage_named, head_of
from rbfp.io.reading import naming

SUFFIXES = (".png", ".tif", ".tiff", ".bmp", ".gif", ".jpg", ".jpeg", ".pgm", ".pbm")
# The fraction of the pixels that may lie between the two colours, as those of a smoothed edge do.
_MOST_GREY = 0.05


def is_image(path: Path) -> bool:
    """Whether its extension is that of an image."""
    return path.suffix.lower() in SUFFIXES


def read_masks(path: Path) -> Iterator[Mask]:
    """The solid pixels (rows, columns) of each page. The fluid has the colour of most of the image's border."""
    from PIL import Image, ImageSequence

    with naming(str(path)), damage_named():
        head_of(path)
        with Image.open(path, formats=["PNG", "TIFF", "BMP", "GIF", "JPEG", "PPM"]) as image:
            for page in ImageSequence.Iterator(image):
                in_colour = len(page.getbands()) > 1 or page.mode == "P"
                yield _solid(np.atleast_3d(np.asarray(page.convert("RGBA") if in_colour else page, dtype=float)))


def _solid(channels: np.ndarray) -> Mask:
    shades = channels[..., np.ptp(channels, axis=(0, 1)).argmax()]
    if not np.ptp(shades):
        raise InputError("it has only one colour, and so shows no body.")
    shades = (shades - shades.min()) / np.ptp(shades)
    if np.mean(np.abs(shades - 0.5) < 0.3) > _MOST_GREY:
        raise InputError("it has many shades, and is no mask. Save the body in one colour, and the fluid in another.")
    bright = shades > 0.5
    border = np.concatenate([bright[0], bright[-1], bright[:, 0], bright[:, -1]])
    return ~bright if border.mean() > 0.5 else bright
