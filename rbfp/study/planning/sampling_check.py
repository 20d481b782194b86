"""Whether a flow can be measured as a point asks."""

import math
from dataclasses import fields

from rbfp.checks import MIN_PARTICLES
from rbfp.errors import InputError
from rbfp.sampling.camera.images import Sensor
from rbfp.sampling.camera.settings import CameraSettings
from rbfp.sampling.instrument import NOISE_KEYS, NoiseModel
from rbfp.sampling.settings import Sampling
from rbfp.study.planning.flow_facts import FlowFacts
from rbfp.study.schema import Point

_KEYS = [key.name for key in fields(Sampling)]


def checked_sampling(point: Point, facts: FlowFacts) -> Sampling:
    """With its number of particles and its frame interval filled in, and without the keys that cannot act."""
    sampling = Sampling(**{key: point[key] for key in _KEYS})
    if sampling.frame_interval is None:
        sampling.frame_interval = facts.flow.time_step()
    sampling.check()
    sampling.particles, sampling.ppp = sampling.count(facts.capacity), None
    count, fewest = sampling.particles - sampling.held_out(sampling.particles), MIN_PARTICLES[facts.dimension]
    if count < fewest:
        raise InputError(f"particles: {count} are too few. At least {fewest} are needed.")
    if sampling.model not in facts.models:
        raise InputError(f"model={sampling.model} needs data that this flow lacks. It has: {', '.join(facts.models)}.")
    _require_acting_errors(sampling, facts)
    return sampling.essential()


def _require_acting_errors(sampling: Sampling, facts: FlowFacts) -> None:
    flow = facts.flow
    if sampling.depth_noise != 1 and facts.dimension == 2:
        raise InputError("depth_noise acts along z, but this flow is planar. Set it to 1.")
    if sampling.particle_lag and not flow.defines("velocity"):
        raise InputError("particle_lag needs a flow whose velocity is known between its points. Set it to 0.")
    if sampling.wall_offset and facts.conditions is not None and not len(facts.conditions.velocity):
        raise InputError("wall_offset moves the declared walls, but this flow has none. Set it to 0.")
    if sampling.judge == "inner" and flow.defines("velocity_at") and not flow.defines("pressure_at"):
        raise InputError("judge=inner needs the pressure at every frame, but this flow does not define pressure_at().")


def require_acting_noise(sampling: Sampling, model: NoiseModel) -> None:
    """Refuse a noise model, or a key of the noise, that would change nothing."""
    name = sampling.noise_model
    if sampling.model == "tracks" and not (model.keeps_points and "noise" in model.asks):
        raise InputError(f"noise_model={name} measures vectors, but model=tracks sees positions. Use position_noise.")
    for key in NOISE_KEYS if "noise" in model.asks else ():
        if key not in model.asks and getattr(sampling, key) != getattr(Sampling, key):
            raise InputError(f"noise_model={name} takes noise, but not {key}. Add that argument to its function.")


def camera_vectors(facts: FlowFacts, sampling: Sampling, camera: CameraSettings) -> int:
    """The number of vectors that a camera gives in a frame."""
    if "frames" not in facts.models or facts.flow.dimension() != 2:
        raise InputError("noise_model=camera needs a planar flow that defines velocity(). Choose another flow.")
    shape = Sensor.over(facts.flow, sampling.pixels).shape
    if min(shape) < camera.window + 5 * max(camera.step, camera.window // 4):
        raise InputError(
            f"camera.window={camera.window} leaves too few vectors on {shape[0]} × {shape[1]} pixels. "
            "Lower it, or raise pixels."
        )
    return math.prod((count - camera.window) // camera.step + 1 for count in shape)
