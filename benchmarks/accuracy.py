"""Errors and times of both methods: python benchmarks/accuracy.py [poisson] [coupled] [large] [models] [others]"""

import json
import sys
from dataclasses import replace

import numpy as np

import rbfp
from cases import Case, data_file, fluent_cylinder, make_case, own_cylinder, shipped_settings, with_noise
from rbfp import Taps, Wall, flows
from scoring import Figures, predicted, run, show, timed, timed_series
from usage import measure


def fit(case: Case, **options) -> tuple[rbfp.Field, float]:
    fluid = {"density": case.flow.density, "viscosity": case.flow.viscosity, "boundaries": case.boundaries}
    return timed(rbfp.reconstruct, case.truth.points, case.velocity, **fluid, **options)


def judge(case: Case, field: rbfp.Field, seconds: float) -> Figures:
    """The paper's E_U and E_P."""
    points, exact = case.truth.points, case.truth.pressure
    velocity, pressure = case.errors(field.velocity(points), field.pressure(points))
    size = np.sqrt(np.mean(exact**2)) if case.boundaries else exact.std()
    return {"velocity": velocity, "pressure": pressure, **predicted(field, points, size), "seconds": seconds}


def solved(case: Case, **options) -> Figures:
    return judge(case, *fit(case, **options))


def vortex(count: int = 3145, noise: float = 0.3, seed: int = 0) -> Figures:
    return solved(make_case(flows.Vortex(), count, noise, seed, keep=(Taps,)))


def paper_vortex(count: int = 5242, noise: float = 0.0, seed: int = 0, **settings) -> Figures:
    settings = shipped_settings("vortex") | settings
    return solved(make_case(flows.Vortex(), count, noise, seed), method="poisson", **settings)


def cylinder(count: int = 18755, noise: float = 0.1, **sampling) -> Figures:
    return solved(make_case(fluent_cylinder(), count, noise, **sampling))


def simulated_cylinder(count: int = 18755, seed: int = 0) -> Figures:
    return solved(make_case(own_cylinder(), count, 0.1, seed))


def sphere(count: int = 18300, seed: int = 0) -> Figures:
    case = make_case(flows.Sphere(), count, 0.05, seed, keep=(Wall, Taps))
    field, seconds = fit(case)
    drag = field.force(case.boundaries[0]).total[2] / (3 * np.pi)
    return judge(case, field, seconds) | {"force": float(100 * abs(drag - 1))}


def step(count: int = 12910, seed: int = 0) -> Figures:
    return solved(make_case(flows.File(1, 0.01, data_file("flows/step_comsol.dat")), count, 0.05, seed))


def abc(count: int) -> Figures:
    return solved(make_case(flows.ABC(wavenumber=3), count, 0.05))


def curved_step(stresses: bool = True, count: int = 21000) -> Figures:
    les = flows.File(1, 7.29927e-5, data_file("flows/curved_step_les.csv"))
    case = make_case(les, count, 0)
    return solved(case, reynolds_stress=les.reynolds_stress(case.truth.points) if stresses else None)


def convected_vortex(model: str, seed: int = 0) -> Figures:
    flow = flows.ConvectedVortex()
    case = make_case(flow, 5000, 0.05, seed, keep=())
    measured = with_noise(flow.acceleration(case.truth.points), 0.05, np.random.default_rng(seed + 1))
    terms = {"acceleration": {"acceleration": measured}, "taylor": {"convection_velocity": flow.convection_velocity()}}
    return solved(case, **terms.get(model, {}))


def vortex_frames(seed: int = 0, count: int = 5000) -> list[Figures]:
    """Four frames, each with particles of its own."""
    flow, rng = flows.ConvectedVortex(), np.random.default_rng(seed + 1)
    dt = 0.1 * flow.core_radius / flow.stream
    clouds = [flow.sample(count, rng).points for _ in range(4)]
    exact = [flow.velocity_at(points, index * dt) for index, points in enumerate(clouds)]
    noisy = [with_noise(velocity, 0.05, rng) for velocity in exact]
    fields, seconds = timed_series(list(zip(clouds, noisy, strict=True)), dt=dt, density=1, viscosity=0)
    figures = []
    for index, points in enumerate(clouds):
        truth = flows.Truth(points, exact[index], flow.pressure(points - index * dt * flow.convection_velocity()))
        figures.append(judge(Case(flow, truth, noisy[index], []), fields[index], seconds / len(fields)))
    return figures


def _exact_case(points, velocity, pressure, noise, viscosity: float) -> Case:
    return Case(flows.Flow(1.0, viscosity), flows.Truth(points + 1000, velocity, pressure), velocity + noise, [])


def kovasznay(heavy_tailed: bool = False, seed: int = 0) -> Figures:
    """In micrometres and water."""
    rng, rate = np.random.default_rng(seed), 20 - np.sqrt(400 + 4 * np.pi**2)
    points = rng.uniform(-0.5, 1, (4000, 2))
    decay, phase = np.exp(rate * points[:, 0]), 2 * np.pi * points[:, 1]
    velocity = np.column_stack([1 - decay * np.cos(phase), rate / (2 * np.pi) * decay * np.sin(phase)])
    noise = 0.02 * rng.standard_t(2, points.shape) if heavy_tailed else rng.normal(0, 0.03, points.shape)
    case = _exact_case(points, velocity, -(decay**2) / 2, noise, 1 / 40)
    length, speed, density = 1e-5, 1e-2, 998
    truth = flows.Truth(length * case.truth.points, speed * velocity, density * speed**2 * case.truth.pressure)
    water = flows.Flow(density, density * speed * length / 40)
    return solved(replace(case, flow=water, truth=truth, velocity=speed * case.velocity))


def taylor_green(clumped: bool = False, seed: int = 0) -> Figures:
    """On a stretched grid with correlated noise, or else with clumped seeding."""
    rng = np.random.default_rng(seed)
    if clumped:
        clumps = rng.uniform(0.1, 0.9, (8, 2)) + rng.normal(0, 0.03, (400, 8, 2))
        points = np.vstack([rng.uniform(0, 1, (800, 2)), clumps.reshape(-1, 2)])
        noise = rng.normal(0, 0.03, points.shape)
    else:
        points = np.stack(np.meshgrid(np.linspace(0, 1, 36), np.linspace(0, 1, 120) ** 1.5), axis=-1).reshape(-1, 2)
        white = rng.normal(0, 0.03, (121, 37, 2))
        noise = (white[1:, 1:] + white[1:, :-1] + white[:-1, 1:] + white[:-1, :-1]).reshape(-1, 2) / 2
    a, b = 3 * np.pi * points.T
    velocity = np.column_stack([np.sin(a) * np.cos(b), -np.cos(a) * np.sin(b)])
    return solved(_exact_case(points, velocity, (np.cos(2 * a) + np.cos(2 * b)) / 4, noise, 0))


def pipe(seed: int = 0) -> Figures:
    rng = np.random.default_rng(seed)
    box = rng.uniform([0, -1, -1], [4, 1, 1], (4000, 3))
    points = box[np.hypot(box[:, 1], box[:, 2]) < 1]
    velocity = np.outer(1 - points[:, 1] ** 2 - points[:, 2] ** 2, [1, 0, 0])
    noise = rng.normal(0, [0.02, 0.02, 0.06], points.shape)
    return solved(_exact_case(points, velocity, -0.4 * points[:, 0], noise, 0.1))


def _median(seeds: list[Figures]) -> Figures:
    return {name: float(np.median([one[name] for one in seeds])) for name in ("velocity", "pressure", "seconds")}


def poisson() -> None:
    show("Vortex 5242, q = 0", paper_vortex())
    show("Vortex 3145, q = 0.3, median of 5", _median([paper_vortex(3145, 0.3, seed, ridge=2e-8) for seed in range(5)]))
    for noise in (0, 0.1):
        case = make_case(fluent_cylinder(), 18755, noise)
        settings = shipped_settings("cylinder", study="paper_cylinder")
        show(f"Cylinder (Fluent) 18755, q = {noise}", solved(case, method="poisson", **settings))
    fluent, elements = make_case(fluent_cylinder(), 18755, 0), own_cylinder()
    velocity, pressure = fluent.errors(elements.velocity(fluent.truth.points), elements.pressure(fluent.truth.points))
    show("The finite-element truth against Fluent's", {"velocity": velocity, "pressure": pressure})


def coupled() -> None:
    for count in (3145, 5242):
        seeds = [vortex(count, seed=seed) for seed in range(20)]
        worst = max(one["pressure"] for one in seeds)
        show(f"Vortex {count}, q = 0.3, median of 5", _median(seeds[:5]) | {"worst of 20": worst})
    show("Vortex 3145, q = 0", vortex(noise=0))
    show("Cylinder (Fluent) 18755, q = 0.1", cylinder())
    show("The same, q = 0", cylinder(noise=0))
    show("The same, q = 0.1, no boundaries", cylinder(keep=()))
    show("The same with boundaries, 2 % outliers", cylinder(outliers=0.02))
    show("Cylinder (Fluent) 6000, q = 0.1", cylinder(6000))
    show("Sphere 18300, q = 0.05", sphere())
    show("Step, q = 0.05, no boundaries", step())


def large() -> None:
    for count in (18755, 200_000):
        show(f"Cylinder (own CFD) {count}, q = 0.1", simulated_cylinder(count))
    for count in (10**5, 10**6):
        output, _, memory = measure([sys.executable, __file__, "--abc", str(count)])
        show(f"ABC {count}, q = 0.05", json.loads(output.splitlines()[-1]) | {"GiB": memory})


def models() -> None:
    show("Curved step (LES), with stresses", curved_step())
    show("The same without them", curved_step(stresses=False))
    for model in ("steady", "acceleration", "taylor"):
        show(f"Convected vortex, model {model}", convected_vortex(model))
    for number, figures in enumerate(vortex_frames(), 1):
        show(f"The same, frame {number} of 4", figures)


def others() -> None:
    """Flows, units, seedings and noises unlike those on which the method was developed."""
    show("Kovasznay, Gaussian noise 3 %", kovasznay())
    show("Kovasznay, heavy-tailed noise 2 %", kovasznay(heavy_tailed=True))
    show("Taylor–Green, stretched grid, correlated noise 3 %", taylor_green())
    show("Taylor–Green, clumped seeding, noise 3 %", taylor_green(clumped=True))
    show("Pipe, noise 2 % and 6 % in depth", pipe())


if __name__ == "__main__":
    if sys.argv[1:2] == ["--abc"]:
        print(json.dumps(abc(int(sys.argv[2]))))
    else:
        run(poisson, coupled, large, models, others)
