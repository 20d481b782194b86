"""Turbulent files beside the finite-difference baseline: python benchmarks/turbulence.py [tracks] [frame]

Each fit has a process of its own. Its time excludes the imports, and its memory includes them.
"""

import itertools
import json
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

import rbfp
from cases import load
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.methods.differences import solve_problem
from rbfp.settings import DifferencesSettings
from scoring import Figures, pressure_error, run, score, show, timed, velocity_error
from usage import measure


def repeated(data: dict[str, np.ndarray], copies: int) -> dict[str, np.ndarray]:
    """The periodic box, so many times along each axis."""
    shifts = 2 * np.pi * np.array(list(itertools.product(range(copies), repeat=3)))
    return {
        key: np.concatenate([values + shift if key.endswith("points") else values for shift in shifts])
        if values.ndim
        else values
        for key, values in data.items()
    }


def one_frame_of_tracks(name: str, copies: int = 1) -> Figures:
    data = repeated(load(name), copies)
    known = {key: data[key] for key in ("density", "viscosity", "acceleration")}
    field, seconds = timed(rbfp.reconstruct, data["points"], data["velocity"], **known)
    return score(field, data["check_points"], data["check_velocity"], data["check_pressure"]) | {"seconds": seconds}


def by_differences(data: dict, smoothing: float) -> np.ndarray:
    frame = Frame.checked(data["points"], data["velocity"], acceleration=data["acceleration"])
    problem = Experiment(data["density"], data["viscosity"]).problem(frame)
    return solve_problem(problem, DifferencesSettings(spline_smoothing=smoothing)).pressure(data["check_points"])


def tracks() -> None:
    cases = [("turbulence/tracks_4000", 1), ("turbulence/tracks_32000", 1), ("turbulence/tracks_32000", 2)]
    for name, copies in [*cases, ("flows/channel_dns", 1)]:
        output, _, memory = measure([sys.executable, __file__, "--tracks", name, str(copies)])
        show(f"{name} × {copies**3}", json.loads(output.splitlines()[-1]) | {"GiB": memory})
        if copies == 1:
            data = load(name)
            with threadpool_limits(1):  # Its matrices are tiny, and threads only slow it down.
                tried = [timed(by_differences, data, smoothing) for smoothing in (0.01, 0.3, 10)]
            error, seconds = min((pressure_error(result, data["check_pressure"]), time) for result, time in tried)
            show("The baseline at its best", {"pressure": error, "seconds": seconds})


def frame() -> None:
    data, reconstruct, start = load("turbulence/frames_128"), rbfp.reconstruct, time.perf_counter()
    field = reconstruct(data["points"], data["velocity"][4], density=1, viscosity=data["viscosity"])
    seconds, truth = time.perf_counter() - start, data["check_velocity"][4]
    fitted, raw = velocity_error(field.velocity(data["points"]), truth), velocity_error(data["velocity"][4], truth)
    print(f"One frame of frames_128: E_U {fitted:.2f} % in {seconds:.2f} s. The raw vectors have {raw:.2f} %.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--tracks"]:
        print(json.dumps(one_frame_of_tracks(sys.argv[2], int(sys.argv[3]))))
    else:
        run(tracks, frame)
