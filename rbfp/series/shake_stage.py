"""The first stage of a recording: a shake of the camera is looked for, or taken out."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.measurement.frame import Frame
from rbfp.series import shake
from rbfp.series.context import Series
from rbfp.series.states import Slot, usable, with_neighbours


def checked(series: Series, slots: Iterator[Slot]) -> tuple[list[str], Iterator[Slot]]:
    """The doubts that the first frames raise, and all the slots."""
    first = list(map(series.framed, islice(slots, shake.FRAMES_TO_DETECT)))
    frames = _alike(first)
    doubts = []
    if frames and max(frames) - min(frames) < len(frames):
        probes = shake.probes_of(frames[min(frames)])
        history = np.array([shake.probed(frame, probes) for frame in frames.values()])
        doubts = shake.shake_doubts(history, probes, series.clock.dt, series.apparatus.density)
    return doubts, chain(first, slots)


def tuned(series: Series, slots: Iterator[Slot]) -> tuple[shake.Steadier | None, Iterator[Slot]]:
    """None if none of the first frames is usable."""
    first = list(map(series.framed, islice(slots, 2 * shake.REACH + 1)))
    if not (frames := _alike(first)):
        return None, chain(first, slots)
    probes = shake.probes_of(frames[min(frames)])
    history = {index: shake.probed(frame, probes) for index, frame in frames.items()}
    return shake.Steadier.tuned(probes, history), chain(first, slots)


def steadied(series: Series, steadier: shake.Steadier, slots: Iterator[Slot]) -> Iterator[Slot]:
    """Each with its `Frame`, and without its offset."""

    def with_probes(frame: Frame) -> tuple[Frame, Floats]:
        if frame.dimension != steadier.probes.shape[1]:
            raise InputError("The frame has a different dimension from the others.")
        return frame, shake.probed(frame, steadier.probes)

    for slot, near in with_neighbours((series.framed(slot).then(with_probes) for slot in slots), steadier.reach):
        if not slot.failed:
            history = {index: values for index, (_, values) in usable(near).items()}
            slot = replace(slot, content=steadier.steadied(slot.content[0], slot.index, history, series.clock.dt))
        yield slot


def _alike(slots: list[Slot]) -> dict[int, Frame]:
    """The usable frames that have the first one's dimension."""
    frames = usable(slots)
    dimensions = [frame.dimension for frame in frames.values()]
    return {index: frame for index, frame in frames.items() if frame.dimension == dimensions[0]}
