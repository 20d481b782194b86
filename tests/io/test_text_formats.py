"""Other programs' text, on made-up numbers."""

import numpy as np
import pytest

from rbfp import InputError
from rbfp.io.readers.text import decode
from vectors import GOOD, KEPT, POINTS, ROWS, VELOCITY, check, lines

PIXELS = {"pixel_size": 1e-3, "frame_interval": 1e-3}
VARIABLES = 'VARIABLES = "x" "y" "u" "v"\n'
IN_MM = {
    "a comment of labels": "# x [mm] y [mm] u [m/s] v [m/s]\n" + VARIABLES + "ZONE I=6\n" + lines(ROWS),
    "a comment for each": "# 1: 'x' - place in [mm]\n# 3: 'u' - speed in [m/s]\n" + VARIABLES + lines(ROWS),
    "unit lines": "# GridUnit: [mm]\n# Velocity Unit: [m/s]\nx y U_bar V_bar\n" + lines(ROWS),
    "one line": "Units: mm, m/s\nx,y,u,v\n" + lines(ROWS, ","),
    "auxiliary data": VARIABLES + 'DATASETAUXDATA LengthUnit="mm" DATASETAUXDATA SpeedUnit="m/s"\nZONE\n' + lines(ROWS),
    "DaVis 7": '#DaVis 7.2 2D-vector 16 2 3 "" "[mm]" "" "[mm]" "velocity" "m/s"\n' + lines(ROWS, "\t"),
    "DaVis 10": '#DaVis 10.2 2C vector field 4 2 3 "x [mm]";"y [mm]";"Vx [m/s]";"Vy [m/s]"\n' + lines(ROWS, ";"),
    "PIVlab with spaces": "PIVlab\nx [mm] y [mm] u [m/s] v [m/s] Vector type [-] shear rate (a size) [1/s]\n"
    + lines(np.c_[ROWS, np.ones((6, 2))]),
    "Dantec Tecplot": 'VARIABLES="x" "y" "x (pix)[pix]" "y (pix)[pix]" "x (mm)[mm]" "y (mm)[mm]" '
    '"U[m/s]" "V[m/s]" "Status"\n' + lines(np.c_[POINTS // 1, 9 * POINTS, ROWS, 0 * GOOD]),
}
FROM_SOLVERS = {
    "ParaView": '"U:0","U:1","U:2","Points:0","Points:1","Points:2"\n'
    + lines(np.c_[VELOCITY, 0 * GOOD, POINTS, 0 * GOOD], ","),
    "OpenFOAM": "# UMean  POINT_DATA 6\n# x y z UMean_x UMean_y UMean_z\n"
    + lines(np.c_[POINTS, 0 * GOOD, VELOCITY, 0 * GOOD]),
    "Fluent": "nodenumber, x-coordinate, y-coordinate, x-velocity, y-velocity\n" + lines(np.c_[range(6), ROWS], ", "),
    "STAR-CCM+": '"Velocity[i] (m/s)","Velocity[j] (m/s)","X (m)","Y (m)"\n' + lines(np.c_[VELOCITY, POINTS], ","),
}
TECPLOT = {
    "repeat counts": VARIABLES
    + "ZONE I=3, J=2, DATAPACKING=BLOCK\n0.5 1.5 2.5 0.5 1.5 2.5\n3*10.25, 3*11.25\n"
    + lines(VELOCITY.T),
    "text and geometry": VARIABLES
    + 'TEXT X=1, Y=2, T="zone"\nZONE I=6\n'
    + lines(ROWS)
    + "GEOMETRY X=1, Y=1, T=LINE\n1\n2\n0 0\n1 1\n",
    "a comment in a header": VARIABLES + "ZONE I=3, J=2\n# I=1 is on the left\n" + lines(ROWS),
    "bare names": "variables = x, y,\n u, v\nzone i=6, dt=(single single single single)\n" + lines(ROWS),
    "elements": VARIABLES + "ZONE N=6, E=2, F=FEPOINT, ET=QUADRILATERAL\n" + lines(ROWS) + "1 2 5 4\n2 3 6 5\n",
    "two cameras": VARIABLES + "".join(f"ZONE I=3, SOLUTIONTIME=0.5\n{lines(part)}" for part in np.split(ROWS, 2)),
}


@pytest.mark.parametrize("name", IN_MM)
def test_units_are_taken_from_wherever_they_stand(read, name):
    check(read(IN_MM[name]), POINTS / 1000)


@pytest.mark.parametrize("text", [*FROM_SOLVERS.values(), *TECPLOT.values()], ids=[*FROM_SOLVERS, *TECPLOT])
def test_layouts(read, text):
    data = read(text)
    check(data)
    assert data.frame is None


def test_zeros_from_a_solver_are_data(read):
    header = "[Name]\nPlane\n\n[Data]\nX [ m ], Y [ m ], Velocity u [ m s^-1 ], Velocity v [ m s^-1 ]\n"
    check(read(header + lines(np.c_[POINTS, VELOCITY * GOOD[:, None]], ", ")), POINTS, VELOCITY * GOOD[:, None])


def test_jpiv_and_tractrac_are_in_pixels(read):
    jpiv = lines(np.c_[ROWS, np.where(KEPT, 0.7, -1)])
    tractrac = "# TracTrac v3\n# Frame ID x y Vx Vy Vx(prediction) Vy(prediction)\n" + lines(
        np.c_[0 * GOOD, range(6), ROWS, -VELOCITY]
    )
    check(read(jpiv, **PIXELS), POINTS[KEPT] / 1000, VELOCITY[KEPT])
    check(read(tractrac, **PIXELS), POINTS / 1000)
    for text in (jpiv, tractrac):
        with pytest.raises(InputError, match="--pixel-size"):
            read(text)


def test_the_magnitudes_uncertainty_is_not_a_components(read):
    header = "x;y;Velocity u;Velocity v;Uncertainty V;Uncertainty Vx;Uncertainty Vy\n"
    assert read(header + lines(np.c_[ROWS, np.tile([5, 3, 4], (6, 1))], ";")).uncertainty[0].tolist() == [3, 4]


def test_zones_go_by_their_times_and_may_share_variables(read):
    text = VARIABLES + "ZONE I=3, J=2, SOLUTIONTIME=0.1\n" + lines(ROWS)
    text += "ZONE I=3, J=2, SOLUTIONTIME=0.104, VARSHARELIST=([1-2]=1)\n" + lines(2 * VELOCITY)
    text += "ZONE I=3, J=2, SOLUTIONTIME=0.112, D=(1,2), PASSIVEVARLIST=[4]\n" + lines(VELOCITY[:, :1])
    data = read(text)
    assert (np.unique(data.frame).tolist(), data.dt) == ([0, 1, 3], pytest.approx(0.004))
    check(read(text, frame=1), POINTS, 2 * VELOCITY)
    check(read(text, frame=3), POINTS, VELOCITY * [1, 0])


@pytest.mark.parametrize(
    ("zone", "links"), [("I=3, J=2", ""), ("NODES=6, ELEMENTS=2, ZONETYPE=FEQUADRILATERAL", "1 2 5 4\n2 3 6 5\n")]
)
def test_velocities_in_cells_go_to_their_centres(read, zone, links):
    header = f"{VARIABLES}ZONE {zone}, DATAPACKING=BLOCK, VARLOCATION=([3,4]=CELLCENTERED)\n"
    check(read(header + lines(POINTS.T) + lines(VELOCITY[:2].T) + links), [[1, 10.75], [2, 10.75]], VELOCITY[:2])


def test_a_huge_repeat_count_is_refused(read):
    with pytest.raises(InputError, match="limit of 2 GiB"):
        read(VARIABLES + "ZONE\n40000000000*1\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("header", ["x y u v", "x [µm];T [°C];a [m/s²]", "Düse, run 12", "Run 12, plate\nt y θ"])
def test_text_is_decoded_as_it_was_written(header, encoding):
    text = f"{header}\n0 0.002 1.5707963\n0.5 0.004 3.1415927\n".encode(encoding, "replace")
    assert decode(text) == text.decode(encoding)
