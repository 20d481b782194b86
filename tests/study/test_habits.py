"""What users of Snakemake and Hydra expect to work."""

import zipfile
from pathlib import Path

import pytest
import xarray as xr
import yaml

from helpers import ROOT, snakemake
from rbfp import InputError
from rbfp.cli.main import main
from rbfp.study.planning.compose import load_study

CONF = ROOT / "conf"


def test_mappings_mean_what_strings_do():
    sweep = {"noise": [0, "1e-2"], "seed": "range(2)", "n_k": [[6, 10], [4, 10]], "flow": {"core_radius": [0.1, 0.2]}}
    text = "noise=0,0.01 seed=range(2) n_k=[6,10],[4,10] flow.core_radius=0.1,0.2"
    mapped = load_study(CONF, "vortex", sweep, {"ridge": "1e-9", "poisson": {"min_radius": None}})
    assert mapped.points == load_study(CONF, "vortex", text, "ridge=1e-9 poisson.min_radius=null").points


def test_keys_are_added_and_cleared():
    (point,) = load_study(
        CONF, "cylinder", "", "+flow.cells=30 ++noise=0.2 min_radius=null particles=null ppp=0.01"
    ).points
    wanted = {"flow.cells": 30, "noise": 0.2, "poisson.min_radius": None, "particles": None, "ppp": 0.01}
    assert wanted.items() <= point.items()
    assert load_study(CONF, "cylinder", target="null").keys.target is None
    with pytest.raises(InputError, match="Did you mean 'noise'"):
        load_study(CONF, "vortex", "", "+nosie=1")


def test_a_question_goes_with_its_axes():
    assert load_study(CONF, "abc", "particles=500,900 seed=range(2)").keys.question
    assert not load_study(CONF, "abc", "noise=0,0.1").keys.question
    assert not load_study(CONF, "abc", None, "flow=vortex").keys.question


def test_one_command_prints_the_composed_configuration(folder, capsys):
    assert main(["config", "study=cylinder", "sweep=noise=0,0.1", "set=epsilon=0.9"]) == 0
    config = yaml.safe_load(capsys.readouterr().out)
    assert (config["sweep"], config["poisson"]["epsilon"], config["flow"]["cells"]) == ({"noise": [0, 0.1]}, 0.9, 24)


def test_a_module_takes_mappings_and_fills_snakemakes_report(folder):
    assert main(["init", "pressure"]) == 0
    Path("own.yaml").write_text("other: 1\nrbfp: {study: vortex, sweep: {noise: [0, 0.1]}, set: {particles: 300}}")
    Path("Snakefile").write_text(
        'module rbfp:\n    snakefile: "pressure/Snakefile"\n    config: config["rbfp"]\n\n'
        "use rule * from rbfp as rbfp_*\n"
    )
    snakemake(folder, "rbfp_all", "--configfile", "own.yaml")
    assert xr.load_dataset("results/vortex/errors.nc")["noise"].values.tolist() == [0, 0.1]
    snakemake(folder, "rbfp_all", "--configfile", "own.yaml", "--report", "report.zip")
    with zipfile.ZipFile("report.zip") as report:
        assert {"errors.png", "fields.png", "errors.csv", "summary.md"} <= {
            Path(name).name for name in report.namelist()
        }
        assert b"Errors against each axis" in report.read("report/report.html")
