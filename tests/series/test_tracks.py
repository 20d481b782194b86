"""Velocities and accelerations from positions alone."""

import numpy as np
import pytest

import rbfp
from rbfp import InputError, TrustWarning
from rbfp.cli.main import main
from rbfp.io.tracks import differentiate
from vectors import lines


def spirals(frames=25, tracks=300, noise=1e-3):
    """Rows of positions, frame and track, and the exact velocity and acceleration per frame."""
    rng = np.random.default_rng(0)
    frame, track = np.indices((frames, tracks)).reshape(2, -1)
    rate, centre = rng.normal(0, 0.1, tracks)[track, None], rng.uniform(0, 9, (tracks, 3))[track]
    phase = rng.uniform(0, 7, (tracks, 3))[track] + rate * frame[:, None]
    positions = centre + np.sin(phase) + rng.normal(0, noise, phase.shape)
    return positions, frame, track, rate * np.cos(phase), -(rate**2) * np.sin(phase)


def test_the_smoothing_is_learnt_and_its_uncertainties_hold():
    positions, frame, track, *exact = spirals()
    motion = differentiate(positions, frame, track)
    np.testing.assert_allclose(motion.noise, 1e-3, rtol=0.1)
    for found, deviation, truth in zip(motion.derivatives[1:], motion.deviations[1:], exact, strict=True):
        assert np.std((found - truth) / deviation) == pytest.approx(1, rel=0.3)
        assert deviation[frame == 0].min() > 2 * deviation[frame == 12].max()
    narrow = differentiate(positions, frame, track, window=3)
    assert (
        np.std((motion.derivatives[2] - exact[1])[frame == 12])
        < np.std((narrow.derivatives[2] - exact[1])[frame == 12]) / 8
    )


def test_gaps_short_tracks_and_wrong_links_do_no_harm_and_are_counted():
    positions, frame, track, velocity, _ = spirals()
    swapped = np.where((track < 20) & (frame > 10), track ^ 1, track)
    kept = ~((track >= 280) & (frame > 1)) & ~((track // 10 == 5) & (frame == 7))
    motion = differentiate(positions[kept], frame[kept], swapped[kept])
    assert (motion.gaps, motion.wrong_links) == (10, 20) and not motion.usable[track[kept] >= 280].any()
    assert motion.usable[track[kept] < 280].mean() > 0.99
    assert np.nanmax(np.abs(motion.derivatives[1] - velocity[kept])) < 0.015


def layouts():
    positions, frame, track, *_ = spirals(9, 40)
    x, y, z = positions.T
    mate = "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME\nLabel,Spot ID,Track ID,X,Y,Z,T,Frame\n"
    mate += ",,,(mm),(mm),(mm),(sec),\n"
    spots = lines(np.c_[range(len(x)), track, x, y, z, 0.5 * frame, frame], ",").splitlines(keepends=True)
    scale = {"length_unit": "mm", "frame_interval": 0.5}
    return {
        "trackpy": ("y,x,z,mass,frame,particle\n" + lines(np.c_[y, x, z, x * y, frame + 1, track], ","), scale),
        "TrackMate": (mate + "".join(f"ID{n},{row}" for n, row in enumerate(spots)), {}),
        "MyPTV": (lines(np.c_[track, positions, track, frame, -1 + 0 * x, 0.1 * x, frame], "\t"), scale),
        "named": (
            lines(np.c_[frame, track, positions]),
            scale | {"columns": {"frame": 1, "track": 2, "x": 3, "y": 4, "z": 5}},
        ),
    }


@pytest.mark.parametrize("name", layouts())
def test_every_trackers_table_gives_si_values(read, name):
    (text, options), (positions, frame, _, velocity, acceleration) = layouts()[name], spirals(9, 40)
    data = read(text, frame=4, **options)
    np.testing.assert_allclose(data.points, positions[frame == 4] / 1000, atol=5e-6)
    assert np.std(data.velocity - velocity[frame == 4] / 500) < 1.5 * data.uncertainty.mean() < 3e-6
    assert (
        np.std(data.acceleration - acceleration[frame == 4] / 250) < 1.5 * data.acceleration_uncertainty.mean() < 3e-6
    )
    assert data.dt == pytest.approx(0.5) and "wrong links" in data.notes[0]


def test_positions_without_an_interval_or_a_track_ask_for_it(read):
    text = layouts()["trackpy"][0]
    with pytest.warns(TrustWarning, match="--frame-interval"):
        read(text)
    with pytest.raises(InputError, match="track=NAME"):
        read(text.replace("particle", "label"))


def test_openptv_is_followed_through_many_files(tmp_path):
    positions, frame, _, _, acceleration = spirals(15, 60)
    for index in range(15):
        links = np.tile(np.arange(60)[:, None], 2) * [index > 0, index < 14] - [index == 0, 2 * (index == 14)]
        (tmp_path / f"ptv_is.{100 + index}").write_text("60\n" + lines(np.c_[links, positions[frame == index]]))
    data = rbfp.read(tmp_path / "ptv_is.107", frame_interval=1)
    assert data.frame is None and np.std(1000 * data.acceleration - acceleration[frame == 7]) < 3e-4


@pytest.mark.filterwarnings("ignore::rbfp.TrustWarning")
def test_measured_tracks_run_through_the_command(data, folder, capsys):
    source = str(data / "flows/real_tracks.csv")
    assert (
        main(
            [
                "pressure",
                source,
                "--density",
                "998",
                "--viscosity",
                "1e-3",
                "--frame-interval",
                "0.002",
                "--frame",
                "20",
            ]
        )
        == 0
    )
    assert "on held-out vectors" in capsys.readouterr().out


def test_error_bars_allow_for_the_smoothing_of_tracks(turbulence):
    """Accelerations that are all 3 % too small show no scatter, but their stated uncertainty tells."""
    truth = turbulence.sample(2500, np.random.default_rng(0))
    exact = turbulence.acceleration(truth.points)
    terms = {"acceleration": 0.97 * exact, "acceleration_uncertainty": np.full(2500, 0.05 * exact.std())}
    field = rbfp.reconstruct(truth.points, 0.985 * truth.velocity, density=1, viscosity=0.006, **terms)
    error = np.std(field.pressure(truth.points) - truth.pressure)
    assert 0.5 < error / np.sqrt(np.mean(field.pressure_uncertainty(truth.points) ** 2)) < 2
