"""The rule `sample`: synthetic measurements of a flow, and the truth to judge them by."""

from collections.abc import Sequence

import numpy as np

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.errors import InputError, NumericalError
from rbfp.evaluation.validation import is_spurious
from rbfp.flows import Flow, Truth
from rbfp.geometry.boundaries import Wall
from rbfp.geometry.boundary_checks import check_boundaries
from rbfp.sampling.noise import corrupt
from rbfp.sampling.seeding import beyond_the_gap, draw
from rbfp.sampling.settings import Sampling
from rbfp.sampling.tracks import track_particles
from rbfp.study.archive import Record
from rbfp.study.flow_loader import make_flow
from rbfp.study.job import Task
from rbfp.study.schema import section
from rbfp.study.stages.records import arguments_of, frame_name, pack_boundaries, prefixed


def sample(tasks: Sequence[Task]) -> list[Record]:
    """The tasks share their positions. Keys under `truth.` and `true_wall.` are for the evaluation alone."""
    flow = make_flow(tasks[0].settings["flow"])
    samplings = [Sampling(**{k: v for k, v in task.settings.items() if k != "flow"}) for task in tasks]
    truth = draw(flow, samplings[0])
    filmed = tasks[0].read("camera") if "camera" in tasks[0].parents else None
    return [measure(flow, truth, sampling, filmed) for sampling in samplings]


def measure(flow: Flow, truth: Truth, sampling: Sampling, filmed: Record | None = None) -> Record:
    """`filmed` holds a camera's vectors. Noise has its own random stream, so that its levels differ in size alone."""
    count = len(truth.points)
    order = np.random.default_rng([sampling.seed, 1]).permutation(count)
    hidden, shown = map(np.sort, np.split(order, [sampling.held_out(count)]))
    shown = shown[beyond_the_gap(flow.boundaries(), truth.points[shown], sampling.gap)]
    judged = hidden if len(hidden) else shown
    if truth.pressure is None:  # The "truth" is a measurement, whose spurious vectors would swamp every error.
        judged = judged[~is_spurious(truth.points, truth.velocity, judged)]
    rng = np.random.default_rng([sampling.seed, 2])
    boundaries = check_boundaries(flow.boundaries(), truth.points) if sampling.use_boundaries else ()
    if filmed is None:
        vectors = {"points": truth.points[shown], "velocity": corrupt(truth.velocity, sampling, rng)[shown]}
    else:
        vectors = _frame(flow, 0, count, sampling, rng, filmed)
        seen = np.clip(truth.points, vectors["points"].min(axis=0), vectors["points"].max(axis=0)) == truth.points
        judged = judged[seen[judged].all(axis=1)]
    measured = vectors | {"density": flow.density, "viscosity": flow.viscosity}
    exact = {
        "points": truth.points[judged],
        "velocity": truth.velocity[judged],
        "pressure": None if truth.pressure is None else truth.pressure[judged],
    }
    record = prefixed("measured", measured) | pack_boundaries(boundaries) | prefixed("truth", exact)
    wall = next((boundary for boundary in flow.boundaries() if isinstance(boundary, Wall)), None)
    if wall is not None and (shear := flow.wall_shear(wall.points)) is not None:
        record |= prefixed("true_wall", arguments_of(wall) | {"shear": shear})
    if wall is not None and (force := flow.force_at(0.0)) is not None:
        record |= prefixed("true_wall", arguments_of(wall) | {"force": force, "pressure": flow.pressure(wall.points)})
    if (forcing := flow.body_force(vectors["points"])) is not None:
        if sampling.model in ("tracks", "frames"):
            raise InputError(f"A flow with a body_force is sampled in one frame. Drop model={sampling.model}.")
        record["measured_terms.body_force"] = corrupt(forcing, sampling, rng)
    if sampling.model == "tracks":
        return record | _tracks(flow, truth.points[shown], sampling, rng)
    if sampling.model == "frames":
        return record | _other_frames(flow, count - len(hidden), sampling, rng, filmed)
    return record | _model_inputs(flow, vectors["points"], sampling, rng)


def _tracks(flow: Flow, points: Floats, sampling: Sampling, rng: np.random.Generator) -> Record:
    """What a tracker that sees only noisy positions would report for each frame."""
    dt, middle = sampling.frame_interval or 1.0, sampling.frames // 2
    frames, motion = track_particles(flow, points, sampling, rng)
    record: Record = {"track_interval": dt, "steps": (np.arange(sampling.frames) - middle).tolist()}
    for step in record["steps"]:
        rows, per_second = motion.usable & (frames == middle + step), dt ** -np.arange(3.0)[:, None, None]
        (positions, velocity, acceleration), spread = (
            part[:, rows] * per_second for part in (motion.derivatives, motion.deviations)
        )
        name, terms = frame_name(step), {"acceleration": acceleration, "acceleration_uncertainty": spread[2]}
        record |= prefixed(name, {"points": positions, "velocity": velocity}) | prefixed(f"{name}_terms", terms)
        if step and sampling.use_boundaries:
            record |= prefixed(f"{name}_edges", pack_boundaries(flow.boundaries_at(step * dt)))
    return record


def _model_inputs(flow: Flow, points: Floats, sampling: Sampling, rng: np.random.Generator) -> Record:
    """What a model of one frame needs beyond its vectors."""

    def given(values: Floats | None, what: str) -> Floats:
        if values is None:
            raise InputError(f"model={sampling.model} needs the flow's {what}, which {type(flow).__name__} lacks.")
        return values

    if sampling.model == "taylor":
        return {"measured.convection_velocity": given(flow.convection_velocity(), "convection_velocity")}
    if sampling.model == "rans":
        return {"measured_terms.reynolds_stress": given(flow.reynolds_stress(points), "reynolds_stress")}
    if sampling.model == "acceleration":
        return {"measured_terms.acceleration": corrupt(given(flow.acceleration(points), "acceleration"), sampling, rng)}
    return {}


def _other_frames(
    flow: Flow, count: int, sampling: Sampling, rng: np.random.Generator, filmed: Record | None
) -> Record:
    record: Record = {
        "frame_interval": sampling.frame_interval,
        "steps": list(sampling.times),
        "window": sampling.window,
    }
    for step in filter(None, sampling.times):
        edges = flow.boundaries_at(sampling.times[step]) if sampling.use_boundaries else ()
        record |= prefixed(frame_name(step), _frame(flow, step, count, sampling, rng, filmed))
        record |= prefixed(f"{frame_name(step)}_edges", pack_boundaries(edges))
    return record


def _frame(
    flow: Flow, step: int, count: int, sampling: Sampling, rng: np.random.Generator, filmed: Record | None
) -> Record:
    """The camera's vectors in a frame, or else those of `count` new particles, without any in the gap."""
    time, given = sampling.times[step], section(filmed or {}, frame_name(step))
    points = given["points"] if given else flow.points_at(count, rng, time)
    kept = beyond_the_gap(flow.boundaries_at(time), points, sampling.gap)
    if given and kept.sum() < check.MIN_PARTICLES[2]:
        raise NumericalError("The camera found too few valid vectors. Raise ppp or the window.")
    velocity = given["velocity"][kept] if given else flow.velocity_at(points[kept], time)
    return {"points": points[kept], "velocity": corrupt(velocity, sampling, rng)}
