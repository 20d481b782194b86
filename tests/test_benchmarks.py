"""Each benchmark script at a tiny size, so that none decays unseen. At this size its figures mean nothing."""

import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from helpers import ROOT
from rbfp import flows
from rbfp.sampling.camera.correlation import correlate

pytestmark = pytest.mark.filterwarnings("ignore::rbfp.TrustWarning")

# For each script, a call that returns its figures or prints them.
TINY = {
    "accuracy": lambda script: script.vortex(300),
    "balances": lambda script: script.through_the_plane(cells=16),
    "bodies": lambda script: script.exact_wall("pulsating_cylinder", count=300, frames=3),
    # OpenPIV is under the GPL, and is not installed.
    "camera": lambda script: script.main(192, correlate, [flows.Vortex]),
    "layers": lambda script: script.cut_pipe(),
    "picture": lambda script: script.main(3, 200, 16, Path("foil.png")),
    "scoreboard": lambda script: script.worst([script.measured(script.CASES["the paper's method"][1])]),
    "simulations": lambda script: script.sphere([24]),
    "size": lambda script: script.shedding(400, frames=3, cells=16),
    "speed": lambda script: script.solve_once("peer", "vortex", 600, 0, 1),
    "stored_series": lambda script: script.interpolation_errors(0.1, cells=16),
    "windows": lambda script: script.filmed_cylinder(64, 0.5, cells=16),
}
TINY_WITH_DATA = {
    "geometry": lambda script: script.judge(script.data_file("geometry/control_polygon.yaml"), {"force": [0, 1]})[1],
    "plates": lambda script: script.lift_of("ground_outline", 1.497),
    "public": lambda script: script.stenosis_drop(),
    "recordings": lambda script: script.gridded("frames_64")[4],
    "tunnels": lambda script: script.measured_mean("airfoil_mean", stride=8),
    "turbulence": lambda script: script.one_frame_of_tracks("turbulence/tracks_4000"),
    "using_time": lambda script: script.sparse_wake(every=12),
    "volumes": lambda script: script.sphere("sphere_steady", resolution=1.5, frames=slice(1), every=10),
}


def test_every_script_is_listed():
    scripts = {path.stem for path in (ROOT / "benchmarks").glob("*.py") if "__main__" in path.read_text("utf-8")}
    assert scripts == TINY.keys() | TINY_WITH_DATA.keys()


@pytest.mark.parametrize("name", TINY | TINY_WITH_DATA)
def test_a_script_gives_figures(name, request, monkeypatch, tmp_path, capsys):
    if name in TINY_WITH_DATA:
        monkeypatch.setenv("RBFP_TEST_DATA", str(request.getfixturevalue("data")))
    monkeypatch.chdir(tmp_path)
    figures = (TINY | TINY_WITH_DATA)[name](import_module(name))
    if figures is None:
        printed = capsys.readouterr().out
        assert re.search(r"\d\.\d", printed) and "nan" not in printed.lower()
    else:
        assert np.isfinite([value for value in figures.values() if not isinstance(value, str)]).any()
