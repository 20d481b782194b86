"""Ordinary slips in a file or a command give the right pressure, or a refusal that names the remedy."""

import re

import h5py
import numpy as np
import pytest
import xarray as xr
from PIL import Image

import rbfp
from helpers import grid
from rbfp import flows
from rbfp.cli.main import main
from rbfp.io.auxiliary.images import read_masks
from rbfp.io.auxiliary.motions import read_motion
from rbfp.io.auxiliary.outlines import read_polygon, read_traces
from rbfp.io.auxiliary.tables import Conventions

WATER = ["--density", "998", "--viscosity", "1e-3", "--no-picture"]
POINTS = grid(np.linspace(-0.03, 0.03, 26), np.linspace(-0.02, 0.02, 20))
SI = "x [m],y [m],u [m/s],v [m/s]"


def vortex(points, time=0.0):
    """A Lamb–Oseen vortex that drifts at 0.1 m/s."""
    offsets = points - [0.1 * time, 0]
    squares = np.sum(offsets**2, axis=1, keepdims=True)
    return 0.004 * offsets[:, ::-1] * [-1, 1] * -np.expm1(-squares / 0.01**2) / squares + [0.1, 0]


def write(header, *columns, name="piv.csv"):
    np.savetxt(name, np.column_stack(columns), "%.9g", ",", header=header, comments="", encoding="utf-8")
    return name


def refusal(capsys, *arguments):
    assert main(["pressure", *arguments]) == 1
    return capsys.readouterr().err


@pytest.mark.parametrize(
    ("names", "row"),
    [
        ("u_rms,v_rms,uv", [2, 3, -1]),
        ("RMS Vx,RMS Vy,-<uv>", [2, 3, 1]),
        ("u'^2,v'^2,−u'v'", [4, 9, 1]),
        ("uu,v_std,minus_uv", [4, 3, 1]),
    ],
)
def test_stresses_are_read_under_any_spelling_and_sign(names, row, folder):
    data = rbfp.read(write(f"{SI},{names}", POINTS, vortex(POINTS), np.tile(row, (len(POINTS), 1))))
    np.testing.assert_allclose(data.reynolds_stress[0], [[4, -1], [-1, 9]])


@pytest.mark.parametrize("names", ["urms,vrms", "uu,vv", "TKE,other"])
def test_a_turbulent_mean_that_lacks_a_stress_is_not_solved_as_laminar(names, folder, capsys):
    name = write(f"{SI},{names}", POINTS, vortex(POINTS), 1 + POINTS)
    assert re.search("lacks .*uv", refusal(capsys, name, *WATER))
    assert main(["pressure", name, *WATER, "--model", "steady"]) == 0


@pytest.mark.parametrize(("name", "good", "bad"), [("Info", 1, 0), ("code", 0, 7), ("isBad", 0, 1), ("piv_ok", 1, 0)])
@pytest.mark.parametrize("kind", ["patch", "scattered", "fading"])
def test_a_column_that_marks_unlike_vectors_is_a_flag(name, good, bad, kind, folder):
    radii = np.hypot(*POINTS.T)
    scattered = np.random.default_rng(0).uniform(size=len(POINTS)) < 0.1
    marked = {"patch": POINTS[:, 0] > 0.02, "scattered": scattered, "fading": radii < 0.01}[kind]
    gain = np.where(marked, np.sin(50 * np.pi * radii) ** 2 if kind == "fading" else 0.4, 1.0)
    data = rbfp.read(write(f"{SI},{name}", POINTS, gain[:, None] * vortex(POINTS), np.where(marked, bad, good)))
    np.testing.assert_allclose(data.points, POINTS[~marked], atol=1e-9)


def test_a_zone_is_no_flag_and_two_halves_that_disagree_are_asked_about(folder):
    zone = POINTS[:, 0] > 0.004
    assert len(rbfp.read(write(f"{SI},camera", POINTS, vortex(POINTS), 1 + zone)).points) == len(POINTS)
    with pytest.raises(rbfp.InputError, match="--valid camera=1"):
        rbfp.read(write(f"{SI},camera", POINTS, vortex(POINTS) + 0.2 * zone[:, None], 1 + zone))


def frames(scale=1.0, speed=1.0):
    parts = [np.c_[scale * POINTS, speed * vortex(POINTS, 0.02 * n), np.full(len(POINTS), n)] for n in range(3)]
    return np.vstack(parts)


def test_dt_does_not_stand_in_for_the_pulse_separation(folder, capsys):
    name = write("x [px],y [px],u [px/frame],v [px/frame],frame", frames(1e4, 1e4 * 1e-3))
    options = [name, *WATER, "--pixel-size", "1e-4", "--dt", "0.02"]
    assert "--pulse-separation" in refusal(capsys, *options)
    assert main(["pressure", *options, "--pulse-separation", "1e-3"]) == 0
    assert np.nanmean(xr.load_dataset("pressure.nc")["u"]) == pytest.approx(0.1, rel=0.05)
    assert "both give" in refusal(capsys, *options, "--pulse-separation", "1e-3", "--frame-interval", "0.02")


@pytest.mark.parametrize("dt", ["8e-5", "1e-3"])
def test_the_pulse_separation_does_not_pass_for_dt(dt, folder, capsys):
    assert "in about 0.02 s" in refusal(capsys, write(f"{SI},frame", frames()), *WATER, "--dt", dt)


@pytest.mark.parametrize(
    ("scale", "speed", "options", "words"),
    [
        (1e3, 1, [], "--length-unit"),
        (1e2, 1, [], "--length-unit"),
        (1, 1e3, [], "--velocity-unit"),
        (1e3, 1e3, ["--length-unit", "mm"], "--velocity-unit"),
        (1e3, 10, ["--length-unit", "mm"], "--velocity-unit"),
        (1e3, 1e3, ["--velocity-unit", "mm/s"], "--length-unit"),
    ],
)
def test_a_missing_unit_is_asked_for(scale, speed, options, words, folder, capsys):
    assert words in refusal(capsys, write("x,y,u,v", scale * POINTS, speed * vortex(POINTS)), *WATER, *options)


@pytest.mark.parametrize(("density", "viscosity"), [("998", "1e-6"), ("1200", "4e-5"), ("13500", "1.1e-7")])
def test_a_kinematic_viscosity_is_refused(density, viscosity, folder, capsys):
    name = write(SI, POINTS, vortex(POINTS))
    assert "kinematic" in refusal(capsys, name, "--density", density, "--viscosity", viscosity)


def test_a_reversed_v_is_turned_back_and_swapped_axes_are_asked_about(folder, capsys):
    assert main(["pressure", write(SI, POINTS, vortex(POINTS) * [1, -1]), *WATER]) == 0
    assert "v was reversed" in capsys.readouterr().out
    np.testing.assert_allclose(xr.load_dataset("pressure.nc")["v"].values.ravel(), vortex(POINTS)[:, 1], atol=0.01)
    assert "--columns u=v,v=u" in refusal(capsys, write(SI, POINTS, vortex(POINTS)[:, ::-1]), *WATER)


def test_a_shake_cannot_be_removed_without_a_wall():
    with pytest.raises(rbfp.InputError, match="remove_shake needs a wall"):
        rbfp.reconstruct_series([(POINTS, vortex(POINTS))] * 9, dt=0.1, density=1, viscosity=0, remove_shake=True)


def test_a_circle_that_the_edge_cuts_has_no_warning_about_its_normals():
    circle, outward = flows.ball([0.034, 0], 0.01, 60)
    points = POINTS[np.hypot(*(POINTS - [0.034, 0]).T) > 0.01]
    moving = rbfp.Wall(circle, -outward, [0.1, 0])
    velocity = np.random.default_rng(0).normal([0.1, 0], 1e-4, points.shape)
    field = rbfp.reconstruct(points, velocity, density=998, viscosity=1e-3, boundaries=[moving])
    assert not any("normals" in text for text in field.diagnostics.warnings)


def test_sparse_frames_keep_their_reynolds_stresses():
    rng = np.random.default_rng(0)
    clouds = rng.uniform(size=(12, 40, 2))
    variance = 0.1 * np.sin(np.pi * clouds[..., 1]) ** 2
    given = [
        {"points": points, "velocity": (1 + points[:, 1:]) * [1, 0], "reynolds_stress": own[:, None, None] * np.eye(2)}
        for points, own in zip(clouds, variance, strict=True)
    ]
    field = list(rbfp.reconstruct_series(given, dt=0.1, density=1, viscosity=0))[6]
    assert np.std(field.pressure(clouds[6]) + variance[6]) < 0.25 * variance[6].std()


@pytest.mark.parametrize("names", ["rx,ry,rz,rw", "Rotation X,Rotation Y,Rotation Z,Rotation W", "q1,q2,q3,q0"])
def test_a_quaternion_is_not_taken_for_euler_angles(names, folder):
    name = write(f"time,x,y,z,{names}", [[0, 0, 0, 0, 0.1, 0.2, 0.4, 0.89], [1, 0, 0, 0, 0.1, 0.2, 0.4, 0.89]])
    values = read_motion(folder / name, Conventions(), 3)[0].values
    assert [values[part][0] for part in ("qx", "qy", "qz", "qw")] == [0.1, 0.2, 0.4, 0.89]


@pytest.mark.parametrize("kind", ["labels", "far labels", "palette", "nan", "nan in data", "turned"])
def test_a_mask_shows_all_its_bodies(kind, folder):
    labels = np.zeros((30, 40), dtype=np.uint8)
    labels[5:12, 5:15], labels[15:25, 20:30] = 1, 2
    name, options = "mask.tif" if "nan" in kind else "mask.png", {}
    if "nan" in kind:
        shades = np.random.default_rng(0).uniform(size=labels.shape) * (kind != "nan")
        image = Image.fromarray(np.where(labels > 0, np.nan, shades).astype(np.float32))
    else:
        image = Image.fromarray(labels**7 if kind == "far labels" else labels)
    if kind == "palette":
        image.putpalette([0, 0, 0, 255, 0, 0, 0, 255, 0])
    if kind == "turned":
        image, options["exif"] = image.transpose(Image.Transpose.ROTATE_90), Image.Exif()
        options["exif"][0x0112] = 6
    image.save(name, **options)
    np.testing.assert_array_equal(next(read_masks(folder / name)), labels > 0)


@pytest.mark.parametrize("title", ["CLARK Y", "2412 NACA", "63 215", "S1223 (smoothed), 12%", "Z", "x y", "1 0"])
def test_an_airfoil_may_have_any_title(title, folder):
    (folder / "foil.dat").write_text(f"{title}\n1 0.001\n0.5 0.06\n0 0\n0.5 -0.04\n1 -0.001\n")
    corners = read_polygon(folder / "foil.dat", Conventions(), None)
    assert len(corners) == 5 + (title == "1 0") and corners[-4].tolist() == [0.5, 0.06]


def test_deeplabcut_may_track_several_animals(folder):
    parts = [(who, part) for who in ("fish1", "fish2") for part in ("nose", "fin", "tail")]
    header = [
        "scorer" + ",net" * 18,
        "individuals" + "".join(f",{who}" * 3 for who, _ in parts),
        "bodyparts" + "".join(f",{part}" * 3 for _, part in parts),
        "coords" + ",x,y,likelihood" * 6,
    ]
    rows = [f"{frame}" + "".join(f",{n + frame},{10 * n},0.9" for n in range(6)) for frame in range(3)]
    rows[1] = "1" + ",,," * 3 + rows[1][rows[1].index(",4,30") :]
    (folder / "fish.csv").write_text("\n".join(header + rows) + "\n")
    with pytest.raises(rbfp.InputError, match="2 bodies"):
        read_traces(folder / "fish.csv", Conventions(), None, False)
    traces = read_traces(folder / "fish.csv", Conventions(), "fish2", False)
    assert traces.points[3:6].tolist() == [[4, 30], [5, 40], [6, 50]]


@pytest.mark.parametrize(("name", "sign"), [("DLTdv8_data_xypts.csv", -1), ("DLTdv7_data_xypts.csv", 1)])
def test_dltdv_counts_y_down_from_version_8(name, sign, folder):
    write("pt1_cam1_X,pt1_cam1_Y,pt2_cam1_X,pt2_cam1_Y", [[1, 2, 3, 4]] * 2, name=name)
    traces = read_traces(folder / name, Conventions(pixel_size=1.0, y_down=True), None, False)
    assert traces.points[0].tolist() == [1, 2 * sign]


@pytest.mark.parametrize("names", ["x0,y0,x1,y1", "X_1,Y_1,X_2,Y_2", "xA,yA,xB,yB"])
def test_two_pulses_give_the_velocity_at_their_midpoint(names, folder):
    half = 1e3 * 5e-4 * vortex(POINTS)
    data = rbfp.read(write(names, 1e3 * POINTS - half, 1e3 * POINTS + half), length_unit="mm", pulse_separation=1e-3)
    np.testing.assert_allclose(np.hstack([data.points, data.velocity]), np.hstack([POINTS, vortex(POINTS)]), atol=1e-6)


def test_a_file_of_numbered_particles_for_each_frame_gives_tracks(folder):
    rng = np.random.default_rng(0)
    start, velocity = rng.uniform(0, 50, (60, 3)), rng.normal(size=(60, 3))
    for frame in range(5):
        rows = np.c_[start + velocity * frame, np.arange(60)][rng.permutation(60)]
        header = 'VARIABLES = "X" "Y" "Z" "PartID"\nZONE I=60, F=POINT'
        np.savetxt(f"p_{frame + 8}.dat", rows, header=header, comments="")
    data = rbfp.read("p_10.dat", length_unit="mm", frame_interval=1e-3)
    np.testing.assert_allclose(np.sort(data.velocity, axis=0), np.sort(velocity, axis=0), atol=1e-4)


@pytest.mark.parametrize("suffix", [".h5", ".nc", ".npz"])
def test_a_small_file_may_not_declare_huge_arrays(suffix, folder):
    if suffix == ".npz":
        np.savez_compressed("huge.npz", **dict.fromkeys("xyuv", np.zeros((4000, 4000), dtype=np.int8)))
    else:
        with h5py.File(f"huge{suffix}", "w") as file:
            for name in "xyuv":
                file.create_dataset(name, (7000, 7000), "f4", compression="gzip")
    with pytest.raises(rbfp.InputError, match="the limit for a file of its size"):
        rbfp.read(f"huge{suffix}")


@pytest.mark.parametrize("own", ["run_probes.csv", "run.png"])
def test_a_file_that_was_not_named_is_replaced_only_if_rbfp_wrote_it(own, folder, capsys):
    write(SI, POINTS, vortex(POINTS))
    (folder / "case.yaml").write_text("{files: piv.csv, density: 998, viscosity: 0.001, probes: [[0, 0]]}")
    command = ["pressure", "--case", "case.yaml", "-o", "run.nc"]
    assert main(command) == main(command) == 0
    (folder / own).write_text("x,y\n1,2\n")
    assert own in refusal(capsys, *command[1:])
    assert (folder / own).read_text() == "x,y\n1,2\n"


def test_a_shorter_run_leaves_no_frames_of_an_earlier_one(folder):
    command = ["pressure", write(f"{SI},frame", frames()), *WATER, "--dt", "0.02", "-o", "film.pvd", "-o", "film.fit"]
    assert main(command) == 0
    (folder / "film_frames/notes.txt").write_text("mine")
    assert main([*command, "--frames", "0:2"]) == 0
    assert sorted(path.name for path in folder.glob("film_frames/*")) == ["00000.vtu", "00001.vtu", "notes.txt"]
    assert len(list(folder.glob("film_fit_frames/*"))) == 2
