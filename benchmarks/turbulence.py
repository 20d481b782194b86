"""Turbulent files beside the finite-difference script: python benchmarks/turbulence.py [tracks] [frame]

Each fit has a process of its own. Its time excludes the imports, and its memory includes them.
"""

import itertools
import json
import sys
import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import rbfp
from cases import data_file
from rbfp._models.known import with_measured_terms
from rbfp._problem.inputs import make_problem
from rbfp._study.schema import DifferencesSettings
from rbfp._study.stages import differences_stage
from usage import measure


def load(name: str, copies: int = 1) -> dict[str, np.ndarray]:
    """With `copies`, the periodic box is repeated so many times along each axis."""
    data = dict(np.load(data_file(f"{name}.npz")))
    if copies > 1:
        shifts = 2 * np.pi * np.array(list(itertools.product(range(copies), repeat=3)))
        for key, values in data.items():
            if values.ndim:
                data[key] = np.concatenate([values + shift if key.endswith("points") else values for shift in shifts])
    return data


def velocity_error(result: np.ndarray, truth: np.ndarray) -> float:
    return float(100 * np.linalg.norm(result - truth) / np.linalg.norm(truth))


def pressure_error(result: np.ndarray, truth: np.ndarray) -> float:
    return float(100 * np.std(result - truth) / truth.std())


def fit_tracks(name: str, copies: str) -> None:
    data, reconstruct, start = load(name, int(copies)), rbfp.reconstruct, time.perf_counter()
    field = reconstruct(
        data["points"], data["velocity"], **{k: data[k] for k in ("density", "viscosity", "acceleration")}
    )
    velocity, pressure = field.velocity(data["check_points"]), field.pressure(data["check_points"])
    errors = velocity_error(velocity, data["check_velocity"]), pressure_error(pressure, data["check_pressure"])
    print(json.dumps([*errors, time.perf_counter() - start]))


def by_script(data: dict) -> np.ndarray:
    problem = make_problem(**{key: data[key] for key in ("points", "velocity", "density", "viscosity")})
    problem = with_measured_terms(problem, data["acceleration"], None)
    return differences_stage.solve(problem, DifferencesSettings(smoothing=0)).pressure(data["check_points"])


def tracks() -> None:
    print("| Case | E_U % | E_P° % | s | GiB | Script's E_P° % | Script's s |\n" + "|---" * 7 + "|")
    cases = [("turbulence/tracks_4000", 1), ("turbulence/tracks_32000", 1), ("turbulence/tracks_32000", 2)]
    for name, copies in [*cases, ("flows/channel_dns", 1)]:
        output, _, memory = measure([sys.executable, __file__, "--tracks", name, str(copies)])
        velocity, pressure, seconds = json.loads(output.splitlines()[-1])
        data, yardstick, start = load(name), " | ", time.perf_counter()
        if copies == 1:
            with threadpool_limits(1):  # Its matrices are tiny, and threads only slow it down.
                result = by_script(data)
            yardstick = f"{pressure_error(result, data['check_pressure']):.1f} | {time.perf_counter() - start:.1f}"
        title = f"{name} × {copies**3}"
        print(f"| {title} | {velocity:.3g} | {pressure:.2g} | {seconds:.1f} | {memory:.1f} | {yardstick} |", flush=True)


def frame() -> None:
    data, reconstruct, start = load("turbulence/frames_128"), rbfp.reconstruct, time.perf_counter()
    field = reconstruct(data["points"], data["velocity"][4], density=1, viscosity=data["viscosity"])
    seconds, truth = time.perf_counter() - start, data["check_velocity"][4]
    fitted, raw = velocity_error(field.velocity(data["points"]), truth), velocity_error(data["velocity"][4], truth)
    print(f"One frame of frames_128: E_U {fitted:.2f} % in {seconds:.2f} s. The raw vectors have {raw:.2f} %.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", rbfp.TrustWarning)
    if sys.argv[1:2] == ["--tracks"]:
        fit_tracks(*sys.argv[2:])
    else:
        parts = {part.__name__: part for part in (tracks, frame)}
        for part in sys.argv[1:] or parts:
            parts[part]()
