"""Frames and times, in columns, zones and file names."""

import numpy as np
import pytest

from rbfp.case.model import load_case
from rbfp.io.timing import file_timing, numbers_in
from vectors import ROWS, lines


def tracks(counts, times, label):
    """Eight particles that move at (2, 0) m/s."""
    rows = [[n + 2 * time, n**2, count, n] for n in range(8) for count, time in zip(counts, times, strict=True)]
    return f"x[m] y[m] {label} track\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("counts", [[0, 2, 4, 6, 8], [10, 13, 16, 22, 25], [0, 4, 9, 13, 18, 22]])
def test_counts_of_frames_keep_their_distance(read, counts):
    data = read(tracks(counts, 0.01 * np.array(counts), "frame"), frame_interval=0.01)
    np.testing.assert_allclose(data.velocity, np.tile([2, 0], (8 * len(counts), 1)), atol=1e-6)
    steps = data.frame if data.time is None else data.time
    np.testing.assert_allclose(np.unique(steps) * data.dt, 0.01 * np.subtract(counts, counts[0]))


@pytest.mark.parametrize("rate", [30, 60, 240, 400])
def test_rounded_times_are_even(read, rate):
    times = np.delete(np.arange(40), 7) / rate
    data = read(tracks(times.round(3), times, "time[s]"))
    assert data.dt == pytest.approx(1 / rate, rel=0.01) and data.frame.max() == 39


def test_uneven_times_are_kept(read):
    times = [0, 0.1, 0.237, 0.3]
    data = read("x y u v time[s]\n" + "".join(lines(np.c_[np.vstack([ROWS, ROWS + 0.3]), [t] * 12]) for t in times))
    np.testing.assert_allclose(np.unique(data.time) * data.dt, times)


@pytest.mark.parametrize("form", ["{:.1f}e-003", "{:.1f}D-03", "{:.1f}E-3"])
def test_a_zone_has_its_time_in_any_spelling(read, form):
    zones = [f"ZONE I=6, F=POINT, SOLUTIONTIME={form.format(time)}\n{lines(ROWS)}" for time in (0.5, 1, 1.5)]
    assert read("VARIABLES = x y u v\n" + "".join(zones)).dt == pytest.approx(5e-4)


def test_static_zones_in_one_box_are_frames(read):
    zones = [f"ZONE I=6, STRANDID=0, SOLUTIONTIME=0\n{lines(ROWS + shift)}" for shift in (0, 0.01)]
    assert read("VARIABLES = x y u v\n" + "".join(zones)).frame.max() == 1


@pytest.mark.parametrize(
    ("names", "positions"),
    [
        (["t0.25", "t0.5", "t0.75", "t1.25"], [0, 1, 2, 4]),
        (["t5.0e-004", "t1.0e-003", "t1.5e-003"], [0, 1, 2]),
        (["run1.8", "run1.9", "run1.10"], [0, 1, 2]),
        (["B08", "B10", "B12", "B16"], [0, 1, 2, 4]),
    ],
)
def test_files_go_by_the_number_in_their_names(folder, names, positions):
    for name in names:
        (folder / f"{name}.txt").touch()
    assert [path.stem for path in load_case(None, {"files": ["*.txt"], "density": 1, "viscosity": 0}).files] == names
    assert file_timing(names).frames.tolist() == positions


def test_a_row_without_a_time_is_dropped_and_the_frames_stay_apart(read):
    rows = np.vstack([np.column_stack([ROWS, np.full(len(ROWS), time)]) for time in (0, 0.5, 1)])
    rows[2, -1] = np.nan
    data = read("x y u v time[s]\n" + lines(rows))
    assert data.dt == 0.5 and data.dropped == {"without a time": 1}
    assert np.bincount(data.frame).tolist() == [len(ROWS) - 1, len(ROWS), len(ROWS)]
    lost = tracks(range(5), 0.01 * np.arange(5), "frame").replace(" 4 7\n", " nan 7\n")
    np.testing.assert_allclose(read(lost, frame_interval=0.01).velocity, np.tile([2, 0], (39, 1)), atol=1e-6)


def test_the_file_without_a_number_comes_first():
    assert numbers_in(["run7 (1)", "run7 (10)", "run7", "run7 (2)"]).tolist() == [1, 10, 0, 2]
