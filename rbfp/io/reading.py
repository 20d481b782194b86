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
from rbfp.io.particles import with_displacements, with_other_frames
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.containers import read_dataset
from rbfp.io.readers.detect import open_table


def read(source: str | PathLike[str] | Any, **options: Any) -> Measurement:
    """Read the valid vectors of a PIV or PTV file, in SI units.

    Parameters
    ----------
    source : path-like or xarray.Dataset
        The format is recognised from the content.
    **options
        See below.

    Returns
    -------
    Measurement
        It has `points` (n, d), m, and `velocity` (n, d), m/s, and whatever else the file holds.

    Other Parameters
    ----------------
    length_unit, velocity_unit : str
        Such as "mm" and "m/s". They override the file's.
    pixel_size : float
        m per pixel.
    pulse_separation : float
        The time between the two pulses, s, for displacements per frame.
    frame_interval : float
        The time between the frames of particle tracks, s.
    y_down : bool
        Whether y and v point down. Both are then reversed.
    columns : dict
        The column of each quantity, by name or counted from 1, as in {"u": "Vx", "v": 4}.
    valid : str
        The good rows, as in "flag=1", "snr>1.2" or "flag&4=0", or "all".
    decimal : {".", ","}
        The decimal mark.
    frame : int
        One frame, counted from 0.
    group : str
        The group, struct or sheet to read.
    spacing : float or sequence
        That of a grid without positions.
    axes : str
        The order of an array's axes, as in "tyx".

    Raises
    ------
    InputError
        If the file is damaged or ambiguous. The message names the option that settles it.

    Examples
    --------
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
        table = with_displacements(open_table(Path(source), options), options)
        return interpret(with_other_frames(table, Path(source), options), options)


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the name of this file before any error in reading it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"Cannot read {source}: {error}") from None
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror or error}.") from None
