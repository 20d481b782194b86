"""The first stage of a recording: its time step is checked, and a shake of the camera is looked for or taken out."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.measurement.frame import Frame
from rbfp.series import shake
from rbfp.series.context import Series
from rbfp.series.states import FrameState, usable, with_neighbours
from rbfp.series.time_step import require_possible_step


def checked(series: Series, states: Iterator[FrameState]) -> tuple[list[str], Iterator[FrameState]]:
    """The diagnoses that the first frames raise, and all the frames."""
    first = list(map(series.framed, islice(states, shake.FRAMES_TO_DETECT)))
    frames = _alike(first)
    diagnoses = []
    if len(frames) > 1 and (fluid := series.experiment).density:
        (one, before), (other, after) = islice(frames.items(), 2)
        step = series.clock.time(other) - series.clock.time(one)
        require_possible_step(before, after, step, fluid.viscosity / fluid.density)
    if frames and max(frames) - min(frames) < len(frames):
        probes = shake.probes_of(frames[min(frames)])
        history = np.array([shake.probed(frame, probes) for frame in frames.values()])
        diagnoses = shake.shake_diagnoses(history, probes, series.clock.dt, series.experiment.density)
    return diagnoses, chain(first, states)


def tuned(series: Series, states: Iterator[FrameState]) -> tuple[shake.ShakeFilter | None, Iterator[FrameState]]:
    """None if none of the first frames is usable."""
    first = list(map(series.framed, islice(states, 2 * shake.REACH + 1)))
    if not (frames := _alike(first)):
        return None, chain(first, states)
    probes = shake.probes_of(frames[min(frames)])
    history = {index: shake.probed(frame, probes) for index, frame in frames.items()}
    return shake.ShakeFilter.tuned(probes, history), chain(first, states)


def without_shake(
    series: Series, shake_filter: shake.ShakeFilter, states: Iterator[FrameState]
) -> Iterator[FrameState]:
    """Each with its `Frame`, and without its offset."""

    def with_probes(frame: Frame) -> tuple[Frame, Floats]:
        if frame.dimension != shake_filter.probes.shape[1]:
            raise InputError("The frame has a different dimension from the others.")
        return frame, shake.probed(frame, shake_filter.probes)

    for state, near in with_neighbours(
        (series.framed(state).then(with_probes) for state in states), shake_filter.reach
    ):
        if not state.failed:
            history = {index: values for index, (_, values) in usable(near).items()}
            state = replace(
                state, content=shake_filter.without_shake(state.content[0], state.index, history, series.clock.dt)
            )
        yield state


def _alike(states: list[FrameState]) -> dict[int, Frame]:
    """The usable frames that have the first one's dimension."""
    frames = usable(states)
    dimensions = [frame.dimension for frame in frames.values()]
    return {index: frame for index, frame in frames.items() if frame.dimension == dimensions[0]}
