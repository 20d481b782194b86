"""Outlines, motions and STL files as people have them: python benchmarks/geometry.py [words]"""

import contextlib
import io
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from cases import data_file
from rbfp.cli.main import main
from scoring import Figures, show, velocity_error

# The largest errors that count as right: of the force in per cent, and of a wall's position in mm.
FORCE, WALL = 5.0, 0.4


def wall_error(points: np.ndarray, half_axes: list[float], pose: list[float]) -> float:
    """The largest distance between points (m, 2) and an ellipse, either way, in mm."""
    angles = np.linspace(0, 2 * np.pi, 2000)
    ellipse = (half_axes[0] * np.cos(angles) + 1j * half_axes[1] * np.sin(angles)) * np.exp(1j * pose[2])
    true = np.column_stack([ellipse.real, ellipse.imag]) + pose[:2]
    fine = np.linspace(points[:-1], points[1:], 20).reshape(-1, 2)
    return float(max(KDTree(true).query(points)[0].max(), np.quantile(KDTree(fine).query(true)[0], 0.95)))


def errors(found: xr.Dataset, truth: dict) -> Figures:
    figures = {}
    if "force" in truth:
        forces = found["force"].values.reshape(-1, len(truth["force"]))
        figures["force"] = max(velocity_error(force, np.array(truth["force"])) for force in forces)
    if "poses" in truth:
        walls = 1000 * np.stack([found["wall_x"], found["wall_y"]], axis=-1)
        figures["wall"] = max(map(wall_error, walls, [truth["ellipse"]] * len(walls), truth["poses"]))
        figures["growth"] = 1000 * float(np.abs(found["wall_growth"]).max())
    if "pivot_within" in truth:
        figures["pivot"] = float(np.abs(1000 * found["pivot"].values[:, 0] - np.array(truth["poses"])[:, :2]).max())
    return figures


def is_right(figures: Figures, truth: dict) -> bool:
    limits = {
        "force": FORCE,
        "wall": truth.get("wall_within", WALL),
        "growth": WALL,
        "pivot": truth.get("pivot_within"),
    }
    return all(value <= limits[name] for name, value in figures.items())


def judge(case: str, truth: dict) -> tuple[str, Figures]:
    """Right, wrong or refused, and the errors or the reason."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as summary:
        with contextlib.redirect_stderr(io.StringIO()) as reason:
            if main(["pressure", "--case", case, "--no-picture", "-o", f"{folder}/p.nc"]):
                return "refused", {"since": reason.getvalue().strip()}
        figures = errors(xr.load_dataset(f"{folder}/p.nc"), truth)
    return "right" if is_right(figures, truth) else "WRONG", figures | {"warnings": summary.getvalue().count("Warning")}


if __name__ == "__main__":
    for name, truth in json.loads(Path(data_file("geometry/truth.json")).read_text()).items():
        if not sys.argv[1:] or any(word in name for word in sys.argv[1:]):
            verdict, figures = judge(data_file(f"geometry/{name}.yaml"), truth)
            show(f"{name} is {verdict}", figures)
