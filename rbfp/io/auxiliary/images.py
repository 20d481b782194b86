"""Mask images, in which the fluid has one colour, and the bodies have others or NaN."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

from rbfp.arrays import Floats, Indices, Mask
from rbfp.errors import InputError
from rbfp.io.readers.detect import damage_named, head_of
from rbfp.io.readers.limits import require_size
from rbfp.io.reading import naming

SUFFIXES = (".png", ".tif", ".tiff", ".bmp", ".gif", ".jpg", ".jpeg", ".pgm", ".pbm")
# The fraction of the pixels that may lie between the two colours, as those of a smoothed edge do.
_MOST_GREY = 0.05
_MOST_LABELS = 64
# Four channels in double precision.
_BYTES_PER_PIXEL = 32


def is_image(path: Path) -> bool:
    """Whether its extension is that of an image."""
    return path.suffix.lower() in SUFFIXES


def read_masks(path: Path) -> Iterator[Mask]:
    """The solid pixels (rows, columns) of each page. The fluid has the colour of most of the image's border."""
    from PIL import Image, ImageOps, ImageSequence

    with naming(str(path)), damage_named():
        head_of(path)
        with Image.open(path, formats=["PNG", "TIFF", "BMP", "GIF", "JPEG", "PPM"]) as image:
            for stored in ImageSequence.Iterator(image):
                require_size(_BYTES_PER_PIXEL * stored.width * stored.height)
                page = ImageOps.exif_transpose(stored)
                in_colour = len(page.getbands()) > 1 or page.mode == "P"
                channels = np.atleast_3d(np.asarray(page.convert("RGBA") if in_colour else page, dtype=float))
                yield _solid(channels, is_lossy=image.format == "JPEG")


def _solid(channels: Floats, is_lossy: bool) -> Mask:
    """Of pixels (rows, columns, channels)."""
    missing = np.asarray(~np.isfinite(channels).all(axis=2))
    colours = _colour_numbers(np.nan_to_num(channels, nan=np.inf, posinf=np.inf))
    # A label fills an area, which the shades of a smoothed edge or of a photograph do not.
    is_flat = ndimage.minimum_filter(colours, 3) == ndimage.maximum_filter(colours, 3)
    labels = np.unique(colours[is_flat])
    is_labelled = np.isin(colours, labels)
    if (
        (len(labels) > 2 or missing.any())
        and len(labels) <= _MOST_LABELS
        and not is_lossy
        and is_labelled.mean() > 1 - _MOST_GREY
    ):
        nearest = ndimage.distance_transform_edt(~is_labelled, return_distances=False, return_indices=True)
        return np.asarray(colours[tuple(nearest)] != np.bincount(_border(colours)).argmax())
    return missing if missing.any() else _by_shade(channels)


def _colour_numbers(channels: Floats) -> Indices:
    """(rows, columns). Colours have four channels of 8 bits."""
    codes = channels[..., 0] if channels.shape[2] == 1 else channels @ 256.0 ** np.arange(4) * (channels[..., 3] > 0)
    return np.unique(codes, return_inverse=True)[1].reshape(codes.shape)


def _border(pixels: np.ndarray) -> np.ndarray:
    return np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]])


def _by_shade(channels: Floats) -> Mask:
    shades = channels[..., np.ptp(channels, axis=(0, 1)).argmax()]
    if not np.ptp(shades):
        raise InputError("it has only one colour, and so shows no body.")
    shades = (shades - shades.min()) / np.ptp(shades)
    if np.mean(np.abs(shades - 0.5) < 0.3) > _MOST_GREY:
        raise InputError("it has many shades, and is no mask. Save the body in one colour, and the fluid in another.")
    bright = shades > 0.5
    return ~bright if _border(bright).mean() > 0.5 else bright
