#!/usr/bin/env bash
# Build the wheel, install it in a new environment outside the checkout, and run a study and the command there.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

python -m build --wheel --outdir "$folder" "$checkout" >/dev/null
cd "$folder"
python -m venv environment
source environment/bin/activate
unset PYTHONPATH
pip install --quiet --no-compile --constraint "$checkout/constraints.txt" rbfp-*.whl

rbfp sample vortex.csv
rbfp pressure vortex.csv --density 998 --viscosity 1e-3
rbfp init studies
cd studies
snakemake --quiet --cores 2 --config study=vortex sweep=method=poisson,coupled 'set=particles=1000 noise=0.05'
python -c 'import xarray; assert (xarray.load_dataset("results/vortex/errors.nc").pressure_error < 0.2).all()'
