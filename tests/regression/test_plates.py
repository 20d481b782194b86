"""Plates, across which the pressure jumps; walls that touch; and vectors that are means over windows."""

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import rbfp
from helpers import ROOT, fit, grid
from rbfp import flows
from rbfp.bases.cell_tree import CellTree
from rbfp.bases.hierarchical import HierarchicalBasis, Jumps
from rbfp.cli.main import main
from rbfp.estimation.window_bias import bias_weights
from rbfp.geometry.contact import dry_points
from rbfp.geometry.curves import one_face
from rbfp.geometry.plates import MidSurface, Plates

FLOW = flows.Plate(wall_points=60)
(PLATE,) = FLOW.boundaries()
TWICE = rbfp.Wall(PLATE.points * [1, 0], PLATE.normals, areas=PLATE.areas)


@pytest.fixture(scope="module")
def measured():
    rng = np.random.default_rng(0)
    truth = FLOW.sample(1500, rng)
    return truth, rng.normal(truth.velocity, 0.005)


@pytest.fixture(scope="module")
def field(measured):
    return fit(FLOW, measured[0].points, measured[1], boundaries=[TWICE])


def test_a_plate_of_no_thickness_carries_its_load(field, measured):
    """The pressure is infinite at the edges, so it is judged from a particle's spacing away."""
    truth = measured[0]
    rows = np.hypot(np.abs(truth.points[:, 0]) - 0.5, truth.points[:, 1]) > 0.04
    assert np.std((field.pressure(truth.points) - truth.pressure)[rows]) < 0.02 * truth.pressure[rows].std()
    miss = np.linalg.norm(field.force(TWICE).total - FLOW.force_at(0))
    assert miss < min(0.05 * FLOW.force_at(0)[1], 3 * np.linalg.norm(field.force_uncertainty(TWICE)))


def test_each_face_has_its_own_pressure_and_half_of_the_load(field):
    inner = np.abs(PLATE.points[:, 0]) < 0.35
    np.testing.assert_allclose(field.pressure(TWICE.points)[inner], FLOW.pressure(PLATE.points)[inner], rtol=0.1)
    front = rbfp.Wall(TWICE.points[:60], TWICE.normals[:60], areas=TWICE.areas[:60])
    assert field.force(front).total[1] == pytest.approx(FLOW.force_at(0)[1] / 2, rel=0.1)


def test_a_field_of_format_version_5_keeps_its_jump():
    stored = rbfp.load(ROOT / "tests/stored/field_v5.nc")
    assert stored.force(TWICE).total[1] == pytest.approx(14.1686, rel=1e-4)
    front, back = stored.pressure([[0, -0.01], [0, 0.01]])
    assert front - back == pytest.approx(8, rel=0.15)


def test_a_saved_field_keeps_both_sides(field, tmp_path):
    field.save(tmp_path / "plate.nc")
    again = rbfp.load(tmp_path / "plate.nc")
    np.testing.assert_array_equal(again.pressure(TWICE.points), field.pressure(TWICE.points))
    np.testing.assert_array_equal(again.force(TWICE).total, field.force(TWICE).total)
    np.testing.assert_array_equal(again.force_uncertainty(TWICE), field.force_uncertainty(TWICE))


@pytest.mark.parametrize("shape", ["polyline: [[-0.5, 0], [0.5, 0]]", "polygon: [[-0.5, 0], [0.5, 0], [0.1, 0]]"])
def test_a_line_and_an_outline_of_no_thickness_are_plates_in_a_case_file(shape, measured, folder):
    table = np.hstack([measured[0].points, measured[1]])
    np.savetxt("plate.csv", table, delimiter=",", header="x [m],y [m],u [m/s],v [m/s]", comments="")
    (folder / "case.yaml").write_text(f"files: plate.csv\ndensity: 0\nviscosity: 1\nwalls:\n- {shape}\n")
    assert main(["pressure", "--case", "case.yaml"]) == 0
    assert xr.load_dataset("pressure.nc")["force"].values[0, 1] == pytest.approx(FLOW.force_at(0)[1], rel=0.06)


def test_an_open_line_that_moves_is_a_plate_with_the_load_of_both_faces():
    """Stokes flow has no inertia, so a plate that drifts with its whole flow keeps its load."""
    rng, drift, line = np.random.default_rng(1), np.array([0.3, 0.2]), TWICE.points[:60]
    frames = []
    for time in (-0.05, 0, 0.05):
        points = FLOW.sample(700, rng).points
        frames.append((points + drift * time, rng.normal(FLOW.velocity(points) + drift, 0.005)))
    wall = rbfp.MovingWall([line + drift * time for time in (-0.05, 0, 0.05)])
    field = list(rbfp.reconstruct_series(frames, dt=0.05, density=1e-3, viscosity=1, boundaries=[wall]))[1]
    assert field.force(wall[1]).total[1] == pytest.approx(FLOW.force_at(0)[1], rel=0.12)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_jump_is_its_spline_on_one_side_and_zero_on_the_other(dimension):
    rng = np.random.default_rng(0)
    smooth = HierarchicalBasis.on(CellTree.over(np.zeros(dimension), np.ones(dimension), 0.5))
    rows = rng.permutation(smooth.size)[:20]
    normal = np.ones(dimension) / np.sqrt(dimension)
    surface = MidSurface(np.full((1, dimension), 0.5), normal[None])
    jumps = Jumps(smooth.centres[rows], smooth.widths[rows], np.tile(normal, (20, 1)), surface)
    enriched = HierarchicalBasis(smooth.centres, smooth.widths, jumps=jumps)
    coefficients, points = rng.normal(size=(enriched.size, 2)), rng.uniform(size=(200, dimension))
    below = coefficients[: smooth.size].copy()
    below[rows] += coefficients[smooth.size :]
    sums = [smooth.sums(part, points, 2) for part in (below, coefficients[: smooth.size])]
    expected = np.where(((points - 0.5) @ normal < 0)[:, None, None], *sums)
    np.testing.assert_allclose(enriched.sums(coefficients, points, 2), expected, atol=1e-10)


def test_a_narrow_channel_and_a_cylinder_are_no_plates():
    line = flows.segment([0, 0], [1, 0], 50)[0]
    faces, normals = np.vstack([line, np.add(line, [0, 0.03])]), np.repeat([[0.0, 1.0], [0.0, -1.0]], 50, axis=0)
    thickest = np.full(100, 0.1)
    np.testing.assert_allclose(Plates.among(faces, normals, thickest).thickness, 0.03)
    assert Plates.among(faces, -normals, thickest) is None
    circle, outward = flows.ball([0, 0], 0.3, 100)
    assert Plates.among(circle, -outward, thickest) is None


def test_only_an_outline_without_area_has_one_face():
    arc = np.column_stack([np.linspace(0, 1, 9), np.linspace(0, 1, 9) ** 2])
    assert one_face(np.vstack([arc, arc[-2:0:-1]])).tolist() == list(range(9))
    assert one_face(arc) is None


def test_the_underside_of_a_body_and_the_ground_beneath_it_are_dry():
    block, outward = flows.box([-0.2, 0], [0.2, 0.3], 20)
    ground = flows.segment([-1, 0], [1, 0], 100)[0]
    vectors = grid(np.linspace(-1, 1, 40), np.linspace(0.02, 1, 20))
    vectors = vectors[(np.abs(vectors[:, 0]) > 0.2) | (vectors[:, 1] > 0.3)]
    of_block, of_ground = dry_points([rbfp.Wall(block, -outward), rbfp.Wall(ground, [0, -1])], vectors)
    np.testing.assert_array_equal(of_block, outward[:, 1] < -0.9)
    np.testing.assert_array_equal(of_ground, np.abs(ground[:, 0]) < 0.2)
    faces = [rbfp.Wall(np.add(ground, [0, 0.5]), [0, sign]) for sign in (1, -1)]
    assert not np.any(dry_points(faces, vectors))


@pytest.mark.filterwarnings("ignore::rbfp.TrustWarning")
@pytest.mark.parametrize("solver", ["bspline", "rbf"])
def test_a_body_on_the_ground_has_no_buoyancy_from_its_dry_underside(solver):
    """In still water, only the weight of the column above presses on it."""
    block, outward = flows.box([-0.2, 0], [0.2, 0.3], 20)
    walls = [rbfp.Wall(block, -outward), rbfp.Wall(flows.segment([-1, 0], [1, 0], 60)[0], [0, -1])]
    points = grid(np.linspace(-1, 1, 24), np.linspace(0.03, 1, 14))
    points = points[(np.abs(points[:, 0]) > 0.2) | (points[:, 1] > 0.3)]
    velocity = np.random.default_rng(0).normal(0, 1e-4, points.shape)
    edges = [*walls, rbfp.Taps([[0, 1]], 0.0)]
    field = rbfp.reconstruct(
        points, velocity, density=1000, viscosity=1e-3, gravity=[0, -10], boundaries=edges, solver=solver
    )
    assert field.force(walls[0]).total[1] == pytest.approx(-1e4 * 0.7 * 0.4, rel=0.06)


@pytest.mark.parametrize("is_averaged", [True, False])
def test_means_over_windows_lose_weight_at_a_wall_and_unbiased_vectors_keep_it(is_averaged):
    flow, rng, step = flows.Hiemenz(viscosity=2e-3, angle=0), np.random.default_rng(0), 0.02
    (wall,), (low, high) = flow.boundaries(), flow.bounds()
    axes = np.arange(low[0], high[0], step), np.arange(step, high[1], step)
    points = grid(*axes)
    offsets = grid(*[4 * step * np.linspace(-0.45, 0.45, 10)] * 2) * is_averaged
    samples = points[:, None] + offsets
    velocity = flow.velocity(np.maximum(samples, [-np.inf, 0]).reshape(-1, 2)).reshape(samples.shape)
    velocity = np.average(velocity, axis=1, weights=np.broadcast_to(samples[..., 1:] > 0, samples.shape))
    noise = ndimage.uniform_filter(rng.normal(0, 0.008, (*map(len, axes), 2)), (4, 4, 1)).reshape(-1, 2)
    field = fit(flow, points, velocity + noise, boundaries=[wall], interrogation_window=4 * step)
    gain = field.diagnostics.settings.get("window_bias", 0)
    assert gain > 0.4 if is_averaged else gain < 0.1
    exact = flow.wall_shear(wall.points)
    assert np.linalg.norm(field.wall_shear(wall) - exact) < 0.05 * np.linalg.norm(exact)


def test_a_bias_of_all_vectors_leaves_the_median_one_its_weight():
    assert bias_weights(np.array([0, 99, 199, 399, 1999])) == pytest.approx([1, 1, 1, 0.5, 0.1])


def test_a_window_that_cannot_act_is_refused(measured):
    with pytest.raises(rbfp.InputError, match="interrogation_window cannot act"):
        fit(FLOW, measured[0].points, measured[1], interrogation_window=0.1)
    with pytest.raises(rbfp.InputError, match="only for PIV vectors on a grid"):
        fit(FLOW, measured[0].points, measured[1], boundaries=[TWICE], interrogation_window=0.1)
