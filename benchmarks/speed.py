"""Speed and memory beside the peer: python benchmarks/speed.py [single] [sweep] [planning] [reading] [sphere]

Every solve runs in a fresh process. Its time excludes the imports, and its memory includes them.
"""

import json
import sys
import tempfile
import time
import warnings
from dataclasses import fields
from functools import partial
from pathlib import Path
from runpy import run_path

import numpy as np
import xarray as xr

import rbfp
from cases import ROOT, fluent_cylinder, make_case, shipped_settings
from rbfp.study.sample import Sample
from usage import measure

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "8"]


def solve_once(solver: str, name: str, count: str, noise: str, repeats: str) -> None:
    import sklearn.cluster  # noqa: F401

    case = make_case(rbfp.flows.Vortex() if name == "vortex" else fluent_cylinder(), int(count), float(noise))
    fluid = {"density": case.flow.density, "viscosity": case.flow.viscosity, "boundaries": case.boundaries}
    if solver == "peer":
        spicy = run_path(str(ROOT / "workflow" / "methods" / "spicy.py"))["solve"]
        # The settings of its tutorial suit the vortex in heavy noise, and those of a search the cylinder.
        flow, study = ("vortex", "vortex") if name == "vortex" else ("small_cylinder", "peers")
        settings = {key: value for key, value in shipped_settings(flow, "spicy", study).items() if key[0] != "_"}
        lacking = dict.fromkeys(field.name for field in fields(Sample))
        solve = partial(spicy, Sample(**lacking | fluid | {"points": case.truth.points, "velocity": case.velocity}))
    else:
        settings = shipped_settings(name, study=f"paper_{name}") if solver == "poisson" else {}
        solve = partial(rbfp.reconstruct, case.truth.points, case.velocity, method=solver, **fluid)
    times = []
    for _ in range(int(repeats)):
        start = time.perf_counter()
        field = solve(**settings)
        velocity, pressure = field.velocity(case.truth.points), field.pressure(case.truth.points)
        times.append(time.perf_counter() - start)
    print(json.dumps([float(np.median(times)), *case.errors(velocity, pressure)]))


def solved(solver: str, name: str, count: int, noise: float, repeats: int = 1) -> list[float]:
    """Seconds, E_U, E_P and GiB."""
    output, _, memory = measure([sys.executable, __file__, "--solve", solver, name, *map(str, (count, noise, repeats))])
    return [*json.loads(output.splitlines()[-1]), memory]


def single() -> None:
    print("| Case | Solver | E_U % | E_P % | s | GiB | Speed-up | Memory share |\n" + "|---" * 8 + "|")
    for name, count, noise, solvers in (
        ("vortex", 5242, 0.3, ("poisson", "coupled")),
        ("cylinder", 18755, 0.1, ("poisson", "coupled")),
    ):
        rows = {
            solver: solved(solver, name, count, noise, 3 if name == "vortex" else 1) for solver in ("peer", *solvers)
        }
        for solver, (seconds, velocity, pressure, memory) in rows.items():
            ratios = f"{rows['peer'][0] / seconds:.1f} | {memory / rows['peer'][3]:.2f}"
            errors = f"{velocity:.2g} | {pressure:.2g}"
            print(
                f"| {name} {count}, q = {noise} | {solver} | {errors} | {seconds:.2f} | {memory:.2f} | {ratios} |",
                flush=True,
            )


def study(*options: str) -> tuple[xr.Dataset | None, float, float]:
    """A whole snakemake command in an empty project: its grid, seconds and GiB."""
    with tempfile.TemporaryDirectory() as folder:
        measure([sys.executable, "-m", "rbfp", "init", folder])
        _, seconds, memory = measure([*SNAKEMAKE, *options], Path(folder))
        return next(map(xr.load_dataset, Path(folder).glob("results/*/errors.nc")), None), seconds, memory


def sweep() -> None:
    grid, seconds, memory = study("--config", "study=paper_vortex")
    errors = f"median E_U {100 * grid.velocity_error.median():.2f} %, E_P {100 * grid.pressure_error.median():.2f} %"
    print(f"paper_vortex: {grid.failure.size} points in {seconds:.0f} s and {memory:.1f} GiB, {errors}")
    peer = np.array([solved("peer", "vortex", count, noise) for count in (3400, 4200, 5000) for noise in (0.08, 0.22)])
    total = peer[:, 0].mean() * grid.failure.size
    errors = f"median E_U {np.median(peer[:, 1]):.2f} %, E_P {np.median(peer[:, 2]):.2f} %"
    print(f"peer, from {len(peer)} points: {total:.0f} s, {errors}. Speed-up {total / seconds:.0f}")


def planning() -> None:
    _, seconds, _ = study(
        "--dry-run",
        "--config",
        "study=vortex",
        "sweep=particles=range(3000,5000,100) noise=range(0,0.245,0.01) seed=range(20)",
    )
    print(f"Planning 10,000 points: {seconds:.1f} s")


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, header = Path(folder, "table.csv"), "x [mm],y [mm],z [mm],u [m/s],v [m/s],w [m/s]"
        np.savetxt(path, np.random.default_rng(0).normal(size=(10**6, 6)), "%.7g", ",", header=header, comments="")
        _, seconds, _ = measure([sys.executable, "-m", "rbfp", "inspect", str(path)])
    print(f"Reading 1,000,000 rows, with start-up: {seconds:.1f} s")


def sphere() -> None:
    grid, seconds, memory = study("--config", "study=paper_sphere")
    print(f"paper_sphere, both noise levels: {seconds:.0f} s and {memory:.1f} GiB")
    print(100 * grid[["velocity_error", "pressure_error"]].to_dataframe())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["--solve"]:
        solve_once(*sys.argv[2:])
    else:
        parts = {part.__name__: part for part in (single, sweep, planning, reading, sphere)}
        for name in sys.argv[1:] or parts:
            parts[name]()
