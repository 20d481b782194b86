"""Readers, on made-up numbers in the layouts of the real formats."""

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import rbfp
from helpers import grid
from rbfp import InputError, TrustWarning
from rbfp.io.readers import limits
from rbfp.io.units import Unit, parse_unit
from vectors import GOOD, POINTS, ROWS, VELOCITY, check, lines

FLAGGED = {
    "DaVis text": '#DaVis 8.1 2D-vector 16 2 3 "" "mm" "" "mm" "velocity" "m/s"\n'
    + lines(np.hstack([POINTS, VELOCITY * GOOD[:, None]]), "\t").replace(".", ","),
    "DaVis CSV": "x [mm];y [mm];Velocity u [m/s];Velocity v [m/s];Velocity |V| [m/s]\n"
    + lines(np.c_[POINTS, VELOCITY * GOOD[:, None], GOOD], ";"),
    "TSI Insight": 'TITLE="a" VARIABLES="X mm", "Y mm", "U m/s", "V m/s", "CHC", ZONE I=3, J=2, F=POINT\n'
    + lines(np.c_[ROWS, 2 * GOOD - 1], ", "),
    "Tecplot": 'VARIABLES = "x [mm]"\n"y [mm]" "Vx [m/s]" "Vy [m/s]" "isValid"\n'
    'ZONE T="zone 1", I=3, J=2\nDATAPACKING=BLOCK\n' + lines(np.c_[ROWS, GOOD].T),
    "Dantec": ">>*HEADER*<<\nGridSize:{Width=3, Height=2}\n>>*DATA*<<\n"
    "x,y,x (pix)[pix],y (pix)[pix],x (mm)[mm],y (mm)[mm],U pix[pix],V pix[pix],U[m/s],V[m/s],Status\n"
    + lines(np.c_[POINTS // 1, 9 * POINTS, POINTS, 7 * VELOCITY, VELOCITY, 16 - 16 * GOOD], ","),
    "OpenPIV": "# x\ty\tu\tv\tflags\tmask\n" + lines(np.c_[ROWS * [1e-3, 1e-3, 1, 1], 1 - GOOD, 0 * GOOD], "\t"),
    "PIVlab": "PIVlab, ASCII chart output\nFRAME: 1, filenames: a, b\nx [mm],y [mm],u [m/s],v [m/s],Vector type [-]\n"
    + lines(np.c_[ROWS, 2 - GOOD], ","),
    "COMSOL text": "% Version: COMSOL 6\n% Nodes: 6\n% Length unit: mm\n% x    y    u (m/s)    v (m/s)\n"
    + lines(np.c_[POINTS, np.where(GOOD[:, None], VELOCITY, np.nan)], "    "),
}


@pytest.mark.parametrize("name", FLAGGED)
def test_each_format_honours_its_own_mark(read, name):
    data = read(FLAGGED[name])
    assert data.format == name and sum(data.dropped.values()) == 1
    check(data, POINTS[GOOD == 1] / 1000, VELOCITY[GOOD == 1])


@pytest.mark.parametrize("name", ["DaVis text", "TSI Insight", "Dantec", "COMSOL text"])
def test_a_missing_last_row_is_noticed_where_the_header_counts_them(read, name):
    with pytest.raises(InputError, match="truncated"):
        read(FLAGGED[name].rsplit("\n", 2)[0])


@given(
    values=st.lists(
        st.tuples(*[st.integers(-(10**6), 10**6).map(lambda n: (n + 0.5) / 64)] * 4), min_size=2, max_size=8
    ),
    style=st.sampled_from(
        [(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), ("  ", ","), ("|", "."), (", ", ".")]
    ),
    label=st.sampled_from(["{} [{}]", "{}({})", '"{} {}"']),
    case=st.sampled_from([str.lower, str.upper]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Düse, run 12", "# 2024 10 3"]),
    order=st.permutations(range(4)),
    form=st.sampled_from([".7f", ".14e"]),
)
def test_resaved_tables_give_the_same_vectors(read, values, style, label, case, encoding, newline, title, order, form):
    (separator, decimal), values = style, np.array(values)
    header = [case(label.format(*pair)) for pair in zip("xyuv", ["mm", "mm", "cm/s", "cm/s"], strict=True)]
    rows = [header, *([format(value, form).replace(".", decimal) for value in row] for row in values)]
    text = newline.join([title, *(separator.join(row[index] for index in order) for row in rows)])
    check(read(text.encode(encoding)), values[:, :2] / 1000, values[:, 2:] / 100)


@given(
    st.sampled_from(list(FLAGGED.values())),
    st.integers(0, 500),
    st.integers(0, 30),
    st.binary(max_size=6) | st.text(' \n\t,;"=-e19', max_size=6).map(str.encode),
)
@pytest.mark.filterwarnings("ignore::rbfp.TrustWarning")
def test_damage_gives_vectors_or_one_line_but_never_a_crash(read, content, start, length, insert):
    content = content.encode()
    try:
        data = read(content[:start] + insert + content[start + length :])
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(data.velocity).all() and data.points.shape == data.velocity.shape


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (bytes(range(256)) * 4, "binary"),
        ("x,y,u,v\n", "no table"),
        ("x,y,u,v\n" + lines(ROWS, ",") + "1,2,3", "line 8 has 3 values"),
        ("x,y,u,v\n1,2,3\n" + lines(ROWS, ","), "line 2 has 3 values"),
        ("x,y,u,v\n" + lines(ROWS, ",") + "1,2,3,oops\n", "'oops' in data row 7"),
        ("x,y,u,v,time\n" + lines(np.c_[ROWS, GOOD], ",") + "1,2,3,4,late\n", "'late' in data row 7"),
        ("x,y,u,v,time [s]\n" + lines(ROWS, ",").replace("\n", ",0.1 s\n"), "'0.1 s' in data row 1"),
        ("x;y;u;v\n1,200;2;3;4\n2,500;3;4;5\n", "--decimal"),
        ("a,b,c,d\n" + lines(ROWS, ","), "--columns"),
        ("x,y,u,v,u\n" + lines(np.c_[ROWS, GOOD], ","), "could each be u"),
        (lines(np.c_[ROWS, ROWS]), "--columns"),
        ("x [px],y [px],u [px/frame],v [px/frame]\n" + lines(ROWS, ","), "--pixel-size"),
        ("x [mm],y [mm],u [mm],v [mm]\n" + lines(ROWS, ","), "--frame-interval"),
        ("x [mm],y [mm],u,v\n" + lines(100 * np.array(ROWS), ","), "--velocity-unit"),
        ("x [blurb],y [blurb],u,v\n" + lines(ROWS, ","), "--length-unit"),
        ("x [s],y [s],u [m/s],v [m/s]\n" + lines(ROWS, ","), "--length-unit"),
    ],
)
def test_what_is_ambiguous_or_broken_names_the_remedy(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_oversized_file_states_the_limit(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 2 GiB"):
        rbfp.read(tmp_path / "huge")


def test_options(read):
    text = "a b c d flag\n" + lines(np.c_[ROWS, GOOD])
    mapping = {"x": "a", "y": 2, "u": "C", "v": "-d"}
    data = read(text, columns=mapping, valid="flag=1", pixel_size=0.01, frame_interval=0.5, y_down=True)
    check(data, POINTS[GOOD == 1] * [0.01, -0.01], VELOCITY[GOOD == 1] * 0.02)
    assert "SI" in read("x y u v\n" + lines(ROWS)).notes[0]
    check(
        read("x;y;u;v\n1.200,5;2;3;4\n2,5;3;4;5\n", decimal=",", length_unit="m"),
        [[1200.5, 2], [2.5, 3]],
        [[3, 4], [4, 5]],
    )


def test_units_in_a_second_header_row(read):
    check(read("x,y,u,v\nmm,mm,m/s,m/s\n" + lines(ROWS, ",")), POINTS / 1000)


@pytest.mark.parametrize("text", ["mm/s", "MM/S", "mm s-1", "mm·s⁻¹", "mm_s", "µm/ms", "mm/sec", "mms^-1"])
def test_spellings_of_a_unit(text):
    unit = parse_unit(text)
    assert (unit.factor, unit.length, unit.time) == (pytest.approx(1e-3), 1, -1)


def test_units_of_pressure_keep_their_case():
    factors = [parse_unit(text).factor for text in ("mPa", "MPa", "mmHg", "KPA", "mbar")]
    assert factors == pytest.approx([1e-3, 1e6, 133.322, 1e3, 100], rel=1e-5)
    assert parse_unit("ms^-1") == parse_unit("m.s-1") == Unit(1.0, 1, -1) != parse_unit("ms")


def test_units_are_not_evaluated():
    assert parse_unit("(m/s)^2") == parse_unit("m²/s²") == Unit(1.0, 2, -2)
    for text in ("9**9**9**9", "m**9**9", "__import__('os')"):
        with pytest.raises(InputError, match="not a known unit"):
            parse_unit(text)


def test_zero_blocks_are_masks_but_zero_lines_are_walls(read):
    points = grid(np.arange(20.0), np.arange(15.0) / 8)
    body = (np.abs(points[:, 0] - 10) < 3) & (np.abs(points[:, 1] - 1) < 0.3)
    velocity = np.where((body | (points[:, 1] == 0))[:, None], 0.0, [1.0, 0.5])
    data = read("x y u v\n" + lines(np.hstack([points, velocity])))
    check(data, points[~body], velocity[~body])
    assert data.dropped == {"in blocks of exact zeros, taken as a mask": 25}


def test_stereo_plane_is_planar_and_warns_only_if_the_third_component_matters(read):
    check(read("x y z u v w\n" + lines(np.c_[POINTS, 0 * GOOD + 3, VELOCITY, 1e-3 * GOOD])))
    with pytest.warns(TrustWarning, match="out-of-plane"):
        check(read("x y u v w\n" + lines(np.c_[ROWS, GOOD])))


def test_stress_and_uncertainty_columns(read):
    header = "x [mm];y [mm];u [mm/s];v [mm/s];Reynolds stress Rxx [(m/s)^2];u'v';RYY;Uncertainty u;Uncertainty v\n"
    data = read(header + lines(np.c_[ROWS, np.tile([1, 2, 3, 4, 5], (6, 1))], ";"), y_down=True)
    np.testing.assert_allclose(data.reynolds_stress[0], [[1, -2e-6], [-2e-6, 3e-6]])
    np.testing.assert_allclose(data.uncertainty[0], [4e-3, 5e-3])


def test_shake_the_box_zones_are_frames(read):
    values = np.random.default_rng(0).integers(1, 99, (7, 11))
    names = "x[mm] y[mm] z[mm] I Vx[m/s] Vy[m/s] Vz[m/s] trackID Ax[m/s^2] Ay[m/s^2] Az[m/s^2]"
    text = 'TITLE = "tracks"\nVARIABLES = ' + " ".join(f'"{name}"' for name in names.split()) + "\n"
    for index, zone in enumerate(np.split(values, [3])):
        text += f'ZONE T="Snapshot {index:04}"\nSTRANDID=1, SOLUTIONTIME={index}\n'
        text += f"I={len(zone)}, J=1, K=1, ZONETYPE = Ordered\n"
        text += "DATAPACKING = POINT\n" + lines(zone)
    data = read(text)
    check(data, values[:, :3] / 1000, values[:, 4:7])
    assert data.frame.tolist() == [0, 0, 0, 1, 1, 1, 1]
    np.testing.assert_array_equal(read(text, frame=1).acceleration, values[3:, 8:])


def test_openptv_follows_links_into_the_neighbouring_frames(tmp_path):
    start, speed = np.array([[1.0, 2, 3], [4, 6, 5], [7, 8, 9]]), np.array([0.5, 0.25, -1])
    for step, links in (
        (-1, [[-1, 2], [-1, 1], [-1, 0]]),
        (0, [[2, 2], [1, -2], [0, 0]]),
        (1, [[2, -2], [-1, -2], [0, -2]]),
    ):
        positions = start + step * speed + step**2 * 0.125
        (tmp_path / f"ptv_is.{10 + step:03}").write_text(
            "3\n" + lines(np.c_[links, positions[::-1] if step else positions])
        )
    data = rbfp.read(tmp_path / "ptv_is.010", frame_interval=0.01)
    check(data, start[[0, 2]] / 1000, np.tile(speed / 10, (2, 1)))
    np.testing.assert_allclose(data.acceleration, 2.5)
    with pytest.warns(TrustWarning, match="--frame-interval"):
        rbfp.read(tmp_path / "ptv_is.010")


def test_named_arrays_in_every_container(tmp_path):
    arrays = {
        "x": POINTS[:3, 0],
        "y": POINTS[::3, 1],
        "U": VELOCITY[:, 0].reshape(2, 3),
        "V": VELOCITY[:, 1].reshape(2, 3),
    }
    np.savez(tmp_path / "a.npz", **arrays)
    np.savez(tmp_path / "b.npz", points=POINTS, velocity=VELOCITY)
    savemat(tmp_path / "c.mat", {"run": arrays})
    with h5py.File(tmp_path / "d.h5", "w") as file:
        file.create_group("piv").update(arrays)
    coordinates = {axis: (axis, 1000 * arrays[axis], {"units": "mm"}) for axis in "xy"}
    dataset = xr.Dataset({name: (("y", "x"), arrays[name], {"units": "m s-1"}) for name in "UV"}, coordinates)
    dataset.to_netcdf(tmp_path / "e.nc")
    dataset.to_netcdf(tmp_path / "f.nc", format="NETCDF3_CLASSIC")
    check(rbfp.read(dataset))
    for path in sorted(tmp_path.iterdir()):
        check(rbfp.read(path))
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        with pytest.raises(InputError, match="truncated"):
            rbfp.read(path)


def test_square_grid_with_bare_axes_is_ambiguous(tmp_path):
    np.savez(tmp_path / "a.npz", x=[1, 2], y=[3, 4], u=np.eye(2), v=np.eye(2))
    with pytest.raises(InputError, match="two equal sides"):
        rbfp.read(tmp_path / "a.npz")


def test_pickles_are_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.savez(tmp_path / "a.npz", x=[1], y=[1], v=[1], u=np.array([Trap()], dtype=object))
    with pytest.raises(InputError, match="pickled"):
        rbfp.read(tmp_path / "a.npz")
    assert not (tmp_path / "ran").exists()
