"""How the benchmarks measure a result, and show it."""

import sys
import time
import warnings
from collections.abc import Callable

import numpy as np

import rbfp

# Errors in per cent, under the names in `ERRORS`, and whatever else was measured, such as `seconds`.
Figures = dict[str, float | str]
# "rise" is in Pa.
ERRORS = ("velocity", "pressure", "wall", "force", "friction", "outside the wake", "drop", "held out", "rise")


def velocity_error(result: np.ndarray, truth: np.ndarray) -> float:
    return float(100 * np.linalg.norm(result - truth) / np.linalg.norm(truth))


def pressure_error(result: np.ndarray, truth: np.ndarray) -> float:
    """E_P°."""
    return float(100 * np.std(result - truth) / truth.std())


def timed(function: Callable, *arguments, **options) -> tuple[object, float]:
    """Its result, and its seconds."""
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def timed_series(frames, **options) -> tuple[list[rbfp.Field], float]:
    return timed(list, rbfp.reconstruct_series(frames, **options))


def score(field: rbfp.Field, points: np.ndarray, velocity: np.ndarray | None, pressure: np.ndarray) -> Figures:
    """E_U, E_P°, the `predicted` E_P°, and the basis."""
    figures = {} if velocity is None else {"velocity": velocity_error(field.velocity(points), velocity)}
    figures["pressure"] = pressure_error(field.pressure(points), pressure)
    return figures | predicted(field, points, pressure.std())


def predicted(field: rbfp.Field, points: np.ndarray, size: float) -> Figures:
    """The rms uncertainty of the pressure in per cent of this size, the basis, and the number of warnings."""
    about = field.diagnostics
    if about.method == "poisson":
        return {"solver": "poisson"}
    spread = np.sqrt(np.mean(field.pressure_uncertainty(points[:: 1 + len(points) // 3000]) ** 2))
    return {
        "predicted": float(100 * spread / size),
        "solver": about.settings["solver"],
        "warnings": len(about.warnings),
    }


def show(title: str, figures: Figures) -> None:
    cells = (
        f"{name} {value:.3g}" if isinstance(value, float) else f"{name} {value}" for name, value in figures.items()
    )
    print(f"{title}: {', '.join(cells)}", flush=True)


def run(*parts: Callable[[], None]) -> None:
    """The parts that the command line names, or else all."""
    warnings.simplefilter("ignore", rbfp.TrustWarning)
    by_name = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or by_name:
        by_name[name]()
