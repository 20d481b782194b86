"""Reading a measured file: `rbfp.read`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

from rbfp import checks as check
from rbfp.errors import InputError, TrustWarning
from rbfp.io.interpretation import interpret
from rbfp.io.measurement import Measurement
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.containers import read_dataset
from rbfp.io.readers.detect import open_table


def read(source: str | PathLike[str] | Any, **options: Any) -> Measurement:
    """The valid vectors of a PIV or PTV file, or of an xarray dataset. See docs/formats.md.

    length_unit, velocity_unit: such as "mm" and "m/s"; they override the file's.
    pixel_size: m per pixel. frame_interval: s between the exposures, for displacements per frame.
    y_down: y and v point down; both are reversed. columns: as in {"u": "Vx", "v": 4}, counted from 1.
    valid: the good rows, as in "flag=1", "snr>1.2" or "flag&4=0", or "all".
    decimal: "." or ",". frame: one frame, counted from 0.
    group: the group, struct or sheet to read. spacing: of a grid without positions. axes: their order, as in "tyx".

    Returns `points` (n, d), m, and `velocity` (n, d), m/s, with whatever else the file holds.

    >>> np.savetxt("piv.txt", [[x, y, 2, 0.5] for x in range(5) for y in range(4)], header="x y u v")
    >>> data = rbfp.read("piv.txt", length_unit="mm", velocity_unit="m/s")
    >>> data.points.max(axis=0), data.velocity.shape
    (array([0.004, 0.003]), (20, 2))
    """
    known = [option.name for option in fields(ReadOptions)]
    for name in options.keys() - known:
        raise check.unknown_key("option", name, known)
    measurement = read_with(source, ReadOptions(**options).reading())
    for message in measurement.warnings:
        warnings.warn(message, TrustWarning, stacklevel=2)
    return measurement


def read_with(source: Any, options: ReadOptions) -> Measurement:
    """The same as `read`, with options that are checked already."""
    if hasattr(source, "data_vars"):
        with naming("the dataset"):
            return interpret(read_dataset(source, options), options)
    with naming(str(source)):
        return interpret(open_table(Path(source), options), options)


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the name of this file before any error in reading it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"Cannot read {source}: {error}") from None
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror or error}.") from None
