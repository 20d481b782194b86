"""Thin layers and profiles: python benchmarks/tunnels.py [cylinder] [airfoil] [nozzle] [profiles]"""

import itertools

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.io import loadmat

import rbfp
from cases import data_file, load
from rbfp import flows
from scoring import Figures, run, score, show, timed


def solved(data: dict, rows: np.ndarray | slice = slice(None), walled: bool = True) -> Figures:
    """E_P° at the check points, and how far any pressure force is off, N/m."""
    options = {name: data[name] for name in ("density", "viscosity", "symmetry_axis") if name in data}
    options |= {"reynolds_stress": data["reynolds_stress"][rows]} if "reynolds_stress" in data else {}
    wall = rbfp.Wall(data["wall_points"], data["wall_normals"], areas=data.get("wall_areas"))
    field, seconds = timed(
        rbfp.reconstruct, data["points"][rows], data["velocity"][rows], boundaries=[wall] * walled, **options
    )
    figures = score(field, data["check_points"], None, data["check_pressure"]) | {"seconds": seconds}
    if "check_force" in data:
        figures["force off by"] = float(np.linalg.norm(field.force(wall).pressure - data["check_force"]))
    return figures


def strided(data: dict, stride: int, start: tuple[int, int]) -> np.ndarray:
    numbers = [np.unique(column.round(7), return_inverse=True)[1] for column in data["points"].T]
    return (np.column_stack(numbers) % stride == start).all(axis=1)


def measured_mean(name: str, stride: int = 1, start: tuple[int, int] = (0, 0)) -> Figures:
    data = load(f"flows/{name}")
    return solved(data, strided(data, stride, start))


def cylinder() -> None:
    for stride in (1, 2, 3):
        for start in itertools.product(range(stride), repeat=2):
            show(f"cylinder_taps, stride {stride} from {start}", measured_mean("cylinder_taps", stride, start))


def airfoil() -> None:
    for stride in (1, 2):
        show(f"airfoil_mean, stride {stride}", measured_mean("airfoil_mean", stride))


def nozzle() -> None:
    show("nozzle_profiles", measured_mean("nozzle_profiles"))


def cut(points: np.ndarray, values: np.ndarray, walls: list[np.ndarray], solid, **fluid: float) -> dict:
    """Twelve profiles of 60 vectors with 1 % of noise. values: u, v, p and any uu, uv, vv. Fluid is left of a wall."""
    (left, bottom), (right, top), rng = points.min(axis=0), points.max(axis=0), np.random.default_rng(0)
    lines = np.linspace(left + 0.01 * (right - left), right - 0.01 * (right - left), 12)
    at = np.array(list(itertools.product(lines, np.linspace(bottom, top, 62)[1:-1])))
    seen = LinearNDInterpolator(points, values)(at)
    kept = np.isfinite(seen[:, 0]) & ~solid(at)
    noise = rng.normal(0, 0.01 * np.sqrt(np.mean(np.sum(seen[kept, :2] ** 2, axis=1))), (kept.sum(), 2))
    data = fluid | {"points": at[kept], "velocity": seen[kept, :2] + noise, "check_points": points}
    if values.shape[1] > 3:
        data["reynolds_stress"] = seen[kept][:, [[3, 4], [4, 5]]]
    normals = [np.gradient(wall, axis=0)[:, ::-1] * [1, -1] for wall in walls]
    return data | {"wall_points": np.vstack(walls), "wall_normals": np.vstack(normals), "check_pressure": values[:, 2]}


def line(*corners: list[float]) -> list[np.ndarray]:
    return [np.linspace(start, end, 150) for start, end in itertools.pairwise(corners)]


def step() -> dict:
    table = np.loadtxt(data_file("flows/step_comsol.dat"), comments="%")
    walls = line([0, 0], [4, 0]) + line([4, 2], [2, 2], [2, 1], [0, 1])
    return cut(table[:, :2], table[:, 2:5], walls, lambda x: (x[:, 0] < 2) & (x[:, 1] > 1), density=1, viscosity=0.01)


def fluent() -> dict:
    file = loadmat(data_file("flows/FluentSol.mat"))
    table = np.column_stack([file[name].ravel() for name in ("x", "y", "vx", "vy", "p")])
    walls = [*line([0, 0], [1.1, 0]), *line([1.1, 0.41], [0, 0.41]), flows.ball([0.2, 0.2], 0.05, 100)[0][::-1]]
    return cut(table[:, :2], table[:, 2:], walls, lambda x: np.hypot(*(x - 0.2).T) < 0.05, density=1, viscosity=0.02)


def over_a_floor(points: np.ndarray, values: np.ndarray, columns: int, viscosity: float) -> dict:
    """On a structured mesh whose first and last rows lie next to the walls. The floor's row is checked."""
    floor, roof = points[:columns], points[-columns:]
    rows = [
        row + (row - inner) / 2
        for row, inner in ((floor, points[columns:][:columns]), (roof, points[:-columns][-columns:]))
    ]
    data = cut(
        points,
        values,
        [rows[0], rows[1][::-1]],
        lambda x: x[:, 1] < np.interp(x[:, 0], *floor.T),
        density=1,
        viscosity=viscosity,
    )
    return data | {"check_points": floor, "check_pressure": values[:columns, 2]}


def curved_step() -> dict:
    seen = rbfp.read(data_file("flows/curved_step_les.csv"))
    values = np.column_stack([seen.velocity, seen.pressure, seen.reynolds_stress[:, [0, 0, 1], [0, 1, 1]]])
    return over_a_floor(seen.points, values, 140, 7.29927e-5)


def hill() -> dict:
    data = load("flows/hill_rans")
    stress = data["reynolds_stress"][:, [0, 0, 1], [0, 1, 1]]
    values = np.column_stack([data["check_velocity"], data["check_pressure"], stress])
    return over_a_floor(data["points"], values, 120, float(data["viscosity"]))


def twelve_profiles(name: str, stresses: bool = True, walled: bool = True) -> Figures:
    data = {"step": step, "fluent": fluent, "curved_step": curved_step, "hill": hill}[name]()
    return solved({key: values for key, values in data.items() if stresses or key != "reynolds_stress"}, walled=walled)


def profiles() -> None:
    for name in ("step", "fluent", "curved_step", "hill"):
        show(f"Twelve profiles of {name}", twelve_profiles(name))
    for name in ("curved_step", "hill"):
        show(f"Those of {name} without stresses", twelve_profiles(name, stresses=False))


if __name__ == "__main__":
    run(cylinder, airfoil, nozzle, profiles)
