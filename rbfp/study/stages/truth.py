"""The part of a sample that is set aside for the evaluation. Its keys start with `truth.` or `true_`."""

import numpy as np

from rbfp.flows import Truth
from rbfp.geometry.boundaries import Wall
from rbfp.sampling.instrument import Instrument
from rbfp.sampling.seeding import beyond_the_gap
from rbfp.study.archive import Record
from rbfp.study.stages.records import arguments_of, frame_name, prefixed


def set_aside(instrument: Instrument, judged: Truth) -> Record:
    """The truth of the middle frame, at the `judged` points, and that of any other frames that are judged."""
    flow, sampling = instrument.flow, instrument.sampling
    record = prefixed("truth", vars(judged)) | _on_the_wall(instrument, 0.0)
    rng = np.random.default_rng([sampling.seed, 4])
    for step in filter(None, sampling.judged_steps):
        time = sampling.times[step]
        truth = flow.truth_at(len(judged.points), rng, time)
        rows = beyond_the_gap(flow.boundaries_at(time), truth.points, sampling.gap)
        rows &= np.all(
            (truth.points >= judged.points.min(axis=0)) & (truth.points <= judged.points.max(axis=0)), axis=1
        )
        exact = prefixed("truth", vars(truth.at(rows))) | _on_the_wall(instrument, time)
        record |= prefixed(f"true_{frame_name(step)}", exact)
    return record


def _on_the_wall(instrument: Instrument, time: float) -> Record:
    """The exact loads on the first wall, with that wall where it is declared."""
    flow = instrument.flow
    wall = next((boundary for boundary in flow.boundaries_at(time) if isinstance(boundary, Wall)), None)
    if wall is None:
        return {}
    loads: Record = {}
    if not time and (shear := flow.wall_shear(wall.points)) is not None:
        loads["shear"] = shear
    if (force := flow.force_at(time)) is not None:
        loads |= {"force": force, "pressure": flow.pressure_at(wall.points, time)}
    return prefixed("true_wall", arguments_of(*instrument.declared([wall])) | loads) if loads else {}
