"""Errors and times of both methods: python benchmarks/accuracy.py [poisson] [coupled] [large] [models] [others]"""

import json
import sys
import time
import warnings
from dataclasses import replace

import numpy as np

import rbfp
from cases import Case, data_file, fluent_cylinder, make_case, own_cylinder, shipped_settings
from rbfp import Taps, Wall, flows
from rbfp._study.schema import Sampling
from rbfp._study.stages.sampling import corrupt
from usage import measure

HEADER = "| Case | E_U % | E_P % | s | Remarks |\n|---|---|---|---|---|"


def fit(case: Case, **options) -> tuple[rbfp.Field, list[float]]:
    """The field, and its E_U, E_P and seconds."""
    points, start = case.truth.points, time.perf_counter()
    fluid = {"density": case.flow.density, "viscosity": case.flow.viscosity, "boundaries": case.boundaries}
    field = rbfp.reconstruct(points, case.velocity, **fluid, **options)
    seconds = time.perf_counter() - start
    return field, [*case.errors(field.velocity(points), field.pressure(points)), seconds]


def show(title: str, figures: list[float], remark: str = "") -> None:
    print(f"| {title} | {figures[0]:.2g} | {figures[1]:.2g} | {figures[2]:.1f} | {remark} |", flush=True)


def row(title: str, case: Case, **options) -> rbfp.Field:
    field, figures = fit(case, **options)
    show(title, figures, "warns" if field.diagnostics.warnings else "")
    return field


def poisson() -> None:
    vortex, cylinder = ({"method": "poisson", **shipped_settings(name)} for name in ("vortex", "cylinder"))
    row("Vortex 5242, q = 0", make_case(flows.Vortex(), 5242, 0), **vortex)
    seeds = [fit(make_case(flows.Vortex(), 3145, 0.3, seed), **vortex | {"ridge": 2e-8})[1] for seed in range(5)]
    show("Vortex 3145, q = 0.3, median of 5", np.median(seeds, axis=0), "ridge 2e-8")
    for noise in (0, 0.1):
        row(f"Cylinder (Fluent) 18755, q = {noise}", make_case(fluent_cylinder(), 18755, noise), **cylinder)
    fluent, own = make_case(fluent_cylinder(), 18755, 0), own_cylinder()
    difference = fluent.errors(own.velocity(fluent.truth.points), own.pressure(fluent.truth.points))
    show("The finite-element truth against Fluent's", [*difference, 0])


def coupled() -> None:
    for count in (3145, 5242):
        seeds = np.array([fit(make_case(flows.Vortex(), count, 0.3, seed, keep=(Taps,)))[1] for seed in range(20)])
        show(
            f"Vortex {count}, q = 0.3, median of 5",
            np.median(seeds[:5], axis=0),
            f"worst E_P of 20: {seeds[:, 1].max():.2g}",
        )
    row("Vortex 3145, q = 0", make_case(flows.Vortex(), 3145, 0, keep=(Taps,)))
    cylinder = fluent_cylinder()
    row("Cylinder (Fluent) 18755, q = 0.1", make_case(cylinder, 18755, 0.1))
    row("The same, q = 0", make_case(cylinder, 18755, 0))
    row("The same, q = 0.1, no boundaries", make_case(cylinder, 18755, 0.1, keep=()))
    row("The same with boundaries, 2 % outliers", make_case(cylinder, 18755, 0.1, outliers=0.02))
    row("Cylinder (Fluent) 6000, q = 0.1", make_case(cylinder, 6000, 0.1))
    sphere = make_case(flows.Sphere(), 18300, 0.05, keep=(Wall, Taps))
    field, figures = fit(sphere)
    drag = field.force(sphere.boundaries[0]).total[2] / (3 * np.pi)
    show("Sphere 18300, q = 0.05", figures, f"drag off by {100 * abs(drag - 1):.2g} %")
    row(
        "Step, q = 0.05, no boundaries", make_case(flows.File(1, 0.01, data_file("flows/step_comsol.dat")), 12910, 0.05)
    )


def large() -> None:
    for count in (18755, 200_000):
        row(f"Cylinder (own CFD) {count}, q = 0.1", make_case(own_cylinder(), count, 0.1))
    for count in (10**5, 10**6):
        output, _, memory = measure([sys.executable, __file__, "--abc", str(count)])
        show(f"ABC {count}, q = 0.05", json.loads(output.splitlines()[-1]), f"{memory:.1f} GiB in all processes")


def models() -> None:
    les = flows.File(1, 7.29927e-5, data_file("flows/curved_step_les.csv"))
    case = make_case(les, 21000, 0)
    row("Curved step (LES), with stresses", case, reynolds_stress=les.reynolds_stress(case.truth.points))
    row("The same without them", case)

    flow, noise, rng = flows.ConvectedVortex(), Sampling(noise=0.05), np.random.default_rng(1)
    case = make_case(flow, 5000, 0.05, keep=())
    row("Convected vortex, steady model", case)
    row("The same, accelerations", case, acceleration=corrupt(flow.acceleration(case.truth.points), noise, rng))
    row("The same, Taylor's hypothesis", case, convection_velocity=flow.convection_velocity())
    dt = 0.1 * flow.core_radius / flow.stream
    clouds = [flow.sample(5000, rng).points for _ in range(4)]
    frames = [(x, corrupt(flow.velocity_at(x, index * dt), noise, rng)) for index, x in enumerate(clouds)]
    start = time.perf_counter()
    fields = list(rbfp.reconstruct_series(frames, dt=dt, density=1, viscosity=0))
    seconds = (time.perf_counter() - start) / len(frames)
    for index, (field, x) in enumerate(zip(fields, clouds, strict=True)):
        moved = x - index * dt * flow.convection_velocity()
        exact = replace(case, truth=flows.Truth(x, flow.velocity(moved), flow.pressure(moved)))
        show(f"The same, frame {index + 1} of 4", [*exact.errors(field.velocity(x), field.pressure(x)), seconds])


def others() -> None:
    """Flows, units, seedings and noises unlike those on which the method was developed."""
    rng = np.random.default_rng(0)

    def kovasznay(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rate = 20 - np.sqrt(400 + 4 * np.pi**2)
        decay, phase = np.exp(rate * x[:, 0]), 2 * np.pi * x[:, 1]
        return np.column_stack([1 - decay * np.cos(phase), rate / (2 * np.pi) * decay * np.sin(phase)]), -(decay**2) / 2

    def cells(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        a, b = 3 * np.pi * x.T
        return np.column_stack([np.sin(a) * np.cos(b), -np.cos(a) * np.sin(b)]), (np.cos(2 * a) + np.cos(2 * b)) / 4

    def pipe(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.outer(1 - x[:, 1] ** 2 - x[:, 2] ** 2, [1, 0, 0]), -0.4 * x[:, 0]

    def run(title: str, exact, x: np.ndarray, viscosity: float, noise: np.ndarray, length=1.0, speed=1.0, density=1.0):
        velocity, pressure = exact(x)
        truth = flows.Truth(length * x + 1000 * length, speed * velocity, density * speed**2 * pressure)
        flow = flows.Flow(density, viscosity * density * speed * length)
        row(title, Case(flow, truth, speed * (velocity + noise), []))

    even = rng.uniform(-0.5, 1, (4000, 2))
    run(
        "Kovasznay, Gaussian noise 3 %, µm and water",
        kovasznay,
        even,
        1 / 40,
        rng.normal(0, 0.03, even.shape),
        1e-5,
        1e-2,
        998,
    )
    run("Kovasznay, heavy-tailed noise 2 %", kovasznay, even, 1 / 40, 0.02 * rng.standard_t(2, even.shape))
    grid = np.stack(np.meshgrid(np.linspace(0, 1, 36), np.linspace(0, 1, 120) ** 1.5), axis=-1)
    white = rng.normal(0, 0.03, (121, 37, 2))
    overlapped = (white[1:, 1:] + white[1:, :-1] + white[:-1, 1:] + white[:-1, :-1]) / 2
    run("Taylor–Green, stretched grid, correlated noise 3 %", cells, grid.reshape(-1, 2), 0, overlapped.reshape(-1, 2))
    clumps = np.vstack(
        [rng.uniform(0, 1, (800, 2)), (rng.uniform(0.1, 0.9, (8, 2)) + rng.normal(0, 0.03, (400, 8, 2))).reshape(-1, 2)]
    )
    run("Taylor–Green, clumped seeding, noise 3 %", cells, clumps, 0, rng.normal(0, 0.03, clumps.shape))
    box = rng.uniform([0, -1, -1], [4, 1, 1], (4000, 3))
    inside = box[np.hypot(box[:, 1], box[:, 2]) < 1]
    run("Pipe, noise 2 % and 6 % in depth", pipe, inside, 0.1, rng.normal(0, [0.02, 0.02, 0.06], inside.shape))


if __name__ == "__main__":
    warnings.simplefilter("ignore", rbfp.TrustWarning)
    if sys.argv[1:2] == ["--abc"]:
        print(json.dumps(fit(make_case(flows.ABC(wavenumber=3), int(sys.argv[2]), 0.05))[1]))
    else:
        parts = {part.__name__: part for part in (poisson, coupled, large, models, others)}
        print(HEADER)
        for name in sys.argv[1:] or parts:
            parts[name]()
