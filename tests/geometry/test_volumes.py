"""The rotation of a body in a volume, in each form that a table may give it."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rbfp.case.boundaries.layout import Geometry
from rbfp.case.frames import Frames
from rbfp.case.model import load_case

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
