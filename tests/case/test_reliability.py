"""Runs that are interrupted, repeated, killed or short of room."""

import errno
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

from helpers import grid
from rbfp.case.model import load_case
from rbfp.case.outputs import claimed
from rbfp.cli.main import main
from rbfp.errors import TooLargeError
from rbfp.series.snapshots import FrameFitter

COMMAND = ["pressure", "f_*.txt", "--dt", "0.1", "--window", "3", "--density", "1", "--viscosity", "0", "--no-picture"]


@pytest.fixture
def frames(folder):
    points, rng = grid(*[np.linspace(0, 3, 45)] * 2), np.random.default_rng(0)
    velocity = np.sin(points) * np.cos(points[:, ::-1]) * [1, -1]
    for number in range(5):
        np.savetxt(f"f_{number}.txt", np.c_[points, velocity + rng.normal(0, 0.003, points.shape)], header="x y u v")


def test_a_series_that_is_interrupted_at_random_gives_the_same(frames, monkeypatch):
    assert main([*COMMAND, "-o", "whole.nc"]) == 0
    rng, fsync, statuses = np.random.default_rng(0), os.fsync, []

    def interrupting(file):
        """Every file passes here just before it would count. One that is cut short must not."""
        if rng.uniform() < 0.3:
            os.ftruncate(file, os.fstat(file).st_size // 2)
            raise KeyboardInterrupt
        fsync(file)

    monkeypatch.setattr(os, "fsync", interrupting)
    while 0 not in statuses and len(statuses) < 20:
        statuses.append(main([*COMMAND, "-o", "parts.nc"]))
    assert set(statuses) == {0, 130}
    xr.testing.assert_equal(xr.load_dataset("whole.nc"), xr.load_dataset("parts.nc"))
    assert not list(Path().glob(".*"))


def test_a_lack_of_memory_is_not_kept(frames, monkeypatch, capsys):
    smooth = FrameFitter.__call__

    def short(self, index, *arguments, **options):
        if index == 4:
            raise TooLargeError("The fit needs about 9 GiB.")
        return smooth(self, index, *arguments, **options)

    monkeypatch.setattr(FrameFitter, "__call__", short)
    assert main(COMMAND) == 1 and "9 GiB" in capsys.readouterr().err
    monkeypatch.setattr(FrameFitter, "__call__", smooth)
    assert main(COMMAND) == 0 and "5 of 5" in capsys.readouterr().out


def test_a_second_run_is_refused_and_a_full_disk_is_named(frames, monkeypatch, capsys):
    with claimed([Path("pressure.nc")]):
        assert main(COMMAND) == 1 and "Another run" in capsys.readouterr().err

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert main(COMMAND) == 1 and "space on the disk" in capsys.readouterr().err


def test_a_name_that_is_not_unicode_is_read(frames):
    Path("f_4.txt").rename(os.fsdecode(b"f_4\xe9.txt"))
    assert main(COMMAND) == 0


def test_the_neighbours_of_openptv_files_are_inputs(folder):
    for number in (99, 103, 113, 114):
        Path(f"ptv_is.{number:03d}").touch()
    case = load_case(None, {"files": ["ptv_is.103"], "density": 1, "viscosity": 0})
    assert sorted(path.suffix for path in case.inputs) == [".099", ".103", ".113"]


def test_workers_end_with_a_killed_parent():
    script = (
        "import time; from rbfp.numerics.workers import Workers\n"
        "for _ in Workers(None, patience=0).map(lambda *_: time.sleep(0.2), range(999)): print(flush=True)"
    )
    threads = os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, env=threads) as parent:
        parent.stdout.readline()
        workers = [own for own in psutil.Process(parent.pid).children() if "popen_loky" in " ".join(own.cmdline())]
        parent.kill()
    if not workers:
        pytest.skip("one core has no workers")

    def is_alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    for _ in range(300):
        if not any(map(is_alive, workers)):
            break
        time.sleep(0.1)
    assert not any(map(is_alive, workers))
