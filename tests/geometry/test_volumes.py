"""Bodies in a volume: their rotation, their surfaces for ParaView, and the resolution."""

import meshio
import numpy as np
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation

from rbfp._case.frames import Frames
from rbfp._case.geometry.layout import Geometry
from rbfp._case.model import load_case
from rbfp._cli.main import main

TIMES = 0.1 * np.arange(5)
SPIN = np.array([1, 2, 2]) / 3
TURNS = Rotation.from_rotvec(np.outer(TIMES, SPIN))
MOTIONS = {
    "a quaternion": ("qx,qy,qz,qw", TURNS.as_quat(), ""),
    "three angles": ("yaw [deg],pitch [deg],roll [deg]", TURNS.as_euler("ZYX", degrees=True), ""),
    "an axis": ("angle [rad]", TIMES, ", axis: [1, 2, 2]"),
}


def write_case(folder, names, poses, more):
    """A box that turns with the fluid round it, as one solid."""
    rng, rows = np.random.default_rng(0), []
    for time in TIMES:
        points = rng.uniform(-1, 1, (400, 3))
        points = points[np.linalg.norm(points, axis=1) > 0.5]
        rows.append(np.c_[points, rng.normal(np.cross(SPIN, points), 0.002), np.full(len(points), time)])
    header = "x [m],y [m],z [m],u [m/s],v [m/s],w [m/s],t [s]"
    np.savetxt("run.csv", np.vstack(rows), delimiter=",", header=header, comments="")
    table = np.c_[TIMES, np.zeros((len(TIMES), 3)), poses]
    np.savetxt("motion.csv", table, delimiter=",", header=f"time [s],x [m],y [m],z [m],{names}", comments="")
    wall = f"box: [[-0.35, -0.25, -0.2], [0.35, 0.25, 0.2]], motion: motion.csv{more}"
    (folder / "case.yaml").write_text(f"files: run.csv\ndensity: 1\nviscosity: 0.05\nwalls: [{{{wall}}}]\n")
    return folder / "case.yaml"


@pytest.mark.parametrize("motion", MOTIONS)
def test_a_body_turns_as_its_table_says(folder, motion):
    case = load_case(write_case(folder, *MOTIONS[motion]), {})
    frames = Frames(case)
    geometry = Geometry(case, frames.pooled().points, frames)
    first, middle = (geometry.bodies(frame, frames.load(frame).points)[0].wall for frame in (0, 2))
    assert np.allclose(middle.points, TURNS[2].apply(first.points.copy()), atol=1e-3)
    assert np.allclose(middle.velocity, np.cross(SPIN, middle.points), atol=5e-3)


def test_a_quick_look_gives_the_pressure_on_the_triangles(folder):
    path = write_case(folder, *MOTIONS["an axis"])
    outputs = ["-o", "out.nc", "-o", "out.pvd", "-o", "out.png"]
    assert main(["pressure", "--case", str(path), "--resolution", "1.5", *outputs]) == 0
    assert xr.load_dataset("out.nc")["resolution"].values == pytest.approx(1.5, rel=0.05)
    assert (folder / "out_surface.pvd").exists() and (folder / "out_walls.png").exists()
    surface = meshio.read(sorted(folder.glob("out_surface*/*.vtu"))[2])
    exact = np.sum(np.cross(SPIN, surface.points) ** 2, axis=1) / 2
    assert np.std(surface.point_data["p"] - exact) < 0.25 * exact.std()
