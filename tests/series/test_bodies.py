"""The fit in space and time, on exact flows round walls that move."""

import numpy as np
import pytest
from scipy.integrate import odeint
from shapely import Polygon, contains_xy

import rbfp
import unsteady
from helpers import ROOT, grid
from rbfp import flows


@pytest.fixture(scope="module")
def pulsating():
    case = unsteady.pulsating_cylinder(700, 5)
    return case, case.fields()


def test_a_pulsating_cylinder_has_its_pressure_and_power(pulsating):
    case, fields = pulsating
    assert case.wall_error(fields) < 5
    wall, field = case.wall._timed(case.options["dt"])[2], fields[2]
    work = field.pressure(wall.points) * np.sum(wall.normals * wall.velocity, axis=1) @ wall.areas
    assert field.force(case.wall[2]).power == pytest.approx(work, rel=0.1)


def test_its_field_is_saved_whole(pulsating, tmp_path):
    case, fields = pulsating
    fields[1].save(tmp_path / "field.nc")
    loaded, wall = rbfp.load(tmp_path / "field.nc"), case.wall[1]
    assert np.allclose(loaded.pressure(wall.points), fields[1].pressure(wall.points))
    assert np.allclose(loaded.force_uncertainty(wall), fields[1].force_uncertainty(wall))


def test_a_stored_field_of_version_3_opens():
    field, case = rbfp.load(ROOT / "tests/stored/field_v3.nc"), unsteady.pulsating_cylinder(700, 5)
    points = case.frames[2][0]
    exact = case.pressure(points, 2)
    assert np.std(field.pressure(points) - exact) < 0.06 * exact.std()
    assert (field.force_uncertainty(case.wall[2]) > 0).all()


def test_a_waving_sheet_that_is_open_at_both_ends():
    case = unsteady.waving_sheet(700, 5)
    assert case.wall_error(case.fields()) < 5


def test_two_cylinders_have_their_added_mass_moment_and_error_bars():
    """Potential flow, with the slip that it has as the walls' velocity. One of them is half in a shadow."""
    rng, times, centres = np.random.default_rng(0), 0.1 * np.arange(4), np.array([-2.5, 2.5])
    ring = 0.4 * flows.ball([0, 0], 1, 48)[0] @ [1, 1j]

    def velocity(z, time):
        # Each cylinder is a dipole; what it induces at the other is below 1 %.
        own = np.conj((0.1 + time) * (1 - np.sum(0.16 / (z[:, None] - centres) ** 2, axis=1)))
        return np.column_stack([own.real, own.imag])

    frames = []
    for time in times:
        z = rng.uniform([-4, -1.3], [4, 1.3], (1300, 2)) @ [1, 1j]
        z = z[(np.abs(z[:, None] - centres).min(axis=1) > 0.45) & ((abs(z.real - 2.5) > 0.2) | (z.imag > 0))]
        frames.append((np.column_stack([z.real, z.imag]), velocity(z, time) + rng.normal(0, 0.003, (len(z), 2))))
    walls = []
    for z in centres[:, None] + ring:
        points = np.tile(np.column_stack([z.real, z.imag]), (4, 1, 1))
        walls.append(rbfp.MovingWall(points, velocity=[velocity(z, time) for time in times]))
    field = list(rbfp.reconstruct_series(frames, dt=0.1, density=1, viscosity=0, boundaries=walls))[2]
    for wall in walls:
        load, exact = field.force(wall[2], about=[0, -1]), np.array([2 * np.pi * 0.16, 0])
        assert load.total == pytest.approx(exact, abs=0.04)
        assert load.moment == pytest.approx(wall.points[0, :, 0].mean() * load.total[1] - exact[0], abs=0.04)
        assert (np.abs(load.total - exact) < 4 * field.force_uncertainty(wall[2]) + 0.01).all()


def test_a_wall_that_is_misplaced_is_moved_back():
    """Flow along a wall that is given 0.03 too high."""
    rng = np.random.default_rng(0)
    clouds = rng.uniform([0, 0.05], [1, 0.6], (3, 300, 2))
    frames = [(x, x[:, 1:] * (1 - x[:, 1:]) * [1, 0] + rng.normal(0, 0.002, x.shape)) for x in clouds]
    wall = rbfp.Wall(flows.segment([0, 0.03], [1, 0.03], 30)[0], [0, -1])
    field = next(rbfp.reconstruct_series(frames, dt=0.1, density=1, viscosity=0.1, boundaries=[wall]))
    about = field.diagnostics.settings
    assert about["wall_shift"][0][1] + about["wall_growth"][0] == pytest.approx(-0.03, abs=0.005)
    assert field.wall_shear(wall)[:, 0].mean() == pytest.approx(0.1, rel=0.05)
    assert field.force(wall).power == 0


def test_a_mask_that_moves_without_a_wall_has_honest_error_bars():
    """A cylinder that is towed through fluid at rest, seen on a grid."""
    rng, nodes = np.random.default_rng(0), np.stack(np.meshgrid(*[np.linspace(-1.5, 1.5, 50)] * 2), -1).reshape(-1, 2)
    offsets = [z[np.abs(z) > 0.53] for frame in range(5) for z in [nodes @ [1, 1j] - 0.12 * frame]]
    frames = [
        (np.c_[z.real + 0.12 * frame, z.imag], np.c_[u.real, u.imag] + rng.normal(0, 0.004, (len(z), 2)))
        for frame, z in enumerate(offsets)
        for u in [np.conj(0.25 / z**2)]
    ]
    with pytest.warns(rbfp.TrustWarning) as caught:
        fields = list(rbfp.reconstruct_series(frames, dt=0.12, density=1, viscosity=0))
    assert any("declare that as a wall" in str(own.message) for own in caught)
    for field, z, (points, _) in zip(fields, offsets, frames, strict=True):
        error = field.pressure(points) - (0.25 / z**2).real + np.abs(0.25 / z**2) ** 2 / 2
        assert error.std() < 2 * np.sqrt(np.mean(field.pressure_uncertainty(points) ** 2))


def test_a_loop_of_fluid_that_deforms_more_than_the_map_can_follow():
    """Steady Taylor–Green cells carry it, so that it is an exact moving wall."""

    def velocity(points):
        x, y = points.T
        return np.column_stack([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])

    rng, dt = np.random.default_rng(0), 0.3
    start = flows.ball([1.2, 1.2], 0.6, 80)[0]
    paths = odeint(lambda positions, _: velocity(positions.reshape(-1, 2)).ravel(), start.ravel(), dt * np.arange(11))
    loops = paths.reshape(11, -1, 2)
    points = loops.mean(axis=(0, 1)) + grid(*[np.linspace(-1.3, 1.3, 22)] * 2)
    clouds = [points[~contains_xy(Polygon(loop), points)] for loop in loops]
    frames = [(cloud, rng.normal(velocity(cloud), 0.005)) for cloud in clouds]
    wall = rbfp.MovingWall(loops, None, list(map(velocity, loops)))
    fields = list(rbfp.reconstruct_series(frames, dt=dt, density=1, viscosity=0, boundaries=[wall], window=11))
    for field, cloud in zip(fields[1:-1], clouds[1:-1], strict=True):
        exact = np.cos(2 * cloud).sum(axis=1) / 4
        assert np.std(field.pressure(cloud) - exact) < 0.02 * exact.std()


def test_a_span_is_short_where_the_map_sweeps_over_fine_detail(monkeypatch):
    """The vectors never change, but to splines that travel with the body they do."""
    rng, dt = np.random.default_rng(0), 0.1
    points = grid(*[np.linspace(-2, 2, 50)] * 2)
    velocity = np.column_stack([np.sin(8 * points[:, 1]), np.sin(8 * points[:, 0])])
    circle = flows.ball([0, 0], 0.3, 40)[0]

    class Posed(BaseException):
        """Carries the length of the first span, whose fit is not needed."""

    def stop(times, *_):
        raise Posed(len(times))

    def span(speed):
        centres = np.outer(speed * dt * np.arange(-7, 8), [1, 0])
        frames = [(points, rng.normal(velocity, 0.01)) for _ in centres]
        wall = rbfp.MovingWall(centres[:, None] + circle)
        with pytest.raises(Posed) as posed:
            list(rbfp.reconstruct_series(frames, dt=dt, density=1, viscosity=0.01, boundaries=[wall]))
        return posed.value.args[0]

    monkeypatch.setattr("rbfp.regression.bspline.solver.solve", stop)
    assert span(0.0) == 15
    assert span(1.5) < 10
