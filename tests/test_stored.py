"""What is written today still holds all that a stored file of the same version does."""

import xarray as xr

from helpers import ROOT, snakemake
from rbfp.cli.main import main


def assert_holds(path, name):
    new, old = xr.load_dataset(path), xr.load_dataset(ROOT / "tests/stored" / name)
    assert new.format_version == old.format_version and set(old.attrs) <= set(new.attrs)
    for key, variable in old.variables.items():
        assert (new[key].dims, new[key].attrs.get("units")) == (variable.dims, variable.attrs.get("units")), key


def test_pressure_file(folder):
    assert main(["sample", "vortex.csv"]) == 0
    assert main(["pressure", "vortex.csv", "--density", "998", "--viscosity", "1e-3", "--grid", "0.01"]) == 0
    assert_holds("pressure.nc", "pressure_v1.nc")


def test_error_grid(folder):
    assert main(["init", "."]) == 0
    options = ["study=vortex", "sweep=method=poisson,coupled noise=0,0.1", "set=particles=400"]
    snakemake(folder, "results/vortex/errors.nc", "--config", *options)
    assert_holds("results/vortex/errors.nc", "errors_v1.nc")
