"""The rule `sample`: synthetic measurements of a flow, and the truth to judge them by."""

import time
from collections.abc import Sequence

import numpy as np

from rbfp import checks as check
from rbfp.arrays import Floats, Indices
from rbfp.errors import InputError, NumericalError
from rbfp.evaluation.validation import is_spurious
from rbfp.flows import Truth
from rbfp.geometry.boundary_checks import check_boundaries
from rbfp.sampling.instrument import Instrument
from rbfp.sampling.seeding import beyond_the_gap, draw
from rbfp.sampling.settings import Sampling
from rbfp.sampling.tracks import track_particles
from rbfp.study.archive import Record
from rbfp.study.flow_loader import make_flow
from rbfp.study.job import Task
from rbfp.study.noise_models import noise_model
from rbfp.study.stages.records import frame_name, pack_boundaries, prefixed
from rbfp.study.stages.truth import set_aside

# Vectors that stand for many particles each, as a camera's do, are judged at so many of those particles at most.
_MOST_JUDGED = 5000


def sample(tasks: Sequence[Task]) -> list[Record]:
    """The tasks share their particles."""
    flow = make_flow(tasks[0].settings["flow"])
    truth = draw(flow, Sampling(**tasks[0].settings["sampling"]))
    records = []
    for task in tasks:
        sampling = Sampling(**task.settings["sampling"])
        instrument = Instrument(flow, sampling, noise_model(sampling.noise_model, task.settings["noise_model"]))
        start = time.perf_counter()
        records.append(measure(instrument, truth))
        if sampling.noise_model == "camera":
            records[-1]["seconds"] = {"camera": time.perf_counter() - start, "sample": 0.0}
    return records


def measure(instrument: Instrument, truth: Truth) -> Record:
    """Noise has its own random stream, so that its levels differ in size alone."""
    flow, sampling = instrument.flow, instrument.sampling
    count = len(truth.points)
    order = np.random.default_rng([sampling.seed, 1]).permutation(count)
    hidden, seen = map(np.sort, np.split(order, [sampling.held_out(count)]))
    shown = seen[beyond_the_gap(flow.boundaries(), truth.points[seen], sampling.gap)]
    rng = np.random.default_rng([sampling.seed, 2])

    velocity = instrument.tracers.velocity(truth.points) if sampling.particle_lag else truth.velocity
    if instrument.model.keeps_points:
        points, measured = instrument.frame(truth.points, velocity, 0.0, rng)
        vectors, exact_points = {"points": points[shown], "velocity": measured[shown]}, truth.points[shown]
    else:
        vectors = _vectors(instrument, truth.points[seen], velocity[seen], 0.0, rng)
        exact_points = vectors["points"]
    judged = _judged(truth, hidden if len(hidden) else shown, vectors["points"], len(shown))

    boundaries = check_boundaries(flow.boundaries(), truth.points) if sampling.use_boundaries else ()
    record = prefixed("measured", vectors | {"density": flow.density, "viscosity": flow.viscosity})
    record |= pack_boundaries(instrument.declared(boundaries)) | set_aside(instrument, truth.at(judged))
    if (forcing := flow.body_force(exact_points)) is not None:
        if sampling.is_series:
            raise InputError(f"A flow with a body_force is sampled in one frame. Drop model={sampling.model}.")
        record["measured_terms.body_force"] = instrument.other_vectors(exact_points, forcing, rng)
    if not sampling.is_series:
        return record | _model_inputs(instrument, exact_points, rng)
    record |= {"steps": list(sampling.times), "judged_steps": sampling.judged_steps} | _other_edges(instrument)
    if sampling.model == "tracks":
        return record | _tracks(instrument, exact_points, rng)
    return record | _other_frames(instrument, len(seen), rng)


def _judged(truth: Truth, rows: Indices, measured: Floats, particles: int) -> Indices:
    """Those of these rows at which errors are measured. So many `particles` gave the `measured` points (m, d)."""
    if truth.pressure is None:  # The "truth" is a measurement, whose spurious vectors would swamp every error.
        rows = rows[~is_spurious(truth.points, truth.velocity, rows)]
    if len(measured) == particles:
        return rows
    points = truth.points[rows]
    return rows[np.all((points >= measured.min(axis=0)) & (points <= measured.max(axis=0)), axis=1)][:_MOST_JUDGED]


def _vectors(instrument: Instrument, points: Floats, velocity: Floats, time: float, rng: np.random.Generator) -> Record:
    """The measured vectors of one frame, without any in the gap."""
    points, velocity = instrument.frame(points, velocity, time, rng)
    if len(points) < check.MIN_PARTICLES[points.shape[1]]:
        raise NumericalError("The noise model left too few valid vectors. Raise the seeding, or a camera's window.")
    kept = beyond_the_gap(instrument.flow.boundaries_at(time), points, instrument.sampling.gap)
    return {"points": points[kept], "velocity": velocity[kept]}


def _model_inputs(instrument: Instrument, points: Floats, rng: np.random.Generator) -> Record:
    """What a model of one frame needs beyond its vectors."""
    flow, model, scale = instrument.flow, instrument.sampling.model, instrument.scale

    def given(values: Floats | None, what: str) -> Floats:
        if values is None:
            raise InputError(f"model={model} needs the flow's {what}, which {type(flow).__name__} lacks.")
        return np.asarray(values)

    if model == "taylor":
        return {"measured.convection_velocity": scale * given(flow.convection_velocity(), "convection_velocity")}
    if model == "rans":
        return {"measured_terms.reynolds_stress": scale**2 * given(flow.reynolds_stress(points), "reynolds_stress")}
    if model == "acceleration":
        exact = given(instrument.tracers.acceleration(points), "acceleration")
        return {"measured_terms.acceleration": scale * instrument.other_vectors(points, exact, rng)}
    return {}


def _other_edges(instrument: Instrument) -> Record:
    """The boundaries in the frames beside the middle one."""
    sampling, record = instrument.sampling, Record()
    for step in filter(None, sampling.times):
        edges = instrument.flow.boundaries_at(sampling.times[step]) if sampling.use_boundaries else ()
        record |= prefixed(f"{frame_name(step)}_edges", pack_boundaries(instrument.declared(edges)))
    return record


def _other_frames(instrument: Instrument, count: int, rng: np.random.Generator) -> Record:
    """Each has `count` new particles."""
    sampling = instrument.sampling
    record: Record = {"frame_interval": sampling.frame_interval, "window": sampling.window}
    for step in filter(None, sampling.times):
        time = sampling.times[step]
        # A noise model that moves its points may use any amount of the stream, and must not change the next frame.
        stream = (
            rng if instrument.model.keeps_points else np.random.default_rng([sampling.seed, 3, abs(step), step < 0])
        )
        points = instrument.flow.points_at(count, stream, time)
        velocity = instrument.tracers.velocity_at(points, time)
        record |= prefixed(frame_name(step), _vectors(instrument, points, velocity, time, stream))
    return record


def _tracks(instrument: Instrument, points: Floats, rng: np.random.Generator) -> Record:
    """What a tracker that sees only noisy positions would report for each frame."""
    sampling = instrument.sampling
    dt = sampling.frame_interval or 1.0
    frames, motion = track_particles(instrument.tracers, points, sampling, rng)
    factors = instrument.scale * dt ** -np.arange(1.0, 3.0)[:, None, None]
    record: Record = {"track_interval": dt}
    for frame, step in enumerate(sampling.times):
        rows = motion.usable & (frames == frame)
        velocity, acceleration = factors * motion.derivatives[1:, rows]
        vectors = {"points": instrument.calibrated(motion.derivatives[0, rows]), "velocity": velocity}
        terms = {"acceleration": acceleration, "acceleration_uncertainty": factors[1] * motion.deviations[2, rows]}
        record |= prefixed(frame_name(step), vectors) | prefixed(f"{frame_name(step)}_terms", terms)
    return record
