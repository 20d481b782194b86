"""The rule `camera`: PIV vectors from images of a flow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rbfp.sampling.camera.correlation import correlate
from rbfp.sampling.camera.images import Sensor, expose, pulse_separation
from rbfp.sampling.camera.settings import CameraSettings
from rbfp.study.archive import Record
from rbfp.study.flow_loader import make_flow
from rbfp.study.job import Task
from rbfp.study.stages.records import frame_name, prefixed


def record(tasks: Sequence[Task]) -> list[Record]:
    """The tasks share their images, and differ in how those are correlated."""
    shared, cameras = tasks[0].settings, [CameraSettings(**task.settings["camera"]) for task in tasks]
    flow = make_flow(shared["flow"])
    sensor, records = Sensor.over(flow, shared["pixels"]), [Record() for _ in tasks]
    separation = pulse_separation(flow, sensor, cameras[0])
    exposure, speed = replace(cameras[0], pulse_separation=separation), sensor.pitch / separation
    for step, time in shared["times"]:
        rng = np.random.default_rng([shared["seed"], 3, abs(step), step < 0])
        images = expose(flow, sensor, exposure, shared["particles"], time, rng)
        for camera, record in zip(cameras, records, strict=True):
            centres, shifts, valid = correlate(images, camera.window, camera.step)
            points = sensor.origin + sensor.pitch * centres[valid]
            fluid = flow.contains_at(points, time)
            record |= prefixed(frame_name(step), {"points": points[fluid], "velocity": speed * shifts[valid][fluid]})
    return records
