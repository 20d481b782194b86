"""Motions, outlines, airfoils, taps and masks, as people and programs write them."""

import numpy as np
import pytest
from PIL import Image

from rbfp import InputError
from rbfp.io.auxiliary.images import read_masks
from rbfp.io.auxiliary.motions import read_motion
from rbfp.io.auxiliary.outlines import read_polygon, read_traces
from rbfp.io.auxiliary.tables import Conventions

PLAIN = Conventions()


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "time_s,y_mm,angle_deg\n0,2,90\n0.5,4,180\n",
        "t;y;theta\nms;cm;deg\n0;0,2;90\n500;0,4;180\n",
        "time [s],heave [mm],pitch [°]\n0,2,90\n0.5,4,180\n",
        "t,y,y_cmd,theta\n0,0.002,9,1.5707963\n0.5,0.004,9,3.1415927\n",
        "Run 12, pitching plate\nt y θ\n0 0.002 1.5707963\n0.5 0.004 3.1415927\n",
        ",time,y,angle,force [N]\n0,0,0.002,1.5707963,7\n1,0.5,0.004,3.1415927,7\n",
    ],
)
def test_a_motion_is_read_by_its_header(table, text):
    motion, diagnosis = read_motion(table(text), PLAIN, 2)
    np.testing.assert_allclose(motion.stacked(["time", "y", "angle"]), [[0, 2e-3, np.pi / 2], [0.5, 4e-3, np.pi]], 1e-6)
    assert diagnosis is None and "x" not in motion.values


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,y,heave\n0,1,2\n1,2,3\n", "could both be y"),
        ("t,y,travel [mm]\n0,1,2\n1,2,3\n", "'travel' could be x"),
        ("t,y [s]\n0,1\n1,2\n", "no unit of length"),
        ("t,x [px]\n0,1\n1,2\n", "pixel_size"),
        ("t,y\n0,1\n1,2\n2,two\n3,4\n4,5\n", r"table\.csv.*'y'.*row 3"),
    ],
)
def test_an_unclear_motion_is_a_question(table, text, words):
    with pytest.raises(InputError, match=words):
        read_motion(table(text), PLAIN, 2)


def test_columns_settle_it(table):
    chosen = Conventions(columns={"y": "-heave"})
    assert read_motion(table("t,y,heave\n0,1,2\n1,2,3\n"), chosen, 2)[0].values["y"].tolist() == [-2, -3]


def test_rows_and_columns_are_pixels_in_that_order(table):
    traces = read_traces(table("row,col\n1,2\n3,4\n"), Conventions(1e-3, pixel_size=0.5, y_down=True), None, True)
    assert traces.points.tolist() == [[1, -0.5], [2, -1.5]]


def test_deeplabcut_leaves_out_what_is_unlikely(table):
    header = "scorer,m,m,m,m,m,m\nbodyparts,nose,nose,nose,tail,tail,tail\ncoords,x,y,likelihood,x,y,likelihood\n"
    traces = read_traces(table(header + "0,1,2,0.99,3,4,0.9\n1,5,6,0.01,7,8,1\n"), PLAIN, None, False)
    np.testing.assert_array_equal(traces.points, [[1, 2], [3, 4], [np.nan, np.nan], [7, 8]])
    assert traces.table.values["frame"].tolist() == [0, 0, 1, 1]


def test_dltdv_has_a_row_for_each_frame(table):
    text = "pt1_cam1_X,pt1_cam1_Y,pt2_cam1_X,pt2_cam1_Y\n1,2,3,4\nNaN,NaN,7,8\n"
    traces = read_traces(table(text), Conventions(pixel_size=2.0), None, False)
    np.testing.assert_array_equal(traces.points, [[2, 4], [6, 8], [np.nan, np.nan], [14, 16]])


def test_numbered_landmarks_follow_their_numbers_and_named_ones_their_columns(table):
    numbered = table("pt10_X,pt10_Y,pt1_X,pt1_Y,pt2_X,pt2_Y\n10,0,1,0,2,0\n")
    assert read_traces(numbered, PLAIN, None, False).points[:, 0].tolist() == [1, 2, 10]
    named = table("nose_x,nose_y,fin2_x,fin2_y,fin1_x,fin1_y\n10,0,1,0,2,0\n")
    assert read_traces(named, PLAIN, None, False).points[:, 0].tolist() == [10, 1, 2]


def test_one_of_two_bodies_must_be_chosen(table):
    path = table("id,x,y\n" + "".join(f"{body},{body + n},{n * n}\n" for body in (1, 2) for n in range(4)))
    with pytest.raises(InputError, match="2 bodies"):
        read_polygon(path, PLAIN, None)
    assert read_polygon(path, PLAIN, "2")[:, 0].tolist() == [2, 3, 4, 5]


def test_an_airfoil_may_have_a_title_and_count_its_sides(table):
    upper, lower = "0 0\n0.5 0.06\n1 0\n", "0 0\n0.5 -0.04\n1 0\n"
    assert read_polygon(table(f"E387 AIRFOIL\n3. 3.\n\n{upper}\n{lower}"), PLAIN, None).shape == (6, 2)
    assert read_polygon(table("NACA 0012\n1 0\n0.5 0.06\n0 0\n0.5 -0.06\n1 0\n"), PLAIN, None).shape == (5, 2)


@pytest.mark.parametrize(("fluid", "body"), [(0, 255), (255, 0), (0, 1)])
def test_the_fluid_has_the_colour_of_a_masks_border(tmp_path, fluid, body):
    solid = np.pad(np.ones((4, 6), dtype=bool), 5)
    Image.fromarray(np.where(solid, body, fluid).astype(np.uint8)).save(tmp_path / "mask.png")
    np.testing.assert_array_equal(next(read_masks(tmp_path / "mask.png")), solid)


def test_a_photograph_is_no_mask(tmp_path):
    Image.fromarray(np.arange(256, dtype=np.uint8).reshape(16, 16)).save(tmp_path / "photo.png")
    with pytest.raises(InputError, match="no mask"):
        list(read_masks(tmp_path / "photo.png"))


@pytest.mark.parametrize("cell", ["n/a", "", "about 6"])
def test_a_damaged_first_corner_is_not_taken_for_a_title(table, cell):
    path = table(f"x,y\n{cell},0.5\n1.5,3.25\n-6.5,0.25\n-1.25,-3.5\n")
    with pytest.raises(InputError, match="data row 1"):
        read_polygon(path, PLAIN, None)
