"""A run keeps nothing stale, and loses nothing."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rbfp
from helpers import snakemake
from rbfp.cli.main import main
from rbfp.io import digest
from rbfp.study.planning.series_plan import plan_series

METHOD = """
import importlib
from types import SimpleNamespace

def solve(sample):
    level = importlib.import_module("later_" + "installed").LEVEL
    return SimpleNamespace(pressure=lambda points: level * points[:, 0], secret=3)
"""


def test_a_missing_package_is_tried_again_and_a_result_is_unpickled_only_when_asked(folder):
    assert main(["init", "."]) == 0
    Path("workflow/methods/mine.py").write_text(METHOD)
    Path("conf/method/mine.yaml").write_text(
        "# @package _global_\nmethod: mine\nmine: {_target_: workflow.methods.mine.solve}"
    )
    options = ["results/vortex/errors.nc", "--config", "study=vortex", "sweep=method=mine", "set=particles=300"]
    snakemake(folder, *options)
    assert "ModuleNotFoundError" in xr.load_dataset("results/vortex/errors.nc")["failure"].item()
    Path("later_installed.py").write_text("LEVEL = 2\n")
    snakemake(folder, *options)
    point = rbfp.open_point("results/vortex")
    np.testing.assert_allclose(point.result.pressure(point.truth.points), 2 * point.truth.points[:, 0], atol=1e-8)
    assert not hasattr(point.result, "secret")
    assert rbfp.open_point("results/vortex", unpickle=True).result.secret == 3


def test_a_digest_follows_the_version_of_an_imported_package(folder):
    Path("mine.py").write_text("def solve():\n    import other\n")
    packages = folder / "site-packages"
    program = (
        f"import sys; sys.path.append({str(packages)!r}); from rbfp.io.digest import *; print(code_digest('mine'))"
    )
    digests = [subprocess.check_output([sys.executable, "-c", program])]
    for version in ("1.0", "1.1", "1.1"):
        (about := packages / "other-1.dist-info").mkdir(parents=True, exist_ok=True)
        (about / "METADATA").write_text(f"Name: other\nVersion: {version}\n")
        (about / "top_level.txt").write_text("other\n")
        (packages / "other.py").write_text("")
        digests.append(subprocess.check_output([sys.executable, "-c", program]))
    assert len(set(digests)) == 3 and digests[2] == digests[3]


@pytest.mark.parametrize(
    ("text", "used"),
    [
        ("import rbfp\nrbfp.regress", "methods/scalar.py"),
        ("import rbfp as r\nr.flows.Sphere()", "flows/sphere.py"),
        ("from rbfp import flows\nflows.ABC", "flows/abc.py"),
    ],
)
def test_a_digest_follows_what_a_plain_import_of_rbfp_is_used_for(text, used, tmp_path):
    (path := tmp_path / "mine.py").write_text(text)
    assert digest._PACKAGE / used in map(digest._source, digest._imports("mine", path))


def test_two_case_files_with_one_stem_keep_both_results(folder):
    for name in "ab":
        Path(name).mkdir()
        assert main(["sample", f"{name}/frames.csv", "--kind", "series"]) == 0
        Path(name, "run.yaml").write_text("{files: frames.csv, density: 998, viscosity: 0.001}")
    first, second, again = (plan_series(Path(name, "run.yaml"), 15)[0] for name in "aba")
    assert first == again == "results/series/run/pressure.nc" != second
