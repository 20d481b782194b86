"""Every kind of case, and its neighbours, beside the baseline: python benchmarks/scoreboard.py [--store] [words]

Only the cases whose titles hold one of the words are run. Each fit has one core. A case's errors are the worst of its
neighbours, and its time is their sum, in units of a fixed sum that is timed in the same run. --store makes the results
the baseline. The exit status is 1 if a case is worse than the baseline by more than the allowance.

--solvers instead runs each neighbour on every solver that can serve it, and shows the default beside the best.
"""

import argparse
import json
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial as with_
from pathlib import Path
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed, parallel_config

import accuracy
import balances
import bodies
import layers
import plates
import public
import rbfp
import recordings
import size
import tunnels
import turbulence
import using_time
import windows
from cases import own_cylinder, simulated_body
from rbfp import flows
from rbfp.numerics import finite_differences as differences
from rbfp.settings import SOLVERS
from scoring import ERRORS, Figures, timed

BASELINE = Path(__file__).with_name("scoreboard.json")
# An error may grow by this fraction, or by so many points if that is more. A time may grow by the same fraction.
FRACTION, POINTS = 0.2, 0.1
# A predicted error within this factor of the true one is honest.
HONEST = 1.5


def frame(index: int, case: Callable, *arguments) -> Figures:
    return case(*arguments)[index]


def neighbours(case: Callable, *changes: dict) -> list[Callable[[], Figures]]:
    return [with_(case, **change) for change in changes]


def seeds(number: int, **shared) -> list[dict]:
    return [shared | {"seed": seed} for seed in range(number)]


# The longest come first, so that the cores finish together.
CASES = {
    "foil": neighbours(with_(bodies.filmed, "foil", count=11), {"first": 5}),
    "wake": neighbours(with_(bodies.filmed, "wake", count=11), {}, {"first": 10, "thicker": 0.5}),
    "oscillating sphere": neighbours(with_(bodies.exact_wall, "oscillating_sphere"), {"count": 2000, "frames": 3}),
    "sphere": neighbours(accuracy.sphere, {"count": 4000}, {"count": 3000, "seed": 1}),
    "long tracks": [with_(frame, 10, using_time.long_tracks, 4, 15)],
    "disc": [plates.stokes_disc],
    "overlapping windows": neighbours(
        windows.filmed_cylinder, {"window": 24}, {"window": 48}, {"window": 48, "overlap": 0.5}
    ),
    "plates": neighbours(
        plates.plate, {"name": "stokes_across"}, {"name": "stokes_along", "degrees": 27}, {"name": "lifting"}
    ),
    "fence": neighbours(plates.fence_drag, {}, {"apart": True}),
    "lift": [with_(plates.lift_of, "joukowski", 14.10), with_(plates.lift_of, "ground_outline", 1.497)],
    "loop of fluid": neighbours(with_(size.loop_of_fluid, True), {}, {"shared": True}),
    "cylinder with taps": neighbours(
        with_(tunnels.measured_mean, "cylinder_taps"), {"stride": 3}, {"stride": 3, "start": (1, 2)}
    ),
    "airfoil": neighbours(with_(tunnels.measured_mean, "airfoil_mean", 2), {}, {"start": (1, 1)}),
    "means on stretched grids": [with_(layers.mean_flow, "hill_rans"), accuracy.curved_step],
    "three cylinders": neighbours(
        bodies.three_cylinders, {}, {"columns": slice(4, 170), "wall_stride": 4}, {"noise": 0.02}
    ),
    "Fluent cylinder": neighbours(accuracy.cylinder, {}, {"noise": 0}, {"outliers": 0.02}),
    "Fluent cylinder, sparse": neighbours(accuracy.cylinder, *seeds(2, count=6000), {"count": 2000}),
    "Fluent cylinder, no walls": neighbours(accuracy.cylinder, *seeds(2, count=6000, keep=())),
    "simulated cylinder": neighbours(accuracy.simulated_cylinder, {}, {"count": 60_000}),
    "Hiemenz": neighbours(layers.hiemenz, {}, {"count": 6000, "seed": 1, "wall_points": 600}),
    "Hiemenz frames": neighbours(
        layers.hiemenz_frames, {}, *seeds(2, count=2, nodes=(30, 70), nearest=0.01, noise=0.003)
    ),
    "pulsating cylinder": neighbours(with_(bodies.exact_wall, "pulsating_cylinder"), {}, {"count": 700}),
    "waving sheet": neighbours(with_(bodies.exact_wall, "waving_sheet"), {}, {"count": 700}),
    "nozzle": [with_(tunnels.measured_mean, "nozzle_profiles")],
    "laminar profiles": neighbours(tunnels.twelve_profiles, {"name": "step"}, {"name": "fluent"}),
    "turbulent profiles": neighbours(tunnels.twelve_profiles, {"name": "curved_step"}, {"name": "hill"}),
    "step": neighbours(accuracy.step, *seeds(2, count=5000)),
    "measured profiles": neighbours(public.step_profiles, {}, {"first": 1}),
    "stenosis": neighbours(public.stenosis_drop, {}, {"noise": 0.005}),
    "duct": neighbours(public.duct_held_out, {"name": "duct_sparse"}, {"name": "duct_dense"}),
    "measured wake": [public.false_rise],
    "motorbike": neighbours(balances.motorbike_from, {"every": 2}, {"every": 3}),
    "profiles, no walls": neighbours(
        with_(tunnels.twelve_profiles, walled=False), {"name": "step"}, {"name": "fluent"}
    ),
    "folded breakdown": neighbours(layers.folded_breakdown, {"count": 8000}, {"count": 4000}),
    "cut past a sphere": neighbours(layers.cut_sphere, {}, {"seed": 1, "wall_points": 400}, {"seed": 2}),
    "cut through a pipe": neighbours(layers.cut_pipe, *seeds(2)),
    "sparse wake": neighbours(using_time.sparse_wake, {}, {"every": 2}),
    "vortex frames": [with_(frame, 1, accuracy.vortex_frames, seed, 2000) for seed in range(2)],
    "turbulent frames": [with_(frame, 4, recordings.gridded, name) for name in ("frames_128", "frames_64")],
    "turbulent tracks": neighbours(
        turbulence.one_frame_of_tracks, {"name": "turbulence/tracks_4000"}, {"name": "flows/channel_dns"}
    ),
    "convected vortex": neighbours(accuracy.convected_vortex, {"model": "acceleration"}, {"model": "taylor"}),
    "ABC": neighbours(accuracy.abc, {"count": 50_000}, {"count": 100_000}),
    "vortex": neighbours(accuracy.vortex, *seeds(3), {"noise": 0}),
    "Kovasznay": neighbours(accuracy.kovasznay, *seeds(2), {"heavy_tailed": True}),
    "Taylor–Green": neighbours(accuracy.taylor_green, *seeds(2), {"clumped": True}),
    "pipe": neighbours(accuracy.pipe, *seeds(2)),
    "the paper's method": neighbours(accuracy.paper_vortex, {}, {"count": 3145, "noise": 0.3, "ridge": 2e-8}),
}


def baseline_seconds() -> float:
    """The seconds that the finite-difference baseline takes for a frame of 200² vectors."""
    frames = np.random.default_rng(0).normal(size=(3, 2, 200, 200))
    frames[:, :, 80:120, 80:120] = np.nan
    return min(timed(differences.from_frames, frames, np.arange(3.0), 1.0, 0.01)[1] for _ in range(4))


def measured(neighbour: Callable[[], Figures]) -> Figures:
    warnings.simplefilter("ignore", rbfp.TrustWarning)
    return neighbour() | {"yardstick": baseline_seconds()}


def on_solver(neighbour: Callable[[], Figures], solver: str) -> Figures | None:
    """None if that solver cannot serve the case."""
    forced = {name: with_(getattr(rbfp, name), solver=solver) for name in ("reconstruct", "reconstruct_series")}
    warnings.simplefilter("ignore", rbfp.TrustWarning)
    with patch.multiple(rbfp, **forced), suppress(rbfp.InputError):
        return neighbour()
    return None


def compare_solvers(titles: list[str]) -> None:
    """Print the first error of each neighbour on each solver, with its predicted value in brackets."""
    cases = [(title, neighbour) for title in titles for neighbour in CASES[title]]
    jobs = (delayed(on_solver)(neighbour, solver) for _, neighbour in cases for solver in SOLVERS)
    results = Parallel(n_jobs=-1, batch_size=1, return_as="generator")(jobs)
    for title, _ in cases:
        served = {solver: figures for solver in SOLVERS if (figures := next(results))}
        name = "pressure" if "pressure" in served["auto"] else next(name for name in ERRORS if name in served["auto"])
        cells = (f"{solver} {one[name]:.3g} ({one.get('predicted', np.nan):.2g})" for solver, one in served.items())
        ratio = served["auto"][name] / min(one[name] for one in served.values())
        print(f"{title:26} {name}: {', '.join(cells)}; the default over the best {ratio:.2f}", flush=True)


def worst(results: list[Figures]) -> dict[str, float]:
    """A case's largest errors, and its time in yardsticks."""
    errors = {name: float(np.max([one[name] for one in results])) for name in ERRORS if name in results[0]}
    return errors | {"time": sum(one["seconds"] for one in results) / min(one["yardstick"] for one in results)}


def is_worse(name: str, now: float, before: float) -> bool:
    allowed = max(FRACTION * before, 0 if name == "time" else POINTS)
    return np.isfinite(before) and not now <= before + allowed


def honest_fraction(board: dict[str, list[Figures]]) -> float:
    ratios = [one["pressure"] / one["predicted"] for results in board.values() for one in results if "predicted" in one]
    return float(np.mean(np.abs(np.log(ratios)) <= np.log(HONEST))) if ratios else np.nan


def report(title: str, results: list[Figures], baseline: dict[str, list[Figures]]) -> bool:
    """Print each figure with the baseline's in brackets. True if none is worse."""
    now = worst(results)
    before = worst(baseline[title]) if title in baseline else now
    worse = [name for name in now if is_worse(name, now[name], before[name])]
    cells = [f"{name} {now[name]:.3g} ({before[name]:.3g}){' WORSE' * (name in worse)}" for name in now]
    solvers = ", ".join(sorted({one["solver"] for one in results}))
    print(f"{title:26} {solvers:19} {'; '.join(cells)}", flush=True)
    return not worse


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--store", nargs="?", const=BASELINE, type=Path, metavar="FILE")
    parser.add_argument("--solvers", action="store_true")
    options = parser.parse_args()
    titles = [title for title in CASES if not options.words or any(word in title for word in options.words)]
    # Their truths are computed once, before the workers ask for them.
    own_cylinder()
    simulated_body(flows.Shedding())
    baseline = json.loads(BASELINE.read_text()) if BASELINE.exists() else {}
    board, holds = {}, True
    with parallel_config("loky", inner_max_num_threads=1):
        if options.solvers:
            return compare_solvers(titles)
        jobs = (delayed(measured)(neighbour) for title in titles for neighbour in CASES[title])
        results = Parallel(n_jobs=-1, batch_size=1, return_as="generator")(jobs)
        for title in titles:
            board[title] = [next(results) for _ in CASES[title]]
            holds &= report(title, board[title], baseline)
    earlier = honest_fraction({title: baseline[title] for title in board if title in baseline})
    print(f"Within a factor {HONEST} of the predicted error: {honest_fraction(board):.0%} ({earlier:.0%})")
    if options.store:
        kept = baseline if options.store == BASELINE else {}
        rows = (f"{json.dumps(title)}: {json.dumps(results)}" for title, results in (kept | board).items())
        options.store.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    sys.exit(not holds)


if __name__ == "__main__":
    main()
